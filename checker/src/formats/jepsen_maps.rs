//! Jepsen's maps in EDN or JSON: in a vector, in a list, or one after another.

use super::edn::{Failure, Parser};
use super::format::Format;
use super::input::{Input, quote};
use super::jepsen::{Assembler, Dialect, Entry};
use super::json;
use super::noise::is_noise;
use crate::error::Place;
use crate::{Error, History};

pub(super) fn read(
    input: &mut Input<'_>,
    format: Format,
    model: Option<&str>,
) -> Result<Option<History>, Error> {
    let mut assembler = Assembler::new(Dialect::Maps, model);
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
            ([], None) => return assembler.finish(),
            ([], Some((_, line))) => {
                let cause = format!(
                    "the file is truncated: it ends inside the list that opens on line {line}"
                );
                return Err(Error::new(Place::Line(input.line()), cause));
            }
            ([b' ' | b',' | b'\t' | b'\n' | b'\r', ..], _) => input.consume(1),
            ([first, ..], _) if *first != b'{' && is_noise(ahead) => {
                let length = input.rest_of_line()?;
                input.consume(memchr::memchr(b'\r', &input.window()[..length]).unwrap_or(length));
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
                assembler.add(entry, line)?;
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
    let mut entry = Entry::default();
    let mut parser = Parser::new(text);
    parser.fields(|name, parser| {
        let field = match name {
            b"process" => &mut entry.process,
            b"type" => &mut entry.kind,
            b"f" => &mut entry.f,
            b"key" => &mut entry.key,
            b"value" => &mut entry.value,
            _ => return parser.skip(),
        };
        parser.value().map(|value| *field = value)
    })?;
    Ok((entry, parser.position))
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
