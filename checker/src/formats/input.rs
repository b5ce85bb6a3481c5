//! A window on a file, as UTF-8, that knows its line.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;

use super::utf16::Utf16;
use crate::Error;
use crate::error::Place;

/// The longest line, or entry of a format that is not made of lines.
pub(super) const MAX_RECORD: usize = 16 << 20;
const CHUNK: usize = 64 << 10;

pub(super) struct Input<'a> {
    source: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    start: usize,
    /// The line of the first byte of the window.
    line: u32,
    ended: bool,
    compressed: bool,
}

/// A line without the white space around it.
pub(super) struct Line<'a> {
    pub text: &'a [u8],
    pub number: u32,
    /// Whether the file ends in it without a newline.
    pub unfinished: bool,
}

impl Line<'_> {
    pub fn error(&self, cause: impl Into<String>) -> Error {
        let cut = if self.unfinished {
            "; the file ends in this line, so it may be truncated"
        } else {
            ""
        };
        Error::new(Place::Line(self.number), cause.into() + cut)
    }
}

impl<'a> Input<'a> {
    /// Tells gzip by its first bytes, and then the encoding by a byte-order mark, or else by the
    /// zero bytes of UTF-16's ASCII.
    pub fn new(source: &'a mut dyn Read) -> Result<Self, Error> {
        let mut source: Box<dyn Read + 'a> = Box::new(source);
        let mut head = first_bytes(&mut source)?;
        let compressed = head.starts_with(&[0x1F, 0x8B]);
        if compressed {
            source = Box::new(Gunzip(MultiGzDecoder::new(Cursor::new(head).chain(source))));
            head = first_bytes(&mut source)?;
        }
        let refuse = |cause: &str| Err(Error::new(Place::Whole, cause));
        let (mark, big_endian) = match head[..] {
            [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF] => {
                return refuse("the file is UTF-32; save it as UTF-8");
            }
            [0x1F, 0x8B, ..] => return refuse("the file is compressed twice; decompress it first"),
            [0x28, 0xB5, 0x2F, 0xFD]
            | [0xFD, b'7', b'z', b'X']
            | [b'B', b'Z', b'h', b'1'..=b'9']
            | [b'P', b'K', 3, 4] => {
                return refuse("the file is compressed, but not with gzip; decompress it first");
            }
            [b'J', b'E', b'P', b'S'] => {
                return refuse(
                    "this is Jepsen's binary test.jepsen, which only Jepsen reads: give the run's history.edn, or its folder",
                );
            }
            [0xEF, 0xBB, 0xBF, ..] => (3, None),
            [0xFF, 0xFE, ..] => (2, Some(false)),
            [0xFE, 0xFF, ..] => (2, Some(true)),
            [1..=127, 0, 1..=127, 0] => (0, Some(false)),
            [0, 1..=127, 0, 1..=127] => (0, Some(true)),
            _ => (0, None),
        };
        let source = Cursor::new(head.split_off(mark)).chain(source);
        let source: Box<dyn Read> = match big_endian {
            Some(big_endian) => Box::new(Utf16::new(source, big_endian)),
            None => Box::new(source),
        };
        Ok(Self { source, buffer: Vec::new(), start: 0, line: 1, ended: false, compressed })
    }

    pub fn is_compressed(&self) -> bool {
        self.compressed
    }

    /// Whether nothing but white space is left. Consumes nothing.
    pub fn is_blank(&mut self) -> Result<bool, Error> {
        while self.window().trim_ascii_start().is_empty() {
            if !self.grow()? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// What has been read and not consumed.
    #[inline]
    pub fn window(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    pub fn line(&self) -> u32 {
        self.line
    }

    /// An error `offset` bytes into the window.
    pub fn error_at(&self, offset: usize, cause: impl Into<String>) -> Error {
        let before = &self.window()[..offset.min(self.window().len())];
        Error::new(Place::Line(self.line.saturating_add(newlines(before))), cause)
    }

    #[inline]
    pub fn consume(&mut self, bytes: usize) {
        self.line = self.line.saturating_add(newlines(&self.window()[..bytes]));
        self.start += bytes;
    }

    /// Reads on, at least doubling a long window. Returns whether there was more.
    pub fn grow(&mut self) -> Result<bool, Error> {
        if self.ended {
            return Ok(false);
        }
        if self.window().len() > MAX_RECORD {
            return Err(self
                .error_at(0, format!("a line or entry is longer than {} MiB", MAX_RECORD >> 20)));
        }
        self.buffer.drain(..std::mem::take(&mut self.start));
        let wanted = CHUNK.max(self.buffer.len()).min(MAX_RECORD + 1 - self.buffer.len());
        self.buffer.reserve(wanted);
        match self.source.by_ref().take(wanted as u64).read_to_end(&mut self.buffer) {
            Ok(read) => {
                self.ended = read < wanted;
                Ok(read > 0)
            }
            Err(error) => Err(self.error_at(usize::MAX, error.to_string())),
        }
    }

    /// Brings the rest of the current line into the window, and returns its length.
    #[inline]
    pub fn rest_of_line(&mut self) -> Result<usize, Error> {
        loop {
            if let Some(length) = memchr::memchr(b'\n', self.window()) {
                return Ok(length);
            }
            if !self.grow()? {
                return Ok(self.window().len());
            }
        }
    }

    #[inline]
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>, Error> {
        let length = self.rest_of_line()?;
        let (start, number, unfinished) = (self.start, self.line, length == self.window().len());
        if unfinished && length == 0 {
            return Ok(None);
        }
        self.start += length + usize::from(!unfinished);
        self.line = self.line.saturating_add(1);
        let line =
            Line { text: self.buffer[start..start + length].trim_ascii(), number, unfinished };
        // Read as one line, such a file could pass on the strength of its first event.
        if number == 1 && line.text.contains(&b'\r') {
            return Err(Error::new(
                Place::Line(1),
                "lines end in a bare carriage return; save the file with LF or CRLF",
            ));
        }
        Ok(Some(line))
    }
}

fn first_bytes(source: &mut dyn Read) -> Result<Vec<u8>, Error> {
    let mut head = Vec::new();
    source
        .take(4)
        .read_to_end(&mut head)
        .map_err(|error| Error::new(Place::Whole, error.to_string()))?;
    Ok(head)
}

/// A decoder whose errors say that they are gzip's.
struct Gunzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).map_err(|error| {
            io::Error::new(error.kind(), format!("the gzip data is truncated or damaged ({error})"))
        })
    }
}

#[inline]
fn newlines(text: &[u8]) -> u32 {
    match text {
        [byte] => u32::from(*byte == b'\n'),
        _ => memchr::memchr_iter(b'\n', text).count() as u32,
    }
}

/// The start of a piece of the input, quoted for a message.
pub(super) fn quote(text: &[u8]) -> String {
    const MOST: usize = 40;
    let ellipsis = if text.len() > MOST { "…" } else { "" };
    format!("{:?}{ellipsis}", String::from_utf8_lossy(&text[..text.len().min(MOST)]))
}

/// The value of `text` if it is all digits, and too few of them to overflow.
#[inline]
pub(super) fn short_number(text: &[u8]) -> Option<i64> {
    let digits = Some(text).filter(|text| (1..19).contains(&text.len()))?;
    digits.iter().try_fold(0, |sum, digit| {
        digit.is_ascii_digit().then(|| 10 * sum + i64::from(digit - b'0'))
    })
}
