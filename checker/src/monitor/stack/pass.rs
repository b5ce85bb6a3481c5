//! What the two passes of the stack monitor share.

use crate::monitor::instants::InstantSet;
use crate::monitor::trace::{Item, Span};

/// The deadline of a leftover that may stay for ever.
pub(super) const NEVER: u32 = u32::MAX;

/// What a pass does with what it peels. Each operation given to it holds a free instant.
pub(super) trait Pass {
    fn empty(&mut self, span: Span, free: &InstantSet);
    fn pair(&mut self, item: u32, free: &InstantSet);
    /// Returns the leftover's deadline.
    fn leftover(&mut self, item: u32, free: &InstantSet) -> u32;
}

/// A value whose push and pop overlap can come and go at one instant, whatever lies beneath.
pub(super) fn is_fleeting(item: &Item) -> bool {
    item.remove.is_some_and(|remove| remove.first <= item.add.last)
}
