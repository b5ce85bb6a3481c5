//! How orderings move happens-before between threads. Real threads and both engines share this.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Release, SeqCst};

/// A vector clock.
pub trait Join {
    /// Raises each entry to `other`'s.
    fn join(&mut self, other: &Self);
}

#[inline]
pub fn acquires(order: Ordering) -> bool {
    matches!(order, Acquire | AcqRel | SeqCst)
}

#[inline]
pub fn releases(order: Ordering) -> bool {
    matches!(order, Release | AcqRel | SeqCst)
}

/// One thread's three views.
#[derive(Clone, Debug, Default)]
pub struct Views<C> {
    /// What happens before now.
    pub current: C,
    /// What an acquire fence would add.
    acquirable: C,
    /// `current` at the last release fence.
    fenced: C,
}

impl<C: Join> Views<C> {
    /// Reads a message that carries the view `released`.
    #[inline(always)]
    pub fn read(&mut self, released: &C, order: Ordering) {
        if acquires(order) { &mut self.current } else { &mut self.acquirable }.join(released);
    }

    /// The view that a write with this ordering carries.
    pub fn released_by(&self, order: Ordering) -> &C {
        if releases(order) { &self.current } else { &self.fenced }
    }

    pub fn fence(&mut self, order: Ordering) {
        if acquires(order) {
            self.current.join(&self.acquirable);
        }
        if releases(order) {
            self.fenced.join(&self.current);
        }
    }
}
