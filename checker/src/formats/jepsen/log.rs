//! Jepsen's `jepsen.log` and `history.txt`.

use memchr::memmem;

use super::calls::{Entry, Pairing};
use super::events::{end_of_process, event_of, message_of, tabbed_type, without_colours, words};
use super::maps::starts_with_entry;
use crate::Error;
use crate::formats::edn::{Atom, Edn, Failure, Parser};
use crate::formats::input::{Input, Line, quote};
use crate::formats::noise::is_log_line;

pub(super) fn read(input: &mut Input<'_>, pairing: &mut Pairing) -> Result<(), Error> {
    // What came before the process in the last event, if there has been one.
    let mut prefix: Option<Vec<u8>> = None;
    // The line that ends the run. The analysis that follows it may quote events.
    let mut end = None;
    while let Some(line) = input.next_line()? {
        let text = &*without_colours(line.text);
        match (event_of(text), end) {
            (Some(event), None) => {
                text[..text.len() - event.len()].clone_into(prefix.get_or_insert_default());
                pairing.add(parse(&line, event)?, line.number)?;
            }
            (Some(_), Some(end)) if message_of(text).is_some() => {
                return Err(line.error(format!(
                    "an event after the run ended on line {end}: give each run a file of its own"
                )));
            }
            (None, None) => {
                let Some(prefix) = &prefix else { continue };
                let is_a_process = prefix.is_empty() && text.iter().all(u8::is_ascii_digit);
                if !text.is_empty()
                    && (is_a_process || (line.unfinished && prefix.starts_with(text)))
                {
                    return Err(line.error("the line stops before its event"));
                } else if prefix.is_empty() && starts_with_entry(text) {
                    return Err(line.error("the file mixes EDN maps with plain log lines"));
                } else if let Some(process) = crashed(text) {
                    pairing.crash(&process);
                } else if !prefix.is_empty() && is_log_line(text) && ends_the_run(text) {
                    end = Some(line.number);
                }
            }
            _ => {}
        }
    }
    Ok(())
}

fn ends_the_run(line: &[u8]) -> bool {
    let messages: [&[u8]; 3] = [b"Run complete, writing", b"Analyzing", b"Analyzing..."];
    messages.iter().any(|message| line.ends_with(message))
        && memmem::find(line, b"jepsen.core").is_some()
}

/// The process in a message like "Process 3 crashed".
fn crashed(line: &[u8]) -> Option<Edn> {
    let named = line.strip_suffix(b" crashed").or_else(|| line.strip_suffix(b" indeterminate"))?;
    Some(process(&named[memmem::rfind(named, b"Process ")? + b"Process ".len()..]))
}

/// Jepsen prints a process that is a string without its quotes.
fn process(text: &[u8]) -> Edn {
    let mut parser = Parser::new(text);
    let value = parser.value().ok().filter(|_| parser.position == text.len());
    value.unwrap_or_else(|| verbatim(text))
}

fn verbatim(text: &[u8]) -> Edn {
    Edn::Text(Atom::Symbol, String::from_utf8_lossy(text.trim_ascii()).into())
}

/// Whatever follows the value is an error message, and is skipped.
fn parse(line: &Line<'_>, event: &[u8]) -> Result<Entry, Error> {
    let (name, fields) = event.split_at(end_of_process(event));
    let mut entry = Entry { process: Some(process(name)), ..Entry::empty() };
    let mut parser = Parser::new(fields);
    let fault = |failure| match failure {
        Failure::Truncated => {
            line.error("an event needs a process, a type, a function and a value")
        }
        Failure::Invalid(_, cause) => line.error(cause),
    };
    entry.kind = parser.name().map_err(fault)?;
    let has_value = entry.has_value();
    if entry.is_operation() {
        entry.f = parser.name().map_err(fault)?;
        let start = parser.position;
        let value = match has_value {
            true => parser.value(),
            false => parser.skip().map(|()| verbatim(&fields[start..parser.position])),
        };
        entry.value = Some(value.map_err(fault)?);
    } else if let Ok(f) = parser.name() {
        (entry.f, entry.value) = (f, Some(verbatim(&fields[parser.position..])));
    }

    let rest = &fields[parser.position..];
    if !rest.is_empty()
        && (tabbed_type(rest).is_some()
            || message_of(rest).is_some_and(|_| event_of(rest.trim_ascii()).is_some()))
    {
        return Err(line.error("the line holds two events"));
    }
    let in_same_field = words(rest.split(|&byte| byte == b'\t').next().unwrap_or_default()).next();
    let may_be_an_error =
        |word: &[u8]| !fields.starts_with(b"\t") && !word[0].is_ascii_digit() && rest[0] == b' ';
    if let Some(word) = in_same_field.filter(|word| has_value && !may_be_an_error(word)) {
        return Err(line.error(format!("{} follows the value", quote(word))));
    }
    if has_value
        && line.unfinished
        && matches!(entry.value.as_ref().and_then(Edn::as_str), Some("n" | "ni"))
    {
        return Err(line.error("the value stops short of `nil`"));
    }
    Ok(entry)
}
