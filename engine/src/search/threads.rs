//! What the search knows about each thread: whether it can run, and what it waits for.

use std::ops::Range;
use std::time::Duration;

use smallvec::SmallVec;

use super::reduce::Gate;
use super::run::Run;
use super::spin::Entry;
use crate::execution::Execution;
use crate::gate::Top;
use crate::model::{LocationId, Memory, MessageId, Moment};
use crate::site::Source;

/// Locations, each with the value that a thread waits to see changed.
pub(super) type Watch = SmallVec<[(LocationId, u64); 4]>;

pub(super) fn is_outdated(execution: &Execution, watch: &Watch) -> bool {
    watch.iter().any(|&(location, value)| execution.memory.newest_value(location) != value)
}

#[derive(Debug, Default)]
pub(super) enum Status {
    #[default]
    Runnable,
    /// It could go on, but lets the policy pick a thread first.
    Poised,
    /// At an access that the search has postponed until its location has this message or a newer.
    Asleep(LocationId, MessageId),
    /// Asleep at its `last_gate`.
    Gated,
    /// At its first gate, until this twin has passed its own.
    Behind(usize),
    /// After a round that need not have happened. The others go on without it.
    Frozen,
    /// Until one of the values changes.
    Waiting(Watch, Source),
    Joining(usize),
    /// Stopped, to see whether the others finish without it.
    Suspended,
    Finished,
}

/// What a thread that is asleep or waiting has stopped at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Wait {
    /// An access that it could have made.
    #[default]
    Nothing,
    /// The end of a round of a loop.
    Loop { writes: bool },
    /// A lock or a wait.
    Blocked,
    /// A wait that runs out when nothing else can happen.
    Timed,
    /// Such a wait, which has just run out.
    TimedOut,
}

/// The messages that an access may take, if a plan has a say.
#[derive(Clone, Copy, Debug)]
pub(super) enum Wanted {
    Value(u64),
    /// Those whose writes depend on this step.
    After(Moment),
}

