//! What the two queues that a channel is built on have in common.
//!
//! To *seal* a queue is to move its back where no push can claim a slot. That is one step among the
//! claims, so each push is either ahead of it or refused, and a push pays nothing to find out.

/// How hard a push or a pop tries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// It may give up at a slot that is not ready, which leaves the other end's cache line alone.
    Glance,
    /// It gives up only if the queue is full, empty or sealed.
    Exact,
}

/// Why a push or a pop gave up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// A glance found out nothing, and has not committed.
    Unsure,
    /// The queue was full, or empty.
    MustWait,
    /// No later attempt can succeed either.
    Closed,
}
