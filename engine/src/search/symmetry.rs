//! Running threads that are alike in one order (SPORE: Kokologiannakis, Marmanis and Vafeiadis,
//! PLDI 2024).
//!
//! Two such threads do the same until they read different messages, or one writes. Of the
//! executions that differ only in which is which, we keep the one in which, at that first
//! difference, the earlier thread's access comes first in coherence order.

use smallvec::SmallVec;

use crate::access::Access;
use crate::execution::{Execution, Lesson, Status};
use crate::model::{EventId, LocationId, MAX_THREADS, Pick};
use crate::reductions::Reduction;
use crate::site::Source;

/// A step that may tell two threads apart.
#[derive(Clone, Copy)]
enum Step {
    Access(EventId),
    Choice(usize),
}

/// A thread's steps, up to the first that no other thread can repeat.
#[derive(Default)]
struct Opening {
    steps: SmallVec<[Step; 8]>,
    is_over: bool,
}

#[derive(Default)]
pub(super) struct Symmetry {
    openings: [Opening; MAX_THREADS],
    is_used: bool,
}

/// Whether the running thread made the location. Until its opening is over, nobody else can reach it.
fn is_own(execution: &Execution, location: LocationId) -> bool {
    execution.footprints[execution.memory.locations[location].footprint].created.thread
        == execution.current
}

/// Whether a store could still be placed before the message at `position`.
fn has_gap_before(execution: &Execution, location: LocationId, position: usize) -> bool {
    let order = &execution.memory.locations[location].order[..position];
    order.iter().any(|&id| execution.memory.message(id).updater.is_none())
}

impl Symmetry {
    pub fn clear(&mut self) {
        if std::mem::take(&mut self.is_used) {
            self.openings = Default::default();
        }
    }

    fn opening(&mut self, execution: &Execution) -> Option<&mut Opening> {
        execution.thread().alike?;
        self.is_used = true;
        Some(&mut self.openings[execution.current]).filter(|opening| !opening.is_over)
    }

    /// Ends the running thread's opening.
    pub fn part(&mut self, execution: &Execution) {
        if let Some(opening) = self.opening(execution) {
            opening.is_over = true;
        }
    }

    pub fn chose(&mut self, execution: &Execution, option: usize) {
        if let Some(opening) = self.opening(execution) {
            opening.steps.push(Step::Choice(option));
        }
    }

    /// Notes the access that has just been made.
    pub fn accessed(&mut self, execution: &Execution, access: &Access) {
        let Some(opening) = self.opening(execution) else { return };
        let id = execution.memory.events.len() - 1;
        let event = &execution.memory.events[id];
        if event.location.is_some_and(|location| is_own(execution, location)) {
            return;
        }
        if !event.commutes {
            opening.steps.push(Step::Access(id));
        }
        opening.is_over =
            event.wrote.is_some() && !(event.commutes && matches!(access, Access::Count(_)));
    }

    /// How many first steps the running thread shares with `other`.
    fn shared(&self, execution: &Execution, other: usize) -> usize {
        let same = |(a, b): &(&Step, &Step)| match (a, b) {
            (Step::Choice(a), Step::Choice(b)) => a == b,
            (Step::Access(a), Step::Access(b)) => {
                let [a, b] = [a, b].map(|&id| &execution.memory.events[id]);
                (a.read, a.wrote, a.failed) == (b.read, b.wrote, b.failed)
            }
            _ => false,
        };
        let [mine, theirs] = [execution.current, other].map(|thread| &self.openings[thread].steps);
        mine.iter().zip(theirs).take_while(same).count()
    }

    /// The threads that the running one has not yet parted from, each with its step at this point.
    fn twins<'a>(
        &'a self,
        execution: &'a Execution,
    ) -> impl Iterator<Item = (usize, Option<Step>)> + 'a {
        let own = &self.openings[execution.current];
        let is_twin = move |&other: &usize| {
            other != execution.current
                && execution.threads[other].alike == execution.thread().alike
                && self.shared(execution, other) == own.steps.len()
        };
        let threads = 0..if own.is_over { 0 } else { execution.threads.len() };
        threads
            .filter(is_twin)
            .map(|other| (other, self.openings[other].steps.get(own.steps.len()).copied()))
    }

    /// A twin must have made this same access. If it did not, the threads are not alike.
    pub fn check(
        &self,
        execution: &mut Execution,
        location: LocationId,
        access: &Access,
        source: Source,
    ) {
        if is_own(execution, location) || execution.commutes(access) {
            return;
        }
        let differs = |(other, step): (usize, Option<Step>)| match step {
            Some(Step::Access(id)) => {
                let event = &execution.memory.events[id];
                (event.location, event.source) != (Some(location), source)
            }
            Some(Step::Choice(_)) => true,
            None => {
                !self.openings[other].is_over
                    && matches!(execution.threads[other].status, Status::Finished)
            }
        };
        if self.twins(execution).any(differs) {
            execution.learn(Lesson::Unsuited(Reduction::Symmetry));
        }
    }

    /// Whether a pick keeps the threads in order. A twin's read that refuses it goes into
    /// `undecided` if it might yet read a store that is placed earlier.
    pub fn allows(
        &self,
        execution: &Execution,
        location: LocationId,
        access: &Access,
        pick: Pick,
        undecided: &mut Vec<EventId>,
    ) -> bool {
        if is_own(execution, location) || execution.commutes(access) {
            return true;
        }
        let memory = &execution.memory;
        let message = memory.message(pick.message);
        // Twice the coherence rank: a new write comes after the readers of the one that it follows.
        let writes = access.effect(message.value, pick.fails_spuriously).0.is_some();
        let rank = 4 * message.position + 2 + usize::from(writes);
        let has_gap =
            || has_gap_before(execution, location, message.position + usize::from(!access.reads()));
        self.twins(execution).all(|(other, step)| match (step, &execution.threads[other].status) {
            (Some(Step::Access(id)), _) => {
                let theirs = 2 * memory.coherence_rank(&memory.events[id]).unwrap_or(0);
                let is_refused =
                    if other < execution.current { rank < theirs } else { rank > theirs };
                undecided
                    .extend((is_refused && other < execution.current && has_gap()).then_some(id));
                !is_refused
            }
            (None, &Status::Awaiting(awaited, since))
                if other < execution.current && awaited == location =>
            {
                has_gap()
                    || memory.locations[location].order[..=message.position]
                        .iter()
                        .any(|&id| id >= since)
            }
            _ => true,
        })
    }

    /// Whether `read` is an earlier twin's, and so can never take a write of the running thread.
    pub fn must_follow(&self, execution: &Execution, read: EventId) -> bool {
        let other = execution.memory.events[read].at.thread;
        let is_earlier = execution.thread().alike.is_some()
            && other < execution.current
            && execution.threads[other].alike == execution.thread().alike;
        let step = || {
            self.openings[other]
                .steps
                .iter()
                .position(|step| matches!(step, Step::Access(id) if *id == read))
        };
        let own = &self.openings[execution.current];
        is_earlier
            && step().is_some_and(|step| {
                self.shared(execution, other) >= step && (step < own.steps.len() || !own.is_over)
            })
    }
}
