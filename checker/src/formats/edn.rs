//! EDN, as far as histories need it.
//!
//! Keywords, symbols and characters become strings, a tag is dropped from its value, a set becomes
//! its members in order, and a map its `[key value]` pairs in order.

use smallvec::SmallVec;

use super::input::{quote, short_number};
use super::json::{self, MAX_DEPTH};
use crate::Value;

pub(super) enum Failure {
    /// The text ended too soon.
    Truncated,
    /// What is wrong, and where in the text.
    Invalid(usize, String),
}

pub(super) struct Parser<'a> {
    text: &'a [u8],
    pub position: usize,
}

/// A keyword, a symbol or a string as its bytes, or else whatever stood in its place.
pub(super) type Name = Result<SmallVec<[u8; 24]>, Value>;

pub(super) fn name_of(value: Value) -> Name {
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
    pub fn value(&mut self) -> Result<Value, Failure> {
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
    fn item(&mut self, depth: usize, keep: bool) -> Result<Value, Failure> {
        if let Some(b'0'..=b'9') = self.peek(depth)? {
            let (start, token) = (self.position, self.token());
            if let Some(number) = short_number(token) {
                return Ok(Value::Int(number));
            }
            self.position = start;
        }
        self.parse(depth, keep)
    }

    fn parse(&mut self, depth: usize, keep: bool) -> Result<Value, Failure> {
        if depth > MAX_DEPTH {
            return self.invalid(json::too_deep());
        }
        self.peek(depth)?;
        let items = |parser: &mut Self, opener: usize, closer: u8| {
            parser.position += opener;
            parser.items(depth + 1, keep, closer)
        };
        let sorted = |mut items: Vec<Value>| {
            items.sort_unstable();
            Value::List(items)
        };
        match *self.rest() {
            [] | [b'#' | b'\\'] => Err(Failure::Truncated),
            [b'[', ..] => items(self, 1, b']').map(Value::List),
            [b'(', ..] => items(self, 1, b')').map(Value::List),
            [b'#', b'{', ..] => items(self, 2, b'}').map(sorted),
            [b'{', ..] => {
                let items = items(self, 1, b'}')?;
                if items.len() % 2 == 1 {
                    return self.invalid("a map has a key without a value");
                }
                Ok(sorted(items.chunks(2).map(|pair| Value::List(pair.to_vec())).collect()))
            }
            [closer @ (b']' | b')' | b'}'), ..] => {
                self.invalid(format!("expected a value, found `{}`", char::from(closer)))
            }
            [b'"', ..] => self.string(keep),
            [control @ 0..b' ', ..] => {
                self.invalid(format!("expected a value, found {}", quote(&[control])))
            }
            [b'#', next, ..] if next != b'#' => {
                self.token();
                self.parse(depth + 1, keep)
            }
            [first, ..] => {
                // A character may itself be a delimiter.
                let start = self.position;
                self.position += if first == b'\\' { 2 } else { 1 };
                self.token();
                if keep { self.atom(&self.text[start..self.position]) } else { Ok(Value::Null) }
            }
        }
    }

    fn items(&mut self, depth: usize, keep: bool, closer: u8) -> Result<Vec<Value>, Failure> {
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

    fn atom(&self, token: &[u8]) -> Result<Value, Failure> {
        if token == b"nil" {
            return Ok(Value::Null);
        }
        let Ok(text) = str::from_utf8(token) else {
            return self.invalid("the text is not valid UTF-8");
        };
        match token {
            b"true" => Ok(true.into()),
            b"false" => Ok(false.into()),
            [b':' | b'\\', ..] => Ok(text[1..].into()),
            [b'0'..=b'9', ..] | [b'+' | b'-', b'0'..=b'9', ..] => {
                let digits = text.strip_suffix(['N', 'M']).unwrap_or(text);
                let only = |allowed: &str| {
                    digits
                        .bytes()
                        .skip(1)
                        .all(|byte| byte.is_ascii_digit() || allowed.contains(char::from(byte)))
                };
                match (digits.parse::<i64>(), digits) {
                    (Ok(number), _) => Ok(number.into()),
                    // A ratio, or an integer too large for 64 bits.
                    _ if only("/") => Ok(digits.into()),
                    (_, digits) => digits
                        .parse()
                        .map_err(|_| format!("{} is not a number", quote(token)))
                        .and_then(json::fraction)
                        .or_else(|cause| self.invalid(cause)),
                }
            }
            _ => Ok(text.into()),
        }
    }

    fn string(&mut self, keep: bool) -> Result<Value, Failure> {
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
            return Ok(Value::Null);
        }
        let Ok(raw) = str::from_utf8(raw) else {
            return self.invalid("the text is not valid UTF-8");
        };
        if !raw.contains('\\') {
            return Ok(raw.into());
        }
        // The escapes are JSON's, but EDN also allows control characters as they are.
        let escape =
            |c: char| if c < ' ' { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() };
        let quoted = format!("\"{}\"", raw.chars().map(escape).collect::<String>());
        serde_json::from_str(&quoted)
            .or_else(|error| self.invalid(format!("in a string: {}", json::cause(&error))))
    }
}
