//! Running symmetric threads in one order (SPORE: Kokologiannakis, Marmanis and Vafeiadis,
//! PLDI 2024).
//!
//! Two such threads do the same until they read different messages, or one writes. Of the
//! executions that differ only in which is which, we keep the one in which, at that first
//! difference, the earlier thread's access comes first in coherence order.

use smallvec::SmallVec;

use super::reads::Read;
use crate::access::Access;
use crate::execution::Execution;
use crate::model::{EventId, LocationId, Pick};
use crate::search::policy::Request;
use crate::search::threads::{Status, ThreadState};

/// A step that may tell two threads apart.
#[derive(Clone, Copy)]
enum Step {
    Access(EventId),
    Choice(usize),
}

/// A thread's steps, up to the first that no other thread can repeat.
#[derive(Default)]
struct Opening {
    /// The first of the threads that it is symmetric with.
    group: Option<usize>,
    steps: SmallVec<[Step; 8]>,
    is_over: bool,
}

#[derive(Default)]
pub(in crate::search) struct Symmetry {
    /// By thread, as far as the last that is symmetric with another.
    openings: Vec<Opening>,
}

/// Whether the running thread made the location. Until its opening is over, nobody else can reach it.
fn is_own(execution: &Execution, location: LocationId) -> bool {
    execution.creation(location).thread == execution.current
}

/// Whether a store could still be placed before the message at `position`.
fn has_gap_before(execution: &Execution, location: LocationId, position: usize) -> bool {
    let order = &execution.memory.locations[location].order[..position];
    order.iter().any(|&id| execution.memory.message(id).updater.is_none())
}

impl Symmetry {
    pub fn clear(&mut self) {
        self.openings.clear();
    }

    /// Says that these threads, in rising order, are symmetric.
    pub fn declare(&mut self, threads: &[usize]) {
        for &thread in threads {
            self.openings.resize_with(self.openings.len().max(thread + 1), Opening::default);
            self.openings[thread].group = Some(threads[0]);
        }
    }

    #[inline]
    fn group(&self, thread: usize) -> Option<usize> {
        self.openings.get(thread)?.group
    }

    /// Whether the running thread is symmetric with another.
    #[inline]
    pub fn applies(&self, execution: &Execution) -> bool {
        self.group(execution.current).is_some()
    }

    #[inline]
    fn opening(&mut self, execution: &Execution) -> Option<&mut Opening> {
        self.openings.get_mut(execution.current).filter(|it| it.group.is_some() && !it.is_over)
    }

    /// Whether a thread is symmetric with another, and has taken no step that tells them apart.
    pub fn is_untouched(&self, thread: usize) -> bool {
        let opening = self.openings.get(thread);
        opening.is_some_and(|it| it.group.is_some() && !it.is_over && it.steps.is_empty())
    }

    /// The last thread before this one that it is symmetric with.
    pub fn earlier_twin(&self, thread: usize) -> Option<usize> {
        let group = self.group(thread)?;
        (0..thread).rfind(|&other| self.group(other) == Some(group))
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
    #[inline]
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

    /// Forgets the running thread's reads that have been taken back.
    pub fn forget_undone(&mut self, execution: &Execution) {
        let is_undone =
            |step: &Step| matches!(*step, Step::Access(id) if id >= execution.memory.events.len());
        if let Some(opening) = self.opening(execution) {
            opening.steps.retain(|step| !is_undone(step));
        }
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
                && self.group(other) == own.group
                && self.shared(execution, other) == own.steps.len()
        };
        let threads = 0..if own.is_over { 0 } else { self.openings.len() };
        threads
            .filter(is_twin)
            .map(|other| (other, self.openings[other].steps.get(own.steps.len()).copied()))
    }

    /// Whether a twin has done something other than this access here, so that the threads are not
    /// symmetric after all.
    pub fn is_belied(&self, execution: &Execution, request: &Request) -> bool {
        let &Request { location, access, source, .. } = request;
        if is_own(execution, location) || execution.commutes(access) {
            return false;
        }
        let differs = |(other, step): (usize, Option<Step>)| match step {
            Some(Step::Access(id)) => {
                let event = &execution.memory.events[id];
                (event.location, event.source) != (Some(location), source)
            }
            Some(Step::Choice(_)) => true,
            None => !self.openings[other].is_over && execution.threads[other].is_finished,
        };
        self.twins(execution).any(differs)
    }

    /// Whether a pick keeps the threads in order. A twin's read that refuses it goes into
    /// `undecided` if it might yet read a store that is placed earlier.
    pub fn allows(
        &self,
        threads: &[ThreadState],
        execution: &Execution,
        &Request { location, access, .. }: &Request,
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
        self.twins(execution).all(|(other, step)| match (step, &threads[other].status) {
            (Some(Step::Access(id)), _) => {
                let theirs = 2 * memory.coherence_rank(&memory.events[id]).unwrap_or(0);
                let is_refused =
                    if other < execution.current { rank < theirs } else { rank > theirs };
                undecided
                    .extend((is_refused && other < execution.current && has_gap()).then_some(id));
                !is_refused
            }
            (None, &Status::Asleep(awaited, since))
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
    pub fn must_follow(&self, execution: &Execution, read: &Read) -> bool {
        let other = read.at.thread;
        if !self.applies(execution)
            || other >= execution.current
            || self.group(other) != self.group(execution.current)
        {
            return false;
        }
        let step = || {
            self.openings[other]
                .steps
                .iter()
                .position(|step| matches!(step, Step::Access(id) if *id == read.event))
        };
        let own = &self.openings[execution.current];
        read.is_opening
            || step().is_some_and(|step| {
                self.shared(execution, other) >= step && (step < own.steps.len() || !own.is_over)
            })
    }
}