impl Wanted {
    pub fn accepts(self, memory: &Memory, message: MessageId) -> bool {
        let message = memory.message(message);
        match self {
            Self::Value(value) => message.value == value,
            Self::After(at) => message.writer.is_some_and(|id| memory.events[id].porf.covers(at)),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct ThreadState {
    pub status: Status,
    pub wait: Wait,
    /// How many accesses it has come to.
    pub accesses: u32,
    /// Its next access has been postponed, and takes no message older than this.
    pub oldest_wanted: MessageId,
    pub round: Option<Entry>,
    pub wanted: Option<Wanted>,
    /// The position of the gate that it has slept at and not yet passed, and the first message since.
    pub last_gate: Option<(usize, MessageId)>,
    /// If its next compare-and-swap fails, so does its round.
    pub is_decisive: bool,
    /// Whether it has been in a loop that waits.
    pub has_spun: bool,
    /// The timed wait that it is in, if the settings let none run out.
    pub endless_timed_wait: Option<Source>,
    /// Its stack, and where its frames ended when it last called the engine.
    pub stack: Range<usize>,
    pub top: Top,
    /// What the client has given in place of that stack.
    pub reported_state: Option<usize>,
    /// In ordered time: when its timed wait ends.
    pub deadline: Duration,
}

impl ThreadState {
    /// Whether it has stopped only because the search chose so.
    pub fn is_held_back(&self) -> bool {
        matches!(
            self.status,
            Status::Asleep(..) | Status::Gated | Status::Behind(_) | Status::Frozen
        )
    }

    /// Its stack as it was at its last call of the engine, from `below` bytes under its frames.
    pub fn words(&self, below: usize) -> Option<impl Iterator<Item = usize>> {
        let is_alive = !matches!(self.status, Status::Finished);
        // SAFETY: a fiber keeps its stack until it has finished, which the borrow rules out.
        let stack = is_alive.then(|| unsafe { self.top.words(&self.stack, below) })?;
        let stack = stack.filter(|_| self.reported_state.is_none());
        (stack.is_some() || self.reported_state.is_some())
            .then(|| stack.into_iter().flatten().chain(self.reported_state))
    }

    /// Appends its [`words`](Self::words), if it has any. The running thread does so at each hint.
    #[inline]
    pub fn copy_words(&self, copy: &mut Vec<usize>) -> bool {
        assert!(!matches!(self.status, Status::Finished), "a finished thread has no stack");
        match self.reported_state {
            Some(state) => copy.push(state),
            // SAFETY: as above.
            None => match unsafe { self.top.words(&self.stack, 0) } {
                Some(words) => copy.extend(words),
                None => return false,
            },
        }
        true
    }

    /// Where it entered the gate, if it is still behind it because it waits or joins.
    pub fn waiting_top(&self) -> Option<usize> {
        let waits = matches!(self.status, Status::Waiting(..) | Status::Joining(_));
        self.top.address_in(&self.stack).filter(|_| waits)
    }

    pub fn waits_in_loop(&self) -> bool {
        matches!((&self.status, self.wait), (Status::Waiting(..), Wait::Loop { .. }))
    }
}

impl Run {
    /// The running thread.
    #[inline]
    pub fn thread(&mut self, execution: &Execution) -> &mut ThreadState {
        &mut self.threads[execution.current]
    }

    /// Whether the thread can go on without being picked.
    pub fn can_run(&self, execution: &Execution, thread: usize) -> bool {
        match self.threads[thread].status {
            Status::Runnable => true,
            Status::Joining(other) => matches!(self.threads[other].status, Status::Finished),
            Status::Asleep(location, since) => {
                self.is_finishing()
                    || execution.memory.locations[location].order.iter().any(|&id| id >= since)
            }
            Status::Gated => self.is_finishing() || self.is_gate_ready(execution, thread),
            Status::Behind(twin) => self.is_finishing() || !self.is_untouched(twin),
            Status::Frozen => self.is_finishing(),
            _ => false,
        }
    }

    pub fn last_gate(&self, thread: usize) -> Option<(&Gate, MessageId)> {
        let (position, since) = self.threads[thread].last_gate?;
        Some((self.path.gate(position)?, since))
    }

    /// A replay has not seen the blocks that a gate waits for, so its token says when.
    fn is_gate_ready(&self, execution: &Execution, thread: usize) -> bool {
        match self.path.token() {
            Some(token) => token.wakes.contains(&(thread, self.switches)),
            None => self.last_gate(thread).is_some_and(|it| it.0.is_ready(execution, it.1)),
        }
    }

    /// Whether a thread that is symmetric with others has yet to take its first step.
    pub fn is_untouched(&self, thread: usize) -> bool {
        self.symmetry.is_untouched(thread)
            && !matches!(self.threads[thread].status, Status::Finished)
    }

    /// Whether anything could happen while the running thread sleeps.
    pub fn can_others_act(&self, execution: &Execution) -> bool {
        self.threads.iter().enumerate().any(|(index, thread)| match thread.status {
            _ if index == execution.current => false,
            Status::Finished => false,
            Status::Joining(_) | Status::Asleep(..) | Status::Gated | Status::Behind(_) => {
                thread.wait != Wait::Nothing || self.can_run(execution, index)
            }
            _ => true,
        })
    }

    pub fn first_runnable(&self, execution: &Execution) -> Option<usize> {
        (0..self.threads.len()).find(|&thread| self.can_run(execution, thread))
    }

    pub fn poised(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.threads.len()).filter(|&it| matches!(self.threads[it].status, Status::Poised))
    }

    /// The first thread that can run, or else each poised one in turn.
    pub fn next_in_order(&mut self, execution: &Execution) -> Option<usize> {
        self.first_runnable(execution).or_else(|| {
            let later = self.poised().find(|&thread| Some(thread) > self.last_picked);
            self.last_picked = Some(later.or_else(|| self.poised().next())?);
            self.last_picked
        })
    }

    /// Lets every other thread that can run go first.
    pub fn step_aside(&mut self, execution: &Execution) {
        self.thread(execution).status = Status::Poised;
        self.last_picked = Some(execution.current);
    }

    /// Whether a thread besides the running one has more to do than to join.
    pub fn has_other_active_thread(&self, execution: &Execution) -> bool {
        self.threads.iter().enumerate().any(|(index, thread)| {
            index != execution.current
                && !matches!(thread.status, Status::Finished | Status::Joining(_))
        })
    }

    pub fn is_over(&self) -> bool {
        self.threads.iter().all(|thread| matches!(thread.status, Status::Finished))
    }

    /// Wakes the waiting threads that would now see something new. Gives whether there were any.
    pub fn wake_waiters(&mut self, execution: &Execution) -> bool {
        let mut woke = false;
        for thread in &mut self.threads {
            if matches!(&thread.status, Status::Waiting(watch, _) if is_outdated(execution, watch))
            {
                thread.status = Status::Runnable;
                woke = true;
            }
        }
        woke
    }
}
