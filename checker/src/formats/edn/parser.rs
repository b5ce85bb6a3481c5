//! Parsing EDN, and what else Clojure prints in a history.

use smallvec::SmallVec;

use super::instant;
use super::value::{Atom, Edn};
use crate::formats::input::{quote, short_number};
use crate::formats::json::{self, MAX_DEPTH};

pub(in crate::formats) enum Failure {
    /// The text ended too soon.
    Truncated,
    /// What is wrong, and where in the text.
    Invalid(usize, String),
}

pub(in crate::formats) struct Parser<'a> {
    text: &'a [u8],
    pub position: usize,
}

/// A keyword, a symbol or a string as its bytes, or else whatever stood in its place.
pub(in crate::formats) type Name = Result<SmallVec<[u8; 24]>, Edn>;

pub(in crate::formats) fn name_of(value: Edn) -> Name {
    value.as_str().map(|text| SmallVec::from_slice(text.as_bytes())).ok_or(value)
}

#[inline]
fn is_delimiter(byte: u8) -> bool {
    static TABLE: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0);
        while byte < 128 {
            table[byte as usize] = matches!(
                byte,
                0..=b' ' | b',' | b';' | b'"' | b'(' | b')' | b'[' | b']' | b'{' | b'}'
            );
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, position: 0 }
    }

    pub fn invalid<T>(&self, cause: impl Into<String>) -> Result<T, Failure> {
        Err(Failure::Invalid(self.position, cause.into()))
    }

    fn rest(&self) -> &'a [u8] {
        &self.text[self.position..]
    }

    /// Skips white space, commas, comments and discarded values, and returns the next byte.
    #[inline]
    fn peek(&mut self, depth: usize) -> Result<Option<u8>, Failure> {
        loop {
            match self.text.get(self.position) {
                Some(b' ' | b',' | b'\t' | b'\n' | b'\r' | b'\x0C') => self.position += 1,
                Some(b';' | b'#') => return self.peek_past_comments(depth),
                next => return Ok(next.copied()),
            }
        }
    }

    fn peek_past_comments(&mut self, depth: usize) -> Result<Option<u8>, Failure> {
        loop {
            match self.rest() {
                [b' ' | b',' | b'\t' | b'\n' | b'\r' | b'\x0C', ..] => self.position += 1,
                rest @ [b';', ..] => {
                    self.position += memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())
                }
                [b'#', b'_', ..] => {
                    self.position += 2;
                    self.parse(depth + 1, false)?;
                }
                rest => return Ok(rest.first().copied()),
            }
        }
    }

    #[inline]
    fn token(&mut self) -> &'a [u8] {
        let rest = self.rest();
        let token = &rest[..rest.iter().position(|&byte| is_delimiter(byte)).unwrap_or(rest.len())];
        self.position += token.len();
        token
    }

    /// Parses a map, perhaps tagged. `field` is given each keyword key and must parse its value.
    pub fn fields(
        &mut self,
        mut field: impl FnMut(&[u8], &mut Self) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        if self.peek(0)? == Some(b'#') {
            self.token();
        }
        match self.peek(0)?.ok_or(Failure::Truncated)? {
            b'{' => self.position += 1,
            _ => return self.invalid("expected a map"),
        }
        loop {
            match self.peek(0)?.ok_or(Failure::Truncated)? {
                b'}' => {
                    self.position += 1;
                    return Ok(());
                }
                b':' => field(&self.token()[1..], self)?,
                _ => self.skip().and_then(|()| self.skip())?,
            }
        }
    }

    #[inline]
    pub fn value(&mut self) -> Result<Edn, Failure> {
        self.item(0, true)
    }

    /// A value that is nearly always a keyword, without allocating for it.
    #[inline]
    pub fn name(&mut self) -> Result<Name, Failure> {
        if self.peek(0)? == Some(b':') {
            return Ok(Ok(SmallVec::from_slice(&self.token()[1..])));
        }
        self.value().map(name_of)
    }

    /// Passes over a value, minding only where it ends.
    #[inline]
    pub fn skip(&mut self) -> Result<(), Failure> {
        if let Some(b':' | b'0'..=b'9') = self.peek(0)? {
            self.token();
            return Ok(());
        }
        self.parse(0, false).map(drop)
    }

    /// As `parse`, but quick for a short number, which most values are.
    #[inline]
    fn item(&mut self, depth: usize, keep: bool) -> Result<Edn, Failure> {
        if let Some(b'0'..=b'9') = self.peek(depth)? {
            let (start, token) = (self.position, self.token());
            if let Some(number) = short_number(token) {
                return Ok(Edn::Int(number));
            }
            self.position = start;
        }
        self.parse(depth, keep)
    }

    fn parse(&mut self, depth: usize, keep: bool) -> Result<Edn, Failure> {
        if depth > MAX_DEPTH {
            return self.invalid(json::too_deep());
        }
        self.peek(depth)?;
        let items = |parser: &mut Self, opener: usize, closer: u8| {
            parser.position += opener;
            parser.items(depth + 1, keep, closer)
        };
        let sorted = |mut items: Vec<Edn>| {
            items.sort_unstable();
            items
        };
        match *self.rest() {
            [] | [b'#' | b'\\'] => Err(Failure::Truncated),
            [b'[', ..] => items(self, 1, b']').map(Edn::List),
            [b'(', ..] => items(self, 1, b')').map(Edn::List),
            [b'#', b'{', ..] => items(self, 2, b'}').map(sorted).map(Edn::Set),
            [b'{', ..] => {
                let items = items(self, 1, b'}')?;
                if items.len() % 2 == 1 {
                    return self.invalid("a map has a key without a value");
                }
                Ok(Edn::Map(sorted(items.chunks(2).map(|pair| Edn::List(pair.to_vec())).collect())))
            }
            [closer @ (b']' | b')' | b'}'), ..] => {
                self.invalid(format!("expected a value, found `{}`", char::from(closer)))
            }
            [b'"', ..] => self.string(keep),
            [control @ 0..b' ', ..] => {
                self.invalid(format!("expected a value, found {}", quote(&[control])))
            }
            [b'#', next, ..] if next != b'#' && next != b'\'' => {
                let tag = String::from_utf8_lossy(&self.token()[1..]);
                let value = self.parse(depth + 1, keep)?;
                Ok(if keep { tagged(&tag, value) } else { value })
            }
            [first, ..] => {
                // A character may itself be a delimiter.
                let start = self.position;
                self.position += if first == b'\\' { 2 } else { 1 };
                self.token();
                if keep { self.atom(&self.text[start..self.position]) } else { Ok(Edn::Nil) }
            }
        }
    }

    fn items(&mut self, depth: usize, keep: bool, closer: u8) -> Result<Vec<Edn>, Failure> {
        if depth > MAX_DEPTH {
            return self.invalid(json::too_deep());
        }
        let mut items = Vec::new();
        while self.peek(depth)? != Some(closer) {
            let item = self.item(depth, keep)?;
            if keep {
                items.push(item);
            }
        }
        self.position += 1;
        Ok(items)
    }

    fn atom(&self, token: &[u8]) -> Result<Edn, Failure> {
        if token == b"nil" {
            return Ok(Edn::Nil);
        }
        let Ok(text) = str::from_utf8(token) else {
            return self.invalid("the text is not valid UTF-8");
        };
        match token {
            b"true" => Ok(Edn::Bool(true)),
            b"false" => Ok(Edn::Bool(false)),
            [b':', ..] => Ok(Edn::Text(Atom::Keyword, text[1..].into())),
            [b'\\', ..] => Ok(Edn::Text(Atom::Character, character(&text[1..]).into())),
            [b'0'..=b'9', ..] | [b'+' | b'-', b'0'..=b'9', ..] => {
                number(text).or_else(|cause| self.invalid(cause))
            }
            _ => Ok(Edn::Text(Atom::Symbol, text.into())),
        }
    }

    fn string(&mut self, keep: bool) -> Result<Edn, Failure> {
        self.position += 1;
        let start = self.position;
        loop {
            self.position += memchr::memchr2(b'"', b'\\', self.rest()).ok_or(Failure::Truncated)?;
            match self.rest() {
                [b'"', ..] => break,
                [_, _, ..] => self.position += 2,
                _ => return Err(Failure::Truncated),
            }
        }
        let raw = &self.text[start..self.position];
        self.position += 1;
        if !keep {
            return Ok(Edn::Nil);
        }
        let Ok(raw) = str::from_utf8(raw) else {
            return self.invalid("the text is not valid UTF-8");
        };
        if !raw.contains('\\') {
            return Ok(Edn::Text(Atom::String, raw.into()));
        }
        // The escapes are JSON's, but EDN also allows control characters as they are.
        let escape =
            |c: char| if c < ' ' { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() };
        let quoted = format!("\"{}\"", raw.chars().map(escape).collect::<String>());
        serde_json::from_str(&quoted)
            .map(|text| Edn::Text(Atom::String, text))
            .or_else(|error| self.invalid(format!("in a string: {}", json::cause(&error))))
    }
}

