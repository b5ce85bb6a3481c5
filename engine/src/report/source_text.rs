//! Reading a name for an atomic or a cell from the source that made or used it.
//!
//! This looks at a few characters around a position, and does not parse Rust. If the source is not
//! at hand, or is written in some other way, there is no name.

use std::collections::HashMap;

use crate::site::Source;

/// A field, with its type if that can be told, or a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Name {
    pub owner: Option<String>,
    pub field: String,
}

#[derive(Default)]
pub(super) struct SourceFiles(HashMap<&'static str, Option<String>>);

impl SourceFiles {
    /// The file's text before `source`, and from there on.
    fn around(&mut self, source: Source) -> Option<(&str, &str)> {
        // A path is relative to its workspace, and a test runs in its package.
        let read = || {
            let here = std::env::current_dir().ok()?;
            here.ancestors().find_map(|it| std::fs::read_to_string(it.join(source.file())).ok())
        };
        let text = self.0.entry(source.file()).or_insert_with(read).as_deref()?;
        let earlier = text.split_inclusive('\n').take(source.line().checked_sub(1)? as usize);
        let line: usize = earlier.map(str::len).sum();
        let column = text[line..].char_indices().nth(source.column().checked_sub(1)? as usize)?;
        Some(text.split_at(line + column.0))
    }

    /// The name of what is made at `source`.
    pub fn made_at(&mut self, source: Source) -> Option<Name> {
        initialised(self.around(source)?.0)
    }

    /// The struct with this field, if `source` is in its `#[derive(Default)]`.
    pub fn deriving_at(&mut self, source: Source, field: &str) -> Option<String> {
        deriving(self.around(source)?.1, field)
    }

    /// The name of the field whose method is called at `source`.
    pub fn used_at(&mut self, source: Source) -> Option<Name> {
        receiver(self.around(source)?.0)
    }
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Splits off the word that `text` ends with.
fn last_word(text: &str) -> Option<(&str, &str)> {
    let rest = text.trim_end_matches(is_word);
    (rest.len() < text.len()).then(|| (rest, &text[rest.len()..]))
}

fn first_word(text: &str) -> Option<&str> {
    text.trim_start().split(|it| !is_word(it)).next().filter(|word| !word.is_empty())
}

/// The text before the bracket that is still open at the end of `text`.
fn before_open(text: &str, [open, close]: [char; 2]) -> Option<&str> {
    let mut depth = 1;
    let is_open = |character| {
        depth += i32::from(character == close) - i32::from(character == open);
        depth == 0
    };
    text.rfind(is_open).map(|at| &text[..at])
}

/// The type of the last `impl` in `text`.
fn own_type(text: &str) -> Option<String> {
    let is_impl = |line: &&str| line.starts_with("impl ") || line.starts_with("impl<");
    let line = text.lines().rev().map(str::trim_start).find(is_impl)?;
    let header = line.split(['{']).next()?.split(" where").next()?.trim_end();
    let path = header.strip_suffix('>').map_or(Some(header), |it| before_open(it, ['<', '>']))?;
    Some(last_word(path)?.1.to_owned())
}

/// The struct whose literal is open at the end of `text`.
fn enclosing_struct(text: &str) -> Option<String> {
    let (head, name) = last_word(before_open(text, ['{', '}'])?.trim_end())?;
    if name == "Self" { own_type(head) } else { Some(name.to_owned()) }
}

fn deriving(after: &str, field: &str) -> Option<String> {
    let (_, definition) = after.strip_prefix("Default")?.split_once("struct ")?;
    let has_field = definition.split('}').next()?.contains(&format!(" {field}:"));
    first_word(definition).filter(|_| has_field).map(str::to_owned)
}

/// The field or variable whose value is being written at the end of `before`.
fn initialised(before: &str) -> Option<Name> {
    let line = before.rfind('\n').map_or(0, |at| at + 1);
    let (mut depth, mut is_lazy, mut has_sibling) = (0_u32, false, false);
    for (at, character) in before[line..].char_indices().rev() {
        let (head, tail) = before.split_at(line + at);
        match character {
            ')' | ']' | '}' => depth += 1,
            '(' | '[' if depth == 0 => has_sibling = false,
            '(' | '[' | '{' if depth > 0 => depth -= 1,
            _ if depth > 0 => {}
            '{' | ';' => return None,
            ',' => has_sibling = true,
            '|' => is_lazy = true,
            ':' if !tail.starts_with("::") && !head.ends_with(':') && !has_sibling => {
                let (rest, field) = last_word(head)?;
                if rest.trim_end().ends_with(['{', ',']) {
                    return Some(Name { owner: enclosing_struct(rest), field: field.to_owned() });
                }
            }
            // A closure may make atomics for anything.
            '=' if !is_lazy => {
                let bound = head[line..].trim_start().strip_prefix("let ")?;
                let variable = first_word(bound.strip_prefix("mut ").unwrap_or(bound))?;
                return Some(Name { owner: None, field: variable.to_owned() });
            }
            _ => {}
        }
    }
    None
}

/// The field in `self.field.` or `node.field[index].`, with which `before` ends.
fn receiver(before: &str) -> Option<Name> {
    let mut text = before.strip_suffix('.')?.trim_end();
    while let Some(indexed) = text.strip_suffix(']') {
        text = before_open(indexed, ['[', ']'])?;
    }
    let (rest, field) = last_word(text)?;
    let holder = last_word(rest.strip_suffix('.')?.trim_end()).map(|(_, holder)| holder);
    let owner = if holder == Some("self") { own_type(rest) } else { None };
    let says_something = owner.is_some() || !field.starts_with(|it: char| it.is_numeric());
    says_something.then(|| Name { owner, field: field.to_owned() })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `^` marks the position.
    fn name(text: &str) -> String {
        let before = text.split_once('^').unwrap().0;
        let name = if before.ends_with('.') { receiver(before) } else { initialised(before) };
        name.map_or("?".to_owned(), |it| format!("{}.{}", it.owner.unwrap_or_default(), it.field))
    }

    #[test]
    fn a_name_is_read_where_the_source_gives_one() {
        for (text, expected) in [
            ("impl<T> Default for Stack<T> {\n Self { a: f(1, 2), top: ^Atomic::new", "Stack.top"),
            ("let node = Box::new(Node { value, next: ^Atomic::new(0) });", "Node.next"),
            ("Ring {\n slots: from_fn(|i: usize| Padded::new(^Atomic::new(i))),", "Ring.slots"),
            ("let mut flag = Arc::new(^Atomic::new(0));", ".flag"),
            ("impl Stack {\n self\n .0\n .^load(Relaxed)", "Stack.0"),
            ("unsafe { (*node).tower[levels[0]].^load(Relaxed) }", ".tower"),
            ("let zero = || ^Atomic::new(0);", "?"),
            ("Pair { a: 1, ..with(^Atomic::new(0)) }", "?"),
            ("fn new(a: u8, b: u8) -> Self { Self(^Atomic::new(a)) }", "?"),
            ("self.slot(index).^load(Relaxed)", "?"),
            ("é\n^", "?"),
        ] {
            assert_eq!(name(text), expected, "{text}");
        }
        let derived = "Default)]\npub struct Ring<T> {\n    pub head: T,\n}\nstruct B { tail: u8 }";
        assert_eq!(
            ["head", "tail"].map(|it| deriving(derived, it)),
            [Some("Ring".to_owned()), None]
        );
    }
}
