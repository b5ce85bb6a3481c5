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

use super::clock::{Clock, Moment};
use super::memory::{Event, LocationId, Memory};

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

/// The `SeqCst` events that must follow the candidate's origins.
struct Reached<'a> {
    memory: &'a Memory,
    /// For each location, the lowest coherence rank whose successors are all reached.
    rank: SmallVec<[usize; 64]>,
    /// For each thread, the step just after its first reached event.
    past: Clock,
}

impl Reached<'_> {
    fn follows_in_coherence(&self, event: &Event) -> bool {
        let rank = self.memory.coherence_rank(event);
        event.location.zip(rank).is_some_and(|(location, rank)| rank > self.rank[location])
    }

    fn follows_strongly(&self, thread: usize, before: &Clock, time: u16) -> bool {
        time >= self.past[thread] || before.covers_any(&self.past)
    }

    fn must_add(&self, event: &Event) -> bool {
        self.follows_strongly(event.at.thread, &event.before, event.at.time)
            || self.follows_in_coherence(event)
            || event.location.is_none()
                && self.memory.events.iter().any(|earlier| {
                    event.after.covers(earlier.at) && self.follows_in_coherence(earlier)
                })
    }

    fn add(&mut self, event: &Event) {
        let Moment { thread, time } = event.at;
        self.past[thread] = self.past[thread].min(time + 1);
        self.add_successors_of(event);
        if event.location.is_none() {
            for later in self.memory.events.iter().filter(|later| later.after.covers(event.at)) {
                self.add_successors_of(later);
            }
        }
    }

    fn add_successors_of(&mut self, event: &Event) {
        if let Some((location, rank)) = event.location.zip(self.memory.coherence_rank(event)) {
            self.rank[location] = self.rank[location].min(rank);
        }
    }
}

impl Memory {
    pub fn keeps_seq_cst_order(&self, candidate: &Candidate) -> bool {
        let &Candidate { location, position, order, thread, ref before, ref after } = candidate;
        if !self.has_seq_cst || position + 1 == self.locations[location].order.len() {
            return true;
        }
        let is_origin = |event: &Event| event.location.is_none() && after.covers(event.at);
        let mut unreached: SmallVec<[&Event; 64]> =
            self.events.iter().filter(|event| event.order == SeqCst).collect();
        if order != SeqCst && !unreached.iter().any(|event| is_origin(event)) {
            return true;
        }

        let rank = smallvec![usize::MAX; self.locations.len()];
        let mut reached = Reached { memory: self, rank, past: Clock::NEVER };
        reached.rank[location] = 2 * position + 1;
        loop {
            let (count, mut cyclic) = (unreached.len(), false);
            unreached.retain(|event| {
                let add = reached.must_add(event);
                if add {
                    reached.add(event);
                    cyclic |= is_origin(event);
                }
                !add
            });
            let reaches_candidate = reached.rank[location] <= 2 * position
                || reached.follows_strongly(thread, before, after[thread]);
            if cyclic || order == SeqCst && reaches_candidate {
                return false;
            }
            if unreached.len() == count {
                return true;
            }
        }
    }
}
