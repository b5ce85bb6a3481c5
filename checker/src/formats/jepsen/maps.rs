//! Jepsen's maps in EDN or JSON: in a vector, in a list, or one after another.

use memchr::memmem;

use super::calls::{Entry, Pairing, is_nemesis};
use super::events::event_of;
use crate::error::Place;
use crate::formats::edn::{Failure, Parser};
use crate::formats::format::Format;
use crate::formats::input::{Input, quote};
use crate::formats::json;
use crate::formats::noise::{is_comment, is_noise};
use crate::{Error, Value};

pub(super) fn read(
    input: &mut Input<'_>,
    format: Format,
    pairing: &mut Pairing,
) -> Result<(), Error> {
    // The bracket that will close the history, and the line of the one that opened it.
    let mut open = None;
    loop {
        // Enough to tell a log line from a bracket.
        const LOOKAHEAD: usize = 16;
        while input.window().len() < LOOKAHEAD && input.grow()? {}
        let ahead = &input.window()[..input.window().len().min(LOOKAHEAD)];
        let ahead = &ahead[..ahead
            .iter()
            .position(|&byte| byte == b'\n' || byte == b'\r')
            .unwrap_or(ahead.len())];
        match (input.window(), open) {
            ([], None) => return Ok(()),
            ([], Some((_, line))) => {
                let cause = format!(
                    "the file is truncated: it ends inside the list that opens on line {line}"
                );
                return Err(Error::new(Place::Line(input.line()), cause));
            }
            ([b' ' | b',' | b'\t' | b'\n' | b'\r', ..], _) => input.consume(1),
            ([first, ..], _) if *first != b'{' && is_noise(ahead) => {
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
                    format!("expected a map for each entry, found {}", quote(ahead)),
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
    const NAMES: [&[u8]; 5] = [b"process", b"type", b"f", b"key", b"value"];
    let mut fields: [Option<Value>; 5] = Default::default();
    // It counts only in an entry whose value does. Clojure prints much that is not EDN.
    let mut unreadable = None;
    let mut parser = Parser::new(text);
    parser.fields(|name, parser| {
        let Some(index) = NAMES.iter().position(|known| *known == name) else {
            return parser.skip();
        };
        if fields[index].is_some() {
            return parser.invalid(format!("the entry has {} twice", quote(name)));
        }
        let start = parser.position;
        fields[index] = Some(match parser.value() {
            Err(failure @ Failure::Invalid(..)) if name == b"value" => {
                (unreadable, parser.position) = (Some(failure), start);
                parser.skip().map(|()| Value::Null)?
            }
            value => value?,
        });
        Ok(())
    })?;
    let [process, kind, f, key, value] = fields;
    let [kind, f, key] = [kind, f, key].map(Option::unwrap_or_default);
    let counts = !process.as_ref().is_some_and(is_nemesis)
        && !matches!(kind.as_str(), Some("fail" | "info"));
    match unreadable {
        Some(failure) if counts => Err(failure),
        _ => Ok((Entry { process, kind, f, key, value }, parser.position)),
    }
}

fn json_entry(text: &[u8]) -> Result<(Entry, usize), Failure> {
    let mut entries = serde_json::Deserializer::from_slice(text).into_iter();
    match entries.next() {
        Some(Ok(entry)) => Ok((entry, entries.byte_offset())),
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
