//! Whether the `SeqCst` events still have a total order, as C++20 defines it ([atomics.order]).
//!
//! `A` precedes `B` if it strongly happens before `B`, or if `A`, or an access after the fence `A`,
//! is coherence-ordered before `B`, or before an access before the fence `B`.
//!
//! An access that takes its location's newest message has no successor, and so closes no cycle.
//! Any other gives successors to itself and to the fences before it. It closes a cycle exactly if
//! one of those can be reached from there.

use std::sync::atomic::Ordering::{self, SeqCst};

use smallvec::{SmallVec, smallvec};

use super::clock::{Clock, Moment, Time};
use super::memory::{EventId, LocationId, Memory};

/// An access that is about to happen.
pub struct Candidate {
    pub location: LocationId,
    /// The position of the message that it reads or follows.
    pub position: usize,
    pub order: Ordering,
    pub thread: usize,
    pub before: Clock,
    pub after: Clock,
}

/// What must follow the candidate's origins.
struct Reached<'a> {
    memory: &'a Memory,
    /// For each location, the lowest coherence rank whose successors are all reached.
    rank: SmallVec<[usize; 64]>,
    /// For each thread: the step just after its first reached `SeqCst` event, its first reached
    /// fence, and its first access that follows in coherence.
    past: Clock,
    fences: Clock,
    followers: Clock,
}

fn lower(clock: &mut Clock, Moment { thread, time }: Moment) {
    clock[thread] = clock[thread].min(time);
}

impl Reached<'_> {
    fn follows_strongly(&self, thread: usize, before: &Clock, time: Time) -> bool {
        time >= self.past[thread] || before.covers_any(&self.past)
    }

    /// Reaches all that follows `rank` in the location's coherence order. Gives the first event of
    /// those, which is a write, since a read comes after the write that it takes.
    fn add_successors(&mut self, location: LocationId, rank: usize) -> Option<EventId> {
        self.rank[location] = rank;
        let later = &self.memory.locations[location].order[rank.div_ceil(2)..];
        later.iter().filter_map(|&id| self.memory.message(id).writer).min()
    }

    /// Visits the events from `start` on. Happens-before only leads to later events, but coherence
    /// may lead back: this gives the first event that must then be visited again.
    fn sweep(&mut self, start: EventId) -> Option<EventId> {
        let (memory, mut again) = (self.memory, None);
        for (id, event) in memory.events.iter().enumerate().skip(start) {
            let place = event.location.zip(memory.coherence_rank(event));
            let follows = place.is_some_and(|(location, rank)| rank > self.rank[location]);
            if follows {
                lower(&mut self.followers, event.at);
            }
            let is_fence = event.location.is_none();
            let is_reached = event.order == SeqCst
                && (follows
                    || self.follows_strongly(event.at.thread, &event.before, event.at.time)
                    || is_fence && event.after.covers_any(&self.followers));
            if is_reached {
                lower(&mut self.past, Moment { time: event.at.time + 1, ..event.at });
                if is_fence {
                    lower(&mut self.fences, event.at);
                }
            }
            if let Some((location, rank)) = place
                && rank < self.rank[location]
                && (is_reached || event.after.covers_any(&self.fences))
            {
                let first = self.add_successors(location, rank).filter(|&first| first < id);
                again = again.into_iter().chain(first).min();
            }
        }
        again
    }
}

impl Memory {
    /// It looks only at the events since the first write that the candidate passes over, so its
    /// cost does not grow with the length of the execution.
    pub fn keeps_seq_cst_order(&self, candidate: &Candidate) -> bool {
        let &Candidate { location, position, order, thread, ref before, ref after } = candidate;
        let (rank, never) = (smallvec![usize::MAX; self.locations.len()], Clock::NEVER);
        let mut reached =
            Reached { memory: self, rank, past: never, fences: never, followers: never };
        let mut start = reached.add_successors(location, 2 * position + 1);
        while let Some(first) = start {
            start = reached.sweep(first);
            let reaches_candidate = reached.rank[location] <= 2 * position
                || reached.follows_strongly(thread, before, after[thread]);
            if after.covers_any(&reached.fences) || order == SeqCst && reaches_candidate {
                return false;
            }
        }
        true
    }
}
