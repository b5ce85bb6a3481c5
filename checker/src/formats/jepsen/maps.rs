//! Jepsen's maps in EDN or JSON: in a vector, in a list, or one after another.

use std::mem::replace;

use memchr::memmem;
use serde::Deserialize;

use super::calls::{Entry, Pairing};
use super::events::event_of;
use crate::Error;
use crate::error::Place;
use crate::formats::edn::{Edn, Failure, Parser, name_of};
use crate::formats::format::Format;
use crate::formats::input::{Input, quote};
use crate::formats::json;
use crate::formats::noise::{is_comment, is_noise};

/// Enough to tell a log line from a bracket.
const LOOKAHEAD: usize = 16;

/// The next few bytes of the current line.
fn ahead<'a>(input: &'a Input<'_>) -> &'a [u8] {
    let ahead = &input.window()[..input.window().len().min(LOOKAHEAD)];
    &ahead[..memchr::memchr2(b'\n', b'\r', ahead).unwrap_or(ahead.len())]
}

pub(super) fn read(
    input: &mut Input<'_>,
    format: Format,
    pairing: &mut Pairing,
) -> Result<(), Error> {
    // The bracket that will close the history, and the line of the one that opened it.
    let mut open = None;
    loop {
        while input.window().len() < LOOKAHEAD && input.grow()? {}
        match (input.window(), open) {
            ([], None) => return Ok(()),
            ([], Some((_, line))) => {
                let cause = format!(
                    "the file is truncated: it ends inside the list that opens on line {line}"
                );
                return Err(Error::new(Place::Line(input.line()), cause));
            }
            ([b' ' | b',' | b'\t' | b'\n' | b'\r', ..], _) => input.consume(1),
            ([first, ..], _) if *first != b'{' && is_noise(ahead(input)) => {
                let length = input.rest_of_line()?;
                let line = &input.window()[..length];
                let line = &line[..memchr::memchr(b'\r', line).unwrap_or(length)];
                if !is_comment(line.trim_ascii()) && hides_an_entry(line) {
                    return Err(input.error_at(0, "a log message holds what looks like an entry"));
                }
                input.consume(line.len());
            }
            ([b'#', b'_', ..], _) => {
                input.consume(2);
                parse_whole(input, |text| {
                    let mut parser = Parser::new(text);
                    // A word at the very end of the window may go on.
                    parser.skip().and_then(|()| {
                        if parser.position < text.len() || text.ends_with(b"}") {
                            Ok(((), parser.position))
                        } else {
                            Err(Failure::Truncated)
                        }
                    })
                })?;
            }
            ([b'{' | b'#', ..], _) => {
                let line = input.line();
                let entry = parse_whole(
                    input,
                    if format == Format::Json { json_entry } else { edn_entry },
                )?;
                pairing.add(entry, line)?;
            }
            ([opener @ (b'[' | b'('), ..], None) => {
                open = Some((if *opener == b'[' { b']' } else { b')' }, input.line()));
                input.consume(1);
            }
            ([next, ..], Some((closer, _))) if *next == closer => {
                open = None;
                input.consume(1);
            }
            _ => {
                return Err(input.error_at(
                    0,
                    format!("expected a map for each entry, found {}", quote(ahead(input))),
                ));
            }
        }
    }
}

fn hides_an_entry(line: &[u8]) -> bool {
    let has = |word: &str| memmem::find(line, word.as_bytes()).is_some();
    event_of(line).is_some()
        || (has(":process ") && has(":type :"))
        || (has("\"process\":") && has("\"type\":"))
}

/// Whether `text` starts with a map in EDN that has a process and a type, however it goes on.
pub(in crate::formats) fn starts_with_entry(text: &[u8]) -> bool {
    let (mut has_process, mut has_type) = (false, false);
    let _ = Parser::new(text).fields(|name, parser| {
        has_process |= name == b"process";
        has_type |= name == b"type";
        parser.skip()
    });
    has_process && has_type
}

/// Parses and consumes one thing, reading on for as long as it seems truncated.
fn parse_whole<T>(
    input: &mut Input<'_>,
    parse: impl Fn(&[u8]) -> Result<(T, usize), Failure>,
) -> Result<T, Error> {
    loop {
        match parse(input.window()) {
            Ok((parsed, length)) => {
                input.consume(length);
                return Ok(parsed);
            }
            // A word that the window cuts short may look invalid.
            Err(Failure::Invalid(offset, cause))
                if offset < input.window().len() || !input.grow()? =>
            {
                return Err(input.error_at(offset, cause));
            }
            Err(Failure::Truncated) if !input.grow()? => {
                return Err(input.error_at(0, "the file is truncated: it ends inside this entry"));
            }
            Err(_) => {}
        }
    }
}

fn edn_entry(text: &[u8]) -> Result<(Entry, usize), Failure> {
    let mut entry = Entry::empty();
    // It counts only in an entry whose value does. Clojure prints much that is not EDN.
    let mut unreadable = None;
    let mut parser = Parser::new(text);
    parser.fields(|name, parser| {
        let start = parser.position;
        let is_repeat = match name {
            b"process" => entry.process.replace(parser.value()?).is_some(),
            b"type" => replace(&mut entry.kind, parser.name()?).is_ok(),
            b"f" => replace(&mut entry.f, parser.name()?).is_ok(),
            b"key" => !replace(&mut entry.key, parser.value()?).is_nil(),
            b"value" => {
                let value = parser.value().or_else(|failure| {
                    (unreadable, parser.position) = (Some(failure), start);
                    parser.skip().map(|()| Edn::Nil)
                });
                entry.value.replace(value?).is_some()
            }
            _ => return parser.skip(),
        };
        if is_repeat {
            parser.invalid(format!("the entry has {} twice", quote(name)))
        } else {
            Ok(())
        }
    })?;
    match unreadable {
        Some(failure) if entry.has_value() => Err(failure),
        _ => Ok((entry, parser.position)),
    }
}

/// Unknown fields are skipped.
#[derive(Default, Deserialize)]
#[serde(default, expecting = "a Jepsen entry")]
struct JsonEntry {
    #[serde(deserialize_with = "json::present")]
    process: Option<Edn>,
    #[serde(rename = "type")]
    kind: Edn,
    f: Edn,
    key: Edn,
    #[serde(deserialize_with = "json::present")]
    value: Option<Edn>,
}

fn json_entry(text: &[u8]) -> Result<(Entry, usize), Failure> {
    let mut entries = serde_json::Deserializer::from_slice(text).into_iter();
    match entries.next() {
        Some(Ok(JsonEntry { process, kind, f, key, value })) => Ok((
            Entry { process, kind: name_of(kind), f: name_of(f), key, value },
            entries.byte_offset(),
        )),
        Some(Err(error)) if !error.is_eof() => {
            let line_start: usize = text
                .split_inclusive(|&byte| byte == b'\n')
                .take(error.line().saturating_sub(1))
                .map(<[u8]>::len)
                .sum();
            Err(Failure::Invalid(line_start + error.column(), json::cause(&error)))
        }
        _ => Err(Failure::Truncated),
    }
}
