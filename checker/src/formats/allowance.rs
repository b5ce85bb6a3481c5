//! The memory budget of reading a file, whose size says little of what it unfolds into.

use crate::error::Place;
use crate::{Error, Value};

pub(super) struct Allowance {
    limit: usize,
    held: usize,
}

impl Allowance {
    /// About what an operation takes in a history and in its check, without its values.
    pub const PER_OPERATION: usize = 120;

    pub fn new(limit: usize) -> Self {
        Self { limit, held: 0 }
    }

    /// Pays for so many `bytes`, which the record on `line` takes.
    #[inline]
    pub fn pay(&mut self, line: u32, bytes: usize) -> Result<(), Error> {
        self.held = self.held.saturating_add(bytes);
        if self.held <= self.limit { Ok(()) } else { Err(self.refusal(line)) }
    }

    #[cold]
    fn refusal(&self, line: u32) -> Error {
        let cause = format!(
            "up to here, the history takes more than the memory budget of {} MiB: raise that, as with --memory",
            self.limit >> 20
        );
        Error::new(Place::Line(line), cause)
    }
}

/// The memory that `value` takes.
#[inline]
pub(super) fn weight(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::Str(text) => text.len(),
            Value::List(items) => items.iter().map(weight).sum(),
            _ => 0,
        }
}
