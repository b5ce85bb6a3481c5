//! The state of one execution.
//!
//! A search only decides which thread runs and which message an access takes. Happens-before,
//! races and reclamation are worked out here.

#![allow(missing_docs)]

mod access;
mod belongings;
pub mod current;
mod heap;
pub mod poison;
mod races;
mod rounds;
mod thread;
mod waiting;

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashSet;

pub(crate) use access::Picks;
pub(crate) use belongings::Stored;
pub use belongings::{Key, Loan};
pub(crate) use heap::Reclaimed;
pub use heap::{Allocator, Finalizer};
pub use races::Verb;
pub(crate) use races::{Footprint, Touch};
pub(crate) use rounds::{Deed, Round};
pub(crate) use thread::Wait;
pub use thread::{RoundStart, Status, Thread, Watch};
pub(crate) use waiting::PATIENCE;

use crate::fault::{Fault, FaultKind};
use crate::ids::unique_id;
use crate::limit::Limit;
use crate::model::{Clock, MAX_TIME, Memory, Moment};
use crate::panics;
use crate::reductions::Reduction;
use crate::settings::Settings;
use crate::site::{self, Role, Site, Source};

/// A wrong assumption of the search.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Lesson {
    /// The reduction does not suit this program.
    Unsuited(Reduction),
    /// A marked round holds a spin hint.
    RoundsWait,
}

/// For how long the program has turned exploration off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// Until it turns it on again.
    ForNow,
    /// For the rest of the execution.
    ForGood,
}

#[derive(Debug, Default)]
pub struct Execution {
    /// Tells this execution's locations from those of every other.
    pub id: u64,
    pub settings: Settings,
    pub threads: Vec<Thread>,
    pub current: usize,
    pub memory: Memory,
    pub(crate) footprints: Vec<Footprint>,
    /// Each label that a thread has taken, with the last step before that.
    pub(crate) labels: Vec<(Moment, Option<u32>)>,
    pub(crate) heap: heap::Heap,
    /// No more choices are made: every access takes the newest message.
    pub draining: bool,
    /// It repeats an execution that is explored elsewhere, and runs on only to free its memory.
    pub redundant: bool,
    /// It is retracing steps that an earlier execution has checked.
    pub retracing: bool,
    pub inspecting: bool,
    pub was_suspended: bool,
    /// The program has turned exploration off, for now or for good.
    pub(crate) paused: Option<Pause>,
    pub(crate) spurious_failures: u32,
    pub(crate) spurious_wakeups: u32,
    pub(crate) timeouts: u32,
    pub(crate) branches: usize,
    /// The running thread repeats a round, to show whether its loop ends by itself.
    pub(crate) spins_alone: bool,
    /// What the threads have done besides atomic accesses.
    pub(crate) deeds: Vec<(usize, Deed)>,
    pub(crate) belongings: belongings::Belongings,
    /// It has shown that the search must start again.
    pub(crate) lesson: Option<Lesson>,
    pub fault: Option<Fault>,
    /// It has outgrown the engine, and goes no further.
    pub outgrown: bool,
    /// How many events a report shows, if the rest only repeat a loop.
    pub shown_events: Option<usize>,
    stall: Option<waiting::Stall>,
    /// These two last from one execution to the next.
    pub limits: BTreeSet<Limit>,
    pub sites: FxHashSet<Site>,
}

impl Execution {
    /// Starts the next execution, with one thread, in the old one's allocations.
    pub fn restart(&mut self) {
        self.id = unique_id();
        panics::forget();
        self.threads.clear();
        self.memory.clear();
        self.footprints.clear();
        self.heap.clear();
        self.deeds.clear();
        self.spins_alone = false;
        self.labels.clear();
        self.belongings.clear();
        self.paused = (!self.settings.explores_from_start).then_some(Pause::ForNow);
        (self.current, self.branches, self.lesson) = (0, 0, None);
        (self.spurious_failures, self.spurious_wakeups, self.timeouts) = (0, 0, 0);
        (self.draining, self.redundant, self.was_suspended, self.inspecting) = Default::default();
        (self.fault, self.shown_events, self.stall, self.outgrown) = Default::default();
        self.threads.push(Thread::default());
    }

    #[inline]
    pub fn thread(&self) -> &Thread {
        &self.threads[self.current]
    }

    #[inline]
    pub fn thread_mut(&mut self) -> &mut Thread {
        &mut self.threads[self.current]
    }

    #[inline]
    pub fn view(&self) -> &Clock {
        &self.thread().views.current
    }

    /// Whether the thread can go on, other than by the scheduler's choice.
    pub fn can_run(&self, thread: usize) -> bool {
        match self.threads[thread].status {
            Status::Runnable => true,
            Status::Joining(other) => matches!(self.threads[other].status, Status::Finished),
            Status::Awaiting(location, since) => {
                self.draining || self.memory.locations[location].order.iter().any(|&id| id >= since)
            }
            Status::Frozen => self.draining,
            _ => false,
        }
    }