/// A character by its name, if it has one, or else as itself.
fn character(spelt: &str) -> String {
    let code = spelt.strip_prefix('u').and_then(|hex| u32::from_str_radix(hex, 16).ok());
    match code.and_then(char::from_u32) {
        Some('\n') => "newline".into(),
        Some('\r') => "return".into(),
        Some('\t') => "tab".into(),
        Some(' ') => "space".into(),
        other => other.map_or_else(|| spelt.into(), String::from),
    }
}

fn number(text: &str) -> Result<Edn, String> {
    let digits = text.strip_suffix(['N', 'M']).unwrap_or(text);
    let digits = digits.strip_prefix('+').unwrap_or(digits);
    let only = |mark: u8| digits.bytes().skip(1).all(|byte| byte.is_ascii_digit() || byte == mark);
    let exact = |it: &str| it.parse().map_or_else(|_| Edn::Text(Atom::Number, it.into()), Edn::Int);
    let is_decimal = text.ends_with('M');
    let number = if let Some(Ok(number)) =
        text.strip_prefix("0x").map(|it| i64::from_str_radix(it, 16))
    {
        Edn::Int(number)
    } else if only(b'/') {
        exact(digits)
    } else if is_decimal && only(b'.') {
        exact(digits.trim_end_matches('0').trim_end_matches('.'))
    } else {
        let number: f64 =
            digits.parse().map_err(|_| format!("{} is not a number", quote(text.as_bytes())))?;
        // The sum makes a negative zero positive.
        Edn::Text(Atom::Number, json::fraction(number + 0.0)?.into())
    };
    Ok(if is_decimal { Edn::tagged("decimal", number) } else { number })
}

