//! One modelled thread.

use crate::model::{Clock, EventId, Moment, Time, Views};

/// A step, other than an atomic access, that may outlast the round of a loop that takes it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effect {
    /// A non-atomic write, or a drop.
    Write {
        created: Moment,
        address: usize,
    },
    Allocate(usize),
    Free(usize),
    /// A retirement, a spawn, a join, or a change behind a lock.
    Other,
}

/// One thread of an execution.
#[derive(Clone, Debug, Default)]
pub struct Thread {
    pub(crate) views: Views<Clock>,
    /// Its porf prefix: what it depends on, through program order and reads-from.
    pub(crate) porf: Clock,
    /// How many guards and borrows it has through which it can write unseen.
    pub(crate) open_writes: u32,
    /// Its latest atomic access.
    pub last_access: Option<EventId>,
    /// The label that its events get.
    pub label: Option<u32>,
    pub(crate) is_finished: bool,
    pub(crate) pins: u32,
    /// Its view when it took its outermost pin.
    pub(crate) pinned_at: Clock,
    /// What it made after this, no other thread can reach.
    pub(crate) last_release: Time,
    /// Its latest step that was checked for races.
    pub(crate) last_memory_access: Time,
    /// The events that it has made early, and has yet to come to.
    pub(crate) promises: Vec<EventId>,
    /// Whether it is making such events now.
    pub(crate) is_promising: bool,
}

impl Thread {
    #[inline]
    pub(crate) fn count_open_writes(&mut self, change: i32) {
        self.open_writes = self.open_writes.saturating_add_signed(change);
    }

    #[inline]
    pub(crate) fn has_promises(&self) -> bool {
        self.is_promising || !self.promises.is_empty()
    }
}
