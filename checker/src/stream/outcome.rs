//! What a stream has found so far, and why it stopped.

use super::chunk::Event;
use crate::rules::sweep::ENDED;
use crate::{Error, History, Placements, Report, Value};

/// Why a stream takes no more.
#[derive(Debug)]
pub enum Stop {
    /// No order exists. The history is the window, and the report is about that.
    Violation(Box<(History, Report)>),
    /// The verdict is unknown, for this reason.
    Unknown(String),
    /// The events make no sense.
    Invalid(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Invalid(error)
    }
}

/// Counts of the first object's operations.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// How many have arrived.
    pub received: u64,
    /// How many the verifier has accepted. The other counts are of these.
    pub verified: u64,
    /// How many overlapped another in real time.
    pub overlapped: u64,
    /// How they were placed. `searches` counts every object's.
    pub placements: Placements,
}

/// An operation that a sleeping thread is in.
#[derive(Clone, Debug)]
pub struct Open {
    /// Its thread.
    pub thread: usize,
    /// Its return time and its hints mean nothing.
    pub event: Event,
    /// Its arguments.
    pub args: Vec<Value>,
}

/// How far the events have arrived. Times only ever go forward.
#[derive(Clone, Copy, Debug)]
pub struct Frontier {
    /// Every operation that was called before this has arrived.
    pub certain: u64,
    /// The same, but for operations that are taken to be asleep, and so to have had no effect yet.
    /// If that is wrong the verdict may be unknown, but is never false.
    pub assumed: u64,
}

impl Frontier {
    pub(super) const END: Self = Self { certain: ENDED, assumed: ENDED };
}
