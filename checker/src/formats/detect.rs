//! Telling the formats apart.

use super::format::Format;
use super::input::{Input, MAX_RECORD};
use super::noise::{is_comment, is_log_line};
use super::{jepsen, violin};
use crate::Error;
use crate::error::Place;

/// The format of the first line that has one. Consumes nothing.
pub(super) fn format(input: &mut Input<'_>) -> Result<Format, Error> {
    /// How much of the file must follow a line before that line is judged.
    const LOOKAHEAD: usize = 4096;
    let mut offset = 0;
    // Jepsen logs the options of its test, as a map, before the first event.
    let mut in_a_log = false;
    loop {
        while input.window().len() < (offset + LOOKAHEAD).min(MAX_RECORD) && input.grow()? {}
        let rest = &input.window()[offset..];
        if let Some(format) = format_of(&rest[..rest.len().min(LOOKAHEAD)], &mut in_a_log) {
            return Ok(format);
        }
        offset = loop {
            match memchr::memchr(b'\n', &input.window()[offset..]) {
                Some(length) if offset + length < MAX_RECORD => break offset + length + 1,
                None if (offset == 0 || input.window().len() < MAX_RECORD) && input.grow()? => {}
                None if in_a_log && input.window().len() < MAX_RECORD => {
                    return Err(jepsen::no_operations());
                }
                None if is_an_empty_list(input.window()) => return Err(jepsen::no_operations()),
                _ => {
                    let cause = "no operation was recognised: this is not a Ghostlin, Violin or Jepsen history";
                    return Err(Error::new(Place::Whole, cause));
                }
            }
        };
    }
}

fn is_an_empty_list(text: &[u8]) -> bool {
    matches!(text.trim_ascii(), [b'[' | b'(', inside @ .., b']' | b')'] if inside.trim_ascii().is_empty())
}

/// The format that the line at the start of `text` shows.
fn format_of(text: &[u8], in_a_log: &mut bool) -> Option<Format> {
    let line = text[..memchr::memchr(b'\n', text).unwrap_or(text.len())].trim_ascii();
    let line = &*jepsen::without_colours(line);
    let has = |key: &[u8]| memchr::memmem::find(line, key).is_some();
    *in_a_log |= is_log_line(line) && has(b"jepsen");
    if jepsen::event_of(line).is_some() {
        return Some(Format::JepsenLog);
    }
    if violin::recognises(line) {
        return Some(Format::Violin);
    }
    let opens =
        matches!(line, [b'{' | b'[' | b'(', ..]) || (line.starts_with(b"#") && !is_comment(line));
    if !opens || is_log_line(line) {
        return None;
    }
    let is_jepsen = has(b"\"process\"") && has(b"\"type\"");
    if line[0] == b'{'
        && !is_jepsen
        && (has(b"\"ghostlin\"") || (has(b"\"thread\"") && has(b"\"op\"")))
    {
        return Some(Format::Ghostlin);
    }
    let map = &text[memchr::memchr(b'{', text)?..];
    let names = |key: &[u8]| memchr::memmem::find(map, key).is_some();
    match map[1..].trim_ascii_start() {
        [b'"', ..] if !*in_a_log || (names(b"\"process\"") && names(b"\"type\"")) => {
            Some(Format::Json)
        }
        [b':' | b';' | b',', ..] if !*in_a_log || jepsen::starts_with_entry(map) => {
            Some(Format::Edn)
        }
        _ => None,
    }
}
