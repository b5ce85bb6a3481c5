//! Jepsen's log lines: `INFO  jepsen.util - PROCESS TYPE F VALUE`.

use memchr::memmem;

use super::edn::{Failure, Parser};
use super::input::{Input, Line};
use super::jepsen::{Assembler, Dialect, Entry};
use crate::{Error, History};

/// The part of a trimmed line from its process on, if it is an event or the start of one.
///
/// The logger's prefix has changed over the years, and a `history.txt` has none.
pub(super) fn event_of(line: &[u8]) -> Option<&[u8]> {
    let logged = ["jepsen.util", "jepsen.print"]
        .into_iter()
        .find_map(|logger| Some(memmem::find(line, logger.as_bytes())? + logger.len()));
    let rest = match logged {
        Some(_) if matches!(line, [b'{' | b'(' | b';' | b':' | b'"', ..] | [b'[', b'{', ..]) => {
            return None;
        }
        Some(end) => line[end..].trim_ascii_start(),
        None => line,
    };
    let event = if let [b'-' | b':', b' ' | b'\t', event @ ..] = rest {
        event.trim_ascii_start()
    } else {
        rest
    };
    let after_process = &event[event.iter().take_while(|byte| byte.is_ascii_digit()).count()..];
    let kind = after_process.trim_ascii_start();
    let is_event = match logged {
        Some(_) => kind.is_empty() || kind.starts_with(b":"),
        None => {
            [":invoke", ":ok", ":fail", ":info"]
                .iter()
                .any(|known| kind.starts_with(known.as_bytes()))
                && kind.len() < after_process.len()
        }
    };
    (is_event && after_process.len() < event.len()).then_some(event)
}

pub(super) fn read(input: &mut Input<'_>, model: Option<&str>) -> Result<Option<History>, Error> {
    let mut assembler = Assembler::new(Dialect::Log, model);
    // What came before the process in the last event.
    let mut prefix = Vec::new();
    while let Some(line) = input.next_line()? {
        match event_of(line.text) {
            Some(event) => {
                line.text[..line.text.len() - event.len()].clone_into(&mut prefix);
                assembler.add(parse(&line, event)?, line.number)?;
            }
            None if line.unfinished && !line.text.is_empty() && prefix.starts_with(line.text) => {
                return Err(line.error("the line stops before its event"));
            }
            None => {}
        }
    }
    assembler.finish()
}

/// Whatever follows the value is an error message, and is skipped.
fn parse(line: &Line<'_>, event: &[u8]) -> Result<Entry, Error> {
    let mut parser = Parser::new(event);
    let mut next = || {
        parser.value().map_err(|failure| match failure {
            Failure::Truncated => {
                line.error("an event needs a process, a type, a function and a value")
            }
            Failure::Invalid(_, cause) => line.error(cause),
        })
    };
    let entry =
        Entry { process: next()?, kind: next()?, f: next()?, value: next()?, ..Entry::default() };
    if line.unfinished && matches!(entry.value.as_str(), Some("n" | "ni")) {
        return Err(line.error("the value stops short of `nil`"));
    }
    Ok(entry)
}
