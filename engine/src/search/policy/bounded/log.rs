//! The turns so far, and which orders of them another schedule stands for.
//!
//! Turns that do not depend on each other could have come in either order. Of those orders the
//! search keeps the one with the fewest preemptions, and of those the first that it tries. No turn
//! is moved past a yield, since that could make a later turn unfair.

use crate::execution::Execution;
use crate::model::{LocationId, Time};

/// Locations, of which some share a bit.
#[derive(Clone, Copy, Default)]
struct Locations(u128);

impl Locations {
    fn add(&mut self, location: LocationId) {
        self.0 |= 1 << (location as u32 % u128::BITS);
    }

    fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Turn {
    thread: usize,
    /// Its thread's time before it.
    start: Time,
    /// A bit for each thread that is tried first in its place, at no cost.
    tried_first: u32,
    written: Locations,
    /// Where it had to have the newest message.
    needed_newest: Locations,
    pub has_spawned: bool,
    pub has_fenced: bool,
    pub has_yielded: bool,
    pub was_preempted: bool,
}

impl Turn {
    pub fn wrote(&mut self, location: LocationId) {
        self.written.add(location);
    }

    pub fn needed_newest(&mut self, location: LocationId) {
        self.needed_newest.add(location);
    }

    /// Whether this turn must stay behind an earlier one. Its thread has not run since.
    fn follows(&self, execution: &Execution, earlier: &Self) -> bool {
        // A last turn may have no step, and still be joined.
        let has_ended = execution.threads[earlier.thread].is_finished;
        earlier.has_yielded
            || self.has_fenced && earlier.has_fenced
            || execution.threads[self.thread].porf[earlier.thread] + Time::from(has_ended)
                > earlier.start
            || self.written.meets(earlier.written)
            || self.written.meets(earlier.needed_newest)
            || self.needed_newest.meets(earlier.written)
    }
}

#[derive(Default)]
pub(super) struct Log {
    turns: Vec<Turn>,
}

impl Log {
    pub fn clear(&mut self) {
        self.turns.clear();
    }

    pub fn begin(&mut self, execution: &Execution, thread: usize, tried_first: u32) {
        let start = execution.threads[thread].porf[thread];
        self.turns.push(Turn { thread, start, tried_first, ..Turn::default() });
    }

    /// Notes something about the turn under way.
    pub fn note(&mut self, note: impl FnOnce(&mut Turn)) {
        self.turns.last_mut().map(note);
    }

    /// Whether the turn that has just ended could have come sooner, where it was tried first.
    pub fn is_out_of_order(&self, execution: &Execution) -> bool {
        let Some((last, earlier)) = self.turns.split_last() else { return false };
        let passes = |turn: &&Turn| turn.thread != last.thread && !last.follows(execution, turn);
        earlier.iter().rev().take_while(passes).any(|turn| turn.tried_first >> last.thread & 1 == 1)
    }

    /// Whether a thread was preempted in a turn that nothing has needed yet. If it went on now,
    /// that turn might as well have waited, and saved the preemption.
    pub fn began_too_soon(&self, execution: &Execution, thread: usize) -> bool {
        let Some(index) = self.turns.iter().rposition(|turn| turn.thread == thread) else {
            return false;
        };
        let turn = &self.turns[index];
        let needs = |later: &Turn| later.has_yielded || later.follows(execution, turn);
        turn.was_preempted && !turn.has_spawned && !self.turns[index + 1..].iter().any(needs)
    }
}
