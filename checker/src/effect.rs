//! The operations of registers, counters and growing sets, which have faster methods of their own.

use crate::Value;
use crate::members::Members;

/// What a register holds. `None` is its initial value.
pub type Content<'a> = Option<&'a Value>;

/// All that an operation demands and does, where a built-in model can say it so plainly.
///
/// It cannot be named outside this crate, since a refutation rests on its being true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect<'a> {
    /// Found this in a register.
    Read(Content<'a>),
    /// Stored this in a register.
    Write(Content<'a>),
    /// Found the first in a register, and stored the second.
    Swap(Content<'a>, Content<'a>),
    /// Added this to a counter.
    Add(i64),
    /// Found a counter at `seen`. It started at `initial`.
    Total { seen: i64, initial: i64 },
    /// Put this in a set.
    Include(&'a Value),
    /// Found exactly these in a set.
    Members(&'a Members),
}