    /// Whether no choices are made, so that every access takes the newest message.
    #[inline]
    pub(crate) fn coasts(&self) -> bool {
        self.draining || self.paused.is_some()
    }

    #[inline]
    pub(crate) fn reduces(&self, reduction: Reduction) -> bool {
        self.settings.reductions.has(reduction)
    }

    /// Gives this run up. It goes on only to free its memory, and to show a deadlock.
    pub(crate) fn abandon(&mut self) {
        (self.redundant, self.draining) = (true, true);
    }

    /// Gives the whole search up, to start it again wiser.
    pub(crate) fn learn(&mut self, lesson: Lesson) {
        self.lesson.get_or_insert(lesson);
        self.abandon();
    }

    /// Counts a read or a spin hint. Those that only show a loop to be endless are free.
    #[inline]
    pub(crate) fn branch(&mut self) {
        self.branches += usize::from(!self.draining && !self.spins_alone && self.stall.is_none());
        if self.branches > self.settings.max_branches {
            self.outgrow(Limit::Branches);
        }
    }

    /// Whether a loop can make more rounds without outgrowing the engine.
    pub(crate) fn has_room(&self) -> bool {
        let has_time = |(thread, state): (usize, &Thread)| state.causes[thread] < MAX_TIME / 2;
        self.memory.events.len() < self.settings.max_events / 2
            && self.threads.iter().enumerate().all(has_time)
    }

    pub fn is_over(&self) -> bool {
        self.threads.iter().all(|thread| matches!(thread.status, Status::Finished))
    }

    pub fn fail(&mut self, fault: Fault) {
        if !self.outgrown {
            self.fault.get_or_insert_with(|| panics::first_failure(fault));
        }
    }

    /// Ends the execution, and the search with it, at a limit of the engine.
    #[cold]
    pub fn outgrow(&mut self, limit: Limit) {
        if let Some(reason) = panics::under_way() {
            let reason = format!("{reason}; the execution grew too long while that unwound");
            self.fault.get_or_insert(Fault::new(FaultKind::Panic, reason));
            return;
        }
        self.limit(limit);
        self.outgrown = true;
    }

    #[inline]
    pub fn is_halted(&self) -> bool {
        self.fault.is_some() || self.outgrown
    }

    pub fn limit(&mut self, limit: Limit) {
        self.limits.insert(limit);
    }

    /// Takes a step in the current thread.
    #[inline(always)]
    pub fn tick(&mut self) -> Moment {
        let now = self.next_moment();
        if now.time == MAX_TIME {
            self.outgrow(Limit::ThreadSteps);
        }
        let state = self.thread_mut();
        state.views.current.reach(now);
        state.causes.reach(now);
        now
    }

    /// The running thread's next step.
    #[inline(always)]
    pub(crate) fn next_moment(&self) -> Moment {
        Moment { thread: self.current, time: MAX_TIME.min(self.view()[self.current] + 1) }
    }

    pub fn new_footprint(&mut self, source: Source) -> usize {
        let at = self.tick();
        self.footprints.push(Footprint::new(Touch { at, source, verb: Verb::Create }));
        self.footprints.len() - 1
    }

    /// Takes a step that reaches a cell or an atomic, and checks that it may.
    #[inline]
    pub fn touch(
        &mut self,
        footprint: usize,
        address: usize,
        verb: Verb,
        source: Source,
    ) -> Moment {
        let at = self.tick();
        self.check_touch(footprint, address, move || Touch { at, source, verb });
        at
    }

    /// Checks an access that is part of the running thread's last step. `touch` makes it where it
    /// is kept: to copy it there would wait for the stores that had just made it.
    #[inline(always)]
    pub(crate) fn check_touch(
        &mut self,
        footprint: usize,
        address: usize,
        touch: impl Fn() -> Touch + Copy,
    ) {
        let Touch { at, verb, .. } = touch();
        let thread = &mut self.threads[self.current];
        thread.last_touch = at.time;
        let pin = (thread.pins > 0).then_some(&thread.pinned_at);
        let (index, footprint) = (footprint, &mut self.footprints[footprint]);
        if verb != Verb::Drop || footprint.address == 0 {
            footprint.address = address;
        }
        if matches!(verb, Verb::Write | Verb::Drop) {
            self.deeds.push((self.current, Deed::Write { created: footprint.created, address }));
        }
        let may_be_gone = !self.retracing && self.heap.has_garbage();
        let reachable = if may_be_gone { self.heap.check(address, touch(), pin) } else { Ok(()) };
        let checked =
            reachable.and_then(|()| footprint.touch(touch, &thread.views.current, pin.is_some()));
        if let Err(mut fault) = checked {
            fault.clash.iter_mut().for_each(|clash| clash.footprint = Some(index));
            self.fail(fault);
        }
    }

    /// Notes the site, and weakens its ordering if that was asked for.
    pub fn visit_site(&mut self, source: Source, role: Role, order: &mut Ordering) {
        if self.settings.collect_sites {
            self.sites.insert(Site { source, role, ordering: *order });
        }
        if let Some(weakening) = &self.settings.weakening {
            site::apply(weakening, source, role, order);
        }
    }
}
