//! Naming an atomic access by its function and its call, which an edit elsewhere does not change.
//!
//! The compiler gives only a line and a column, so the name is read from the source. That is
//! formatted, so indentation shows what encloses what.

use std::fmt;
use std::panic::Location;

/// How many lines above a site its `Kept:` comment may be.
const KEPT_WITHIN: usize = 10;

#[derive(Debug)]
pub struct SiteName {
    /// Such as `MsQueue::pop`.
    function: String,
    /// Such as `head.load`.
    call: String,
    /// Which of the function's calls of that name this is, from 1, if there are several.
    number: Option<usize>,
    /// Whether a `Kept:` comment stands just above.
    pub is_kept: bool,
}

impl SiteName {
    /// `None` if the source is not at hand, or has no call there.
    pub fn of(site: &Location<'_>) -> Option<Self> {
        let source = std::fs::read_to_string(site.file()).ok()?;
        Self::within(&source, site.line() as usize, site.column() as usize)
    }

    fn within(source: &str, line: usize, column: usize) -> Option<Self> {
        let lines: Vec<_> = source.lines().collect();
        let line = line.checked_sub(1).filter(|&line| line < lines.len())?;
        let start = enclosing(&lines, line).find(|&at| after_keyword(lines[at], "fn").is_some())?;
        let name = after_keyword(lines[start], "fn").map(leading_word)?;
        let function = match enclosing(&lines, start).find_map(|at| implemented(&lines[at..])) {
            Some(owner) => format!("{owner}::{name}"),
            None => name.to_owned(),
        };

        let closes = |text: &str| text.trim() == "}" && indent(text) == indent(lines[start]);
        let end = (line..lines.len()).find(|&at| closes(lines[at]))?;
        let code = lines[start..end].iter().map(|text| text.split("//").next().unwrap_or(text));
        let code: Vec<_> = code.collect();
        let before: usize = code.iter().take(line - start).map(|text| text.len() + 1).sum();
        let offset = before + lines[line].char_indices().nth(column.checked_sub(1)?)?.0;
        let body = code.join("\n");
        let open = offset + body.get(offset..)?.find(|c| !is_word(c) && c != ':')?;
        let call = call_before(&body, open).filter(|_| body[open..].starts_with('('))?;

        let opens = body.match_indices('(').map(|(at, _)| at);
        let alike: Vec<_> =
            opens.filter(|&at| call_before(&body, at).as_ref() == Some(&call)).collect();
        let number = (alike.len() > 1).then(|| alike.partition_point(|&at| at <= open));
        let above = &lines[line.saturating_sub(KEPT_WITHIN)..=line];
        Some(Self { function, call, number, is_kept: above.iter().any(|it| it.contains("Kept:")) })
    }
}

impl fmt::Display for SiteName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`: `{}`", self.function, self.call)?;
        self.number.map_or(Ok(()), |number| write!(f, " {number}"))
    }
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn leading_word(text: &str) -> &str {
    &text[..text.find(|c| !is_word(c)).unwrap_or(text.len())]
}

fn trailing_word(text: &str) -> &str {
    &text[text.trim_end_matches(is_word).len()..]
}

/// The lines that open the blocks around `line`, from the inside out.
fn enclosing(lines: &[&str], line: usize) -> impl Iterator<Item = usize> {
    let mut depth = indent(lines[line]);
    (0..line).rev().filter(move |&at| {
        let text = lines[at].trim_start();
        // The last lines of a long header start with one of `)`, `where` and `{`.
        let opens = indent(lines[at]) < depth && text.starts_with(is_word) && text != "where";
        if opens {
            depth = indent(lines[at]);
        }
        opens
    })
}

fn after_keyword<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (before, after) = line.split_once(&format!("{keyword} "))?;
    (!before.ends_with(is_word)).then_some(after)
}

/// The type of the `impl` block that starts at the first line, if one does.
fn implemented(lines: &[&str]) -> Option<String> {
    lines[0].trim_start().trim_start_matches("unsafe ").strip_prefix("impl")?;
    let mut depth = 0_usize;
    let text = lines.iter().flat_map(|line| line.chars().chain([' ']));
    let outside_brackets = |&c: &char| {
        depth += usize::from(c == '<');
        let outside = depth == 0;
        depth = depth.saturating_sub(usize::from(c == '>'));
        outside
    };
    let header: String = text.take_while(|&c| c != '{').filter(outside_brackets).collect();
    let words = header.split_whitespace().take_while(|&word| word != "where");
    words.last().map(str::to_owned)
}

/// What is called by the bracket at `open`, with the field or variable that it is called on.
fn call_before(body: &str, open: usize) -> Option<String> {
    let method = Some(trailing_word(&body[..open])).filter(|name| !name.is_empty())?;
    let before = Some(&body[..open - method.len()]).filter(|before| !before.ends_with("fn "))?;
    let receiver = before.strip_suffix('.').map(str::trim_end);
    Some(match receiver.map(trailing_word) {
        None | Some("" | "self" | "0") => method.to_owned(),
        Some(receiver) => format!("{receiver}.{method}"),
    })
}
