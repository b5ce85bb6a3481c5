//! The state of one execution.
//!
//! A search only decides which thread runs and which message an access takes. Happens-before,
//! races and reclamation are worked out here.

mod access;
pub(crate) mod current;
mod heap;
pub mod poison;
mod promises;
mod races;
mod resources;
mod thread;
mod undo;

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashSet;

pub(crate) use access::Picks;
pub(crate) use heap::Reclaimed;
pub use heap::{Allocator, Finalizer};
pub(crate) use races::MemoryAccess;
pub use races::{Verb, Wording};
pub use resources::{Key, Loan};
pub(crate) use resources::{LentValue, Stored};
pub(crate) use thread::Effect;
pub use thread::Thread;

use crate::fault::{Fault, FaultKind};
use crate::ids::unique_id;
use crate::limit::Limit;
use crate::model::{Clock, Join, LocationId, MAX_TIME, Memory, Moment};
use crate::panics;
use crate::reductions::Reduction;
use crate::settings::Settings;
use crate::site::{self, Role, Site, Source};

/// One execution of a program, under way or ended.
#[derive(Debug, Default)]
pub struct Execution {
    /// Tells this execution's locations from those of every other.
    pub(crate) id: u64,
    pub(crate) settings: Settings,
    /// The threads, by number.
    pub threads: Vec<Thread>,
    /// The running thread.
    pub current: usize,
    /// The atomic locations, and every access to them.
    pub memory: Memory,
    pub(crate) shadows: races::Shadows,
    /// Each label that a thread has taken, with the last step before that.
    pub(crate) labels: Vec<(Moment, Option<u32>)>,
    pub(crate) heap: heap::Heap,
    /// What the threads have done besides atomic accesses.
    pub(crate) effects: Vec<(usize, Effect)>,
    pub(crate) resources: resources::Resources,
    pub(crate) spurious_failures: u32,
    undo: undo::Undo,
    /// It is retracing steps that an earlier execution has checked.
    pub(crate) is_retracing: bool,
    /// An invariant is being tested.
    pub(crate) inspecting: bool,
    /// What is made now counts as made before the execution began.
    pub(crate) makes_constant: bool,
    /// Whether a progress check has suspended a thread.
    pub was_suspended: bool,
    /// What has gone wrong.
    pub fault: Option<Fault>,
    /// It has outgrown the engine, and goes no further.
    pub(crate) is_outgrown: bool,
    /// How many events a report shows, if the rest only repeat a loop.
    pub shown_events: Option<usize>,
    /// These two last from one execution to the next.
    pub(crate) limits: BTreeSet<Limit>,
    pub(crate) sites: FxHashSet<Site>,
}

impl Execution {
    /// Starts the next execution, with one thread, in the old one's allocations.
    pub(crate) fn restart(&mut self) {
        self.id = unique_id();
        panics::forget();
        self.threads.clear();
        self.memory.clear();
        self.shadows.clear();
        self.heap.clear();
        self.effects.clear();
        self.labels.clear();
        self.resources.clear();
        (self.current, self.spurious_failures, self.was_suspended) = Default::default();
        (self.fault, self.shown_events, self.is_outgrown, self.inspecting) = Default::default();
        self.makes_constant = false;
        self.keep_steps();
        self.threads.push(Thread::default());
    }

    /// The options that it runs with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The running thread.
    #[inline]
    pub fn thread(&self) -> &Thread {
        &self.threads[self.current]
    }

    #[inline]
    pub(crate) fn thread_mut(&mut self) -> &mut Thread {
        &mut self.threads[self.current]
    }

    /// What happens before the running thread's next step.
    #[inline]
    pub fn view(&self) -> &Clock {
        &self.thread().views.current
    }

    /// When a location was made.
    #[inline]
    pub(crate) fn creation(&self, location: LocationId) -> Moment {
        self.shadows[self.memory.locations[location].shadow].created
    }

    #[inline]
    pub(crate) fn reduces(&self, reduction: Reduction) -> bool {
        self.settings.reductions.has(reduction)
    }

    /// Adds a child of the running thread, and gives its number.
    pub(crate) fn spawn(&mut self) -> usize {
        if self.threads.len() >= self.settings.max_threads {
            self.outgrow(Limit::Threads);
            return self.current;
        }
        self.thread_mut().last_release = self.tick().time;
        self.effects.push((self.current, Effect::Other));
        let mut child = Thread::default();
        (child.views.current, child.porf) = (*self.view(), self.thread().porf);
        self.threads.push(child);
        self.threads.len() - 1
    }

