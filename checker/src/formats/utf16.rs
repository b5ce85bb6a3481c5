//! UTF-16 to UTF-8, as a stream.

use std::io::{self, Cursor, Read};

pub(super) struct Utf16<R> {
    source: R,
    big_endian: bool,
    /// Bytes that do not yet make a character.
    undecoded: Vec<u8>,
    decoded: Cursor<String>,
}

impl<R: Read> Utf16<R> {
    pub fn new(source: R, big_endian: bool) -> Self {
        Self { source, big_endian, undecoded: Vec::new(), decoded: Cursor::default() }
    }

    /// Decodes up to the next invalid character, and fails only when that comes first, so that the
    /// error is reported on its line.
    fn decode_more(&mut self) -> io::Result<()> {
        self.source.by_ref().take(16 << 10).read_to_end(&mut self.undecoded)?;
        let unit = if self.big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let units = self.undecoded.as_chunks().0.iter().map(|&bytes| unit(bytes));
        let text: String = char::decode_utf16(units).map_while(Result::ok).collect();
        if text.is_empty() && !self.undecoded.is_empty() {
            return Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "the text is not valid UTF-16, or is truncated",
            ));
        }
        self.undecoded.drain(..2 * text.encode_utf16().count());
        self.decoded = Cursor::new(text);
        Ok(())
    }
}

impl<R: Read> Read for Utf16<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.decoded.position() == self.decoded.get_ref().len() as u64 {
            self.decode_more()?;
        }
        self.decoded.read(out)
    }
}
