//! A limit on what a compressed file may unfold into, since its size says nothing of that.

use crate::error::Place;
use crate::{Error, Value};

pub(super) struct Allowance {
    /// `None` for a file that is not compressed.
    limit: Option<usize>,
    held: usize,
}

impl Allowance {
    /// About what an operation takes in a history and in its check, without its values.
    const PER_RECORD: usize = 200;

    pub fn new(limit: Option<usize>) -> Self {
        Self { limit, held: 0 }
    }

    /// Pays for the record on `line`, whose values and views take so many `bytes`.
    #[inline]
    pub fn pay(&mut self, line: u32, bytes: impl FnOnce() -> usize) -> Result<(), Error> {
        let Some(limit) = self.limit else { return Ok(()) };
        // A model keeps a copy of them.
        self.held = self.held.saturating_add(Self::PER_RECORD + 2 * bytes());
        if self.held <= limit {
            return Ok(());
        }
        let cause = format!(
            "decompressed, the history takes more than the memory budget of {} MiB: raise that, as with --memory",
            limit >> 20
        );
        Err(Error::new(Place::Line(line), cause))
    }
}

/// The memory that `value` takes.
pub(super) fn weight(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::Str(text) => text.len(),
            Value::List(items) => items.iter().map(weight).sum(),
            _ => 0,
        }
}