    /// Puts all that a finished thread has done before the running thread's next step.
    pub(crate) fn join(&mut self, thread: usize) {
        let (view, porf) = (self.threads[thread].views.current, self.threads[thread].porf);
        self.thread_mut().views.current.join(&view);
        self.thread_mut().porf.join(&porf);
        self.effects.push((self.current, Effect::Other));
    }

    /// Whether its fault is that every unfinished thread waits, with none suspended.
    pub(crate) fn are_all_blocked(&self) -> bool {
        let waits = |fault: &Fault| matches!(fault.kind, FaultKind::Deadlock | FaultKind::Livelock);
        self.shown_events.is_some() && self.fault.as_ref().is_some_and(waits)
    }

    /// Halts the execution with this fault, unless it has halted already.
    pub fn fail(&mut self, fault: Fault) {
        if !self.is_outgrown {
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
        self.is_outgrown = true;
    }

    #[inline]
    pub(crate) fn is_halted(&self) -> bool {
        self.fault.is_some() || self.is_outgrown
    }

    pub(crate) fn limit(&mut self, limit: Limit) {
        self.limits.insert(limit);
    }

    /// Takes a step in the current thread.
    #[inline(always)]
    pub fn tick(&mut self) -> Moment {
        let (thread, state) = (self.current, &mut self.threads[self.current]);
        let time = state.views.current[thread] + 1;
        if time >= MAX_TIME {
            self.outgrow(Limit::ThreadSteps);
            return Moment { thread, time: MAX_TIME };
        }
        state.views.current.advance(thread);
        state.porf.advance(thread);
        Moment { thread, time }
    }

    /// The running thread's next step.
    #[inline(always)]
    pub(crate) fn next_moment(&self) -> Moment {
        Moment { thread: self.current, time: self.view()[self.current] + 1 }
    }

    #[inline]
    pub(crate) fn new_shadow(&mut self, source: Source) -> usize {
        let at = if self.makes_constant { Moment { thread: 0, time: 0 } } else { self.tick() };
        self.shadows.add(at, source)
    }

    /// Takes a step that reaches a cell or an atomic, and checks that it may.
    #[inline(always)]
    pub(crate) fn record(
        &mut self,
        shadow: usize,
        address: usize,
        verb: Verb,
        source: Source,
    ) -> Moment {
        let at = self.tick();
        self.check_access(shadow, address, MemoryAccess { at, source, verb });
        at
    }

    /// Checks an access that is part of the running thread's last step.
    #[inline(always)]
    pub(crate) fn check_access(&mut self, index: usize, address: usize, access: MemoryAccess) {
        let MemoryAccess { at, verb, .. } = access;
        if self.heap.has_garbage() && !self.is_retracing {
            self.check_reach(index, address, access);
        }
        let (thread, shadow) = (&mut self.threads[self.current], &mut self.shadows[index]);
        thread.last_memory_access = at.time;
        self.undo.log(index, || shadow.own_accesses(at.thread));
        if verb != Verb::Drop || shadow.address == 0 {
            shadow.address = address;
        }
        if verb.is_exclusive() {
            self.effects.push((self.current, Effect::Write { created: shadow.created, address }));
        }
        if !self.shadows.record(index, access, &thread.views.current, thread.pins > 0) {
            let fault = self.shadows.fault(index, access, self.view());
            self.fail_at(index, fault);
        }
    }

    /// Checks that an access does not reach a node that has been given up.
    fn check_reach(&mut self, shadow: usize, address: usize, access: MemoryAccess) {
        let pin = (self.thread().pins > 0).then_some(&self.thread().pinned_at);
        if let Err(fault) = self.heap.check(address, access, pin) {
            self.fail_at(shadow, fault);
        }
    }

    #[cold]
    fn fail_at(&mut self, shadow: usize, mut fault: Fault) {
        fault.clash.iter_mut().for_each(|clash| clash.shadow = Some(shadow));
        self.fail(fault);
    }

    /// Notes the site, and weakens its ordering if that was asked for.
    pub(crate) fn visit_site(&mut self, source: Source, role: Role, order: &mut Ordering) {
        if self.settings.collect_sites {
            self.sites.insert(Site { source, role, ordering: *order });
        }
        if let Some(weakening) = &self.settings.weakening {
            site::apply(weakening, source, role, order);
        }
    }
}
