//! One modelled thread.

use smallvec::SmallVec;

use crate::model::{Clock, EventId, LocationId, MessageId, Time, Views};
use crate::site::Source;

/// The locations that a fruitless round used, with the values that it left in them.
pub type Watch = SmallVec<[(LocationId, u64); 4]>;

#[derive(Debug, Default)]
pub enum Status {
    #[default]
    Runnable,
    /// At an access, waiting for the scheduler to pick it.
    Poised,
    /// At a read that is to take a message no older than this one.
    Awaiting(LocationId, MessageId),
    /// After a round that need not have happened. The others go on without it.
    Frozen,
    /// Until one of the values changes.
    Spinning(Watch, Source),
    Joining(usize),
    /// Stopped, to see whether the others finish without it.
    Suspended,
    Finished,
}

/// How a thread that cannot run is waiting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Wait {
    /// In a loop that only reads, or for a message that it would rather have.
    #[default]
    Reading,
    /// In a loop that writes.
    Writing,
    /// At a lock or a wait.
    Blocked,
    /// At a wait that ends when nothing else can happen.
    Timed,
    /// At such a wait, which has just ended.
    TimedOut,
}

/// Where a round of a loop began.
#[derive(Clone, Copy, Debug, Default)]
pub struct RoundStart {
    pub(crate) event: EventId,
    pub(crate) deed: usize,
    pub(crate) time: Time,
    /// The thread's latest release before it.
    pub(crate) released: Time,
}

#[derive(Debug, Default)]
pub struct Thread {
    pub status: Status,
    pub views: Views<Clock>,
    /// What it depends on, through program order and reads-from.
    pub causes: Clock,
    pub last_access: Option<EventId>,
    pub label: Option<u32>,
    pub(crate) wait: Wait,
    pub(crate) pins: u32,
    /// Its view when it took its outermost pin.
    pub(crate) pinned_at: Clock,
    pub(crate) accesses: u32,
    /// What it made after this, no other thread can reach.
    pub(crate) last_release: Time,
    /// Its latest step that was checked for races.
    pub(crate) last_touch: Time,
    pub(crate) last_hint: RoundStart,
    /// The signatures of its rounds so far.
    pub(crate) rounds: SmallVec<[u64; 2]>,
    /// If its next compare-and-swap fails, so does its round.
    pub(crate) decisive: bool,
    /// Its next access has been deferred, and takes no message older than this.
    pub(crate) oldest_wanted: MessageId,
    /// Since when it can have run without losing the processor.
    pub(crate) slice_start: Time,
    /// The times at which it can have lost the processor without a preemption.
    pub(crate) breaks: SmallVec<[Time; 8]>,
    /// It is in a waiting loop, where it may lose the processor without being preempted.
    pub(crate) may_yield: bool,
    /// The first of the threads that it is alike with.
    pub(crate) alike: Option<usize>,
}

impl Thread {
    /// Notes that it can have blocked or yielded at this time.
    pub(crate) fn take_break(&mut self, time: Time) {
        self.slice_start = time;
        self.breaks.push(time);
    }
}
