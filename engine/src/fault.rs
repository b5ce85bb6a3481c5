//! What can go wrong in an execution.

use std::fmt;

use crate::model::Moment;
use crate::site::Source;

/// The kinds of fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// A non-atomic write is not ordered with another access.
    DataRace,
    /// Freed or dropped memory is used, or is freed again.
    UseAfterFree,
    /// A retired node is reached by a thread that its grace period does not wait for.
    UseAfterRetirement,
    /// A node outlives the execution.
    Leak,
    /// Every unfinished thread waits for a write.
    Deadlock,
    /// The threads keep running, under a fair scheduler, and never finish.
    Livelock,
    /// One suspended thread keeps another from finishing.
    Blocked,
    /// A structure's own invariant does not hold.
    Invariant,
    /// A thread panicked.
    Panic,
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::DataRace => "data race",
            Self::UseAfterFree => "use after free",
            Self::UseAfterRetirement => "use after retirement",
            Self::Leak => "leak",
            Self::Deadlock => "deadlock",
            Self::Livelock => "livelock",
            Self::Blocked => "blocked",
            Self::Invariant => "broken invariant",
            Self::Panic => "panic",
        })
    }
}

/// Something that went wrong in an execution.
#[derive(Clone, Debug)]
pub struct Fault {
    /// Its kind.
    pub kind: FaultKind,
    /// Why, in a sentence.
    pub reason: String,
    pub(crate) clash: Option<Box<Clash>>,
}

/// Two accesses that must not meet as they did.
#[derive(Clone, Debug)]
pub(crate) struct Clash {
    /// The earlier and the later: when, where, and what a report calls it.
    pub accesses: [(Moment, Source, &'static str); 2],
    /// The cell or atomic, if the later one is an access to one.
    pub shadow: Option<usize>,
}

impl Fault {
    /// A fault of this kind.
    pub fn new(kind: FaultKind, reason: impl Into<String>) -> Self {
        Self { kind, reason: reason.into(), clash: None }
    }
}
