//! Telling the events of a log, whole or damaged, from its other lines.
//!
//! An event is `PROCESS TYPE F VALUE`, with tabs or spaces between. In a `jepsen.log` a logger's
//! prefix comes first, whose form has changed over the years. A `history.txt` has none.

use std::borrow::Cow;

use memchr::{memchr, memmem};

use crate::formats::noise::is_log_line;

const TYPES: [&[u8]; 4] = [b":invoke", b":ok", b":fail", b":info"];

pub(super) fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

fn is_number(word: &[u8]) -> bool {
    !word.is_empty() && word.iter().all(u8::is_ascii_digit)
}

/// `line` without the colours of a terminal. Those inside a quoted string are part of it.
pub(in crate::formats) fn without_colours(line: &[u8]) -> Cow<'_, [u8]> {
    if memchr(0x1B, line).is_none() {
        return line.into();
    }
    let (mut plain, mut rest, mut quoted) = (Vec::new(), line, false);
    while let [byte, tail @ ..] = rest {
        rest = tail;
        if let (0x1B, [b'[', codes @ ..], false) = (byte, tail, quoted)
            && let [b'm', tail @ ..] = &codes
                [codes.iter().take_while(|&&code| code.is_ascii_digit() || code == b';').count()..]
        {
            rest = tail;
            continue;
        }
        quoted ^= *byte == b'"' && plain.last() != Some(&b'\\');
        plain.push(*byte);
    }
    plain.trim_ascii().to_vec().into()
}

/// The part of a trimmed line from its process on, if it looks like an event or the start of one.
pub(in crate::formats) fn event_of(line: &[u8]) -> Option<&[u8]> {
    if matches!(
        line,
        [b'{' | b';', ..]
            | [b'[' | b'(', b'{', ..]
            | [b'#', b' ' | b'#' | b'_', ..]
            | [b'/', b'/', ..]
    ) {
        return None;
    }
    if !is_log_line(line) && looks_like_an_event(line) && !has_prefix(line) {
        return Some(line);
    }
    if let Some(message) = message_of(line).filter(|_| !matches!(line, [b'(' | b':' | b'"', ..])) {
        let mut words = words(message);
        let starts_one =
            words.next().is_some_and(is_number) && words.next().is_none_or(|word| word[0] == b':');
        // One of the two loggers says nothing else.
        let is_print =
            || memmem::find(&line[..line.len() - message.len()], b"jepsen.print").is_some();
        return (starts_one || is_print() || looks_like_an_event(message)).then_some(message);
    }
    // Any other logger's.
    let before = &line[..tabbed_type(line)?];
    Some(&line[before.iter().rposition(u8::is_ascii_whitespace).map_or(0, |space| space + 1)..])
}

/// What one of the loggers of events says on `line`.
pub(super) fn message_of(line: &[u8]) -> Option<&[u8]> {
    memchr::memchr_iter(b'j', line).find_map(|start| {
        let named = line[start..].strip_prefix(b"jepsen.")?;
        let rest = named.strip_prefix(b"util").or_else(|| named.strip_prefix(b"print"))?;
        match rest.trim_ascii_start() {
            [b'-' | b':', b' ' | b'\t', message @ ..] => Some(message.trim_ascii_start()),
            message => (message.len() < rest.len()).then_some(message),
        }
    })
}

/// Whether a logger is named before the first thing that may be a type.
fn has_prefix(line: &[u8]) -> bool {
    let end = line.windows(2).position(|pair| pair[0].is_ascii_whitespace() && pair[1] == b':');
    memmem::find(&line[..end.unwrap_or(line.len())], b"jepsen.").is_some()
}

/// Where the tab is that a type, another tab and a function follow.
pub(super) fn tabbed_type(text: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'\t', text).find(|&tab| {
        TYPES.iter().any(|kind| {
            text[tab + 1..].strip_prefix(*kind).is_some_and(|rest| rest.starts_with(b"\t:"))
        })
    })
}

/// Where the process of `event` ends.
pub(super) fn end_of_process(event: &[u8]) -> usize {
    let is_type =
        |&space: &usize| words(&event[space..]).next().is_some_and(|word| TYPES.contains(&word));
    let mut spaces = (1..event.len())
        .filter(|&at| event[at].is_ascii_whitespace() && !event[at - 1].is_ascii_whitespace());
    spaces.clone().take(16).find(is_type).or_else(|| spaces.next()).unwrap_or(event.len())
}

/// One damaged field does not stop a line from looking like an event. A line of a pretty-printed
/// map, as around the events of a log, must not look like one.
fn looks_like_an_event(text: &[u8]) -> bool {
    let is_keyword = |word: &[u8]| word.starts_with(b":");
    let mut fields = text.split(|&byte| byte == b'\t').map(<[u8]>::trim_ascii);
    if let [Some(first), Some(second), third] = [(); 3].map(|()| fields.next())
        && (is_number(first)
            || is_keyword(second)
            || third.is_some_and(is_keyword)
            || TYPES.contains(&first))
    {
        return true;
    }

    let (process, rest) = text.split_at(end_of_process(text));
    let mut words = words(rest);
    let [kind, f, value] = [(); 3].map(|()| words.next().unwrap_or_default());
    let is_plain =
        |word: &[u8]| !word.is_empty() && word.iter().all(|byte| !b"{}[](),".contains(byte));
    let is_one_value = match process {
        [b'"', .., b'"'] | [b'[', .., b']'] => true,
        _ => is_plain(process) && !process.contains(&b' ') && process != b":type",
    };
    if process.first().is_some_and(u8::is_ascii_digit)
        && TYPES.iter().any(|known| kind == &known[1..] || memmem::find(text, known).is_some())
    {
        true
    } else if is_number(process) {
        is_plain(kind) && is_plain(f) && (is_keyword(kind) || is_keyword(f))
    } else if TYPES.contains(&process) {
        is_keyword(kind) && is_plain(kind) && !f.is_empty()
    } else {
        is_one_value
            && is_keyword(f)
            && is_plain(f)
            && (TYPES.contains(&kind)
                || (is_keyword(kind) && is_plain(kind) && (is_number(value) || value == b"nil")))
    }
}