/// What `#tag value` stands for.
fn tagged(tag: &str, mut value: Edn) -> Edn {
    match (tag, &mut value) {
        ("uuid", Edn::Text(_, text)) => text.make_ascii_lowercase(),
        ("inst", Edn::Text(_, text)) if let Some(utc) = instant::in_utc(text) => *text = utc.into(),
        // `#object[class address text]`. Equal objects have different addresses.
        ("object", Edn::List(parts)) if parts.len() == 3 => _ = parts.remove(1),
        (_, Edn::Map(pairs)) if let Some(namespace) = tag.strip_prefix(':') => {
            pairs.iter_mut().for_each(|pair| qualify_key(pair, namespace));
            pairs.sort_unstable();
            return value;
        }
        _ => {}
    }
    Edn::tagged(tag, value)
}

/// Gives the key of `pair` the namespace of its map, unless it has one. `_` stands for none.
fn qualify_key(pair: &mut Edn, namespace: &str) {
    if let Edn::List(pair) = pair
        && let [Edn::Text(Atom::Keyword | Atom::Symbol, name), _] = &mut pair[..]
    {
        match name.split_once('/') {
            None => *name = format!("{namespace}/{name}").into(),
            Some(("_", bare)) => *name = bare.into(),
            Some(_) => {}
        }
    }
}
