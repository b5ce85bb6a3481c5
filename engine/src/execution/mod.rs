//! The state of one execution.
//!
//! A search only decides which thread runs and which message an access takes. Happens-before,
//! races and reclamation are worked out here.

#![allow(missing_docs)]

pub mod current;
mod heap;
mod races;
mod waiting;

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{self, SeqCst};

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

pub(crate) use heap::Reclaimed;
pub use heap::{Allocator, Finalizer};
pub use races::Verb;
pub(crate) use races::{Footprint, Touch};
pub use waiting::Watch;

use crate::access::Access;
use crate::fault::Fault;
use crate::ids::unique_id;
use crate::limit::Limit;
use crate::model::{
    Candidate, Clock, Event, EventId, FailedExchange, Join, LocationId, MAX_TIME, Memory,
    MessageId, Moment, Pick, Views, acquires,
};
use crate::settings::Settings;
use crate::site::{self, Role, Site, Source};

pub type Picks = SmallVec<[Pick; 4]>;

#[derive(Debug, Default)]
pub enum Status {
    #[default]
    Runnable,
    /// At an access, waiting for the scheduler to pick it.
    Poised,
    /// At a read that is to take a message no older than this one.
    Awaiting(LocationId, MessageId),
    Spinning(Watch, Source),
    Joining(usize),
    /// Stopped, to see whether the others finish without it.
    Suspended,
    Finished,
}

#[derive(Debug, Default)]
pub struct Thread {
    pub status: Status,
    pub views: Views<Clock>,
    /// What it depends on, through program order and reads-from.
    pub causes: Clock,
    pub pins: u32,
    /// Its view when it took its outermost pin.
    pub pinned_at: Clock,
    pub accesses: u32,
    pub last_access: Option<EventId>,
    pub last_hint: EventId,
    pub label: Option<u32>,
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
    pub(crate) heap: heap::Heap,
    /// No more choices are made: every access takes the newest message.
    pub draining: bool,
    /// It repeats an execution that is explored elsewhere, and runs on only to free its memory.
    pub redundant: bool,
    /// It is retracing steps that an earlier execution has checked.
    pub retracing: bool,
    pub inspecting: bool,
    pub was_suspended: bool,
    pub spurious_failures: u32,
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
        self.threads.clear();
        self.memory.clear();
        self.footprints.clear();
        self.heap.clear();
        (self.current, self.spurious_failures) = (0, 0);
        (self.draining, self.redundant, self.was_suspended, self.inspecting) = Default::default();
        (self.fault, self.shown_events, self.stall, self.outgrown) = Default::default();
        self.threads.push(Thread::default());
    }

    pub fn thread(&self) -> &Thread {
        &self.threads[self.current]
    }

    pub fn thread_mut(&mut self) -> &mut Thread {
        &mut self.threads[self.current]
    }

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
            _ => false,
        }
    }

    pub fn is_over(&self) -> bool {
        self.threads.iter().all(|thread| matches!(thread.status, Status::Finished))
    }

    pub fn fail(&mut self, fault: Fault) {
        if !self.outgrown {
            self.fault.get_or_insert(fault);
        }
    }

    /// Ends the execution, and the search with it, at a limit of the engine.
    #[cold]
    pub fn outgrow(&mut self, limit: Limit) {
        self.limit(limit);
        self.outgrown = true;
    }

    pub fn is_halted(&self) -> bool {
        self.fault.is_some() || self.outgrown
    }

    pub fn limit(&mut self, limit: Limit) {
        self.limits.insert(limit);
    }

    /// Takes a step in the current thread.
    pub fn tick(&mut self) -> Moment {
        let thread = self.current;
        let time = MAX_TIME.min(self.view()[thread] + 1);
        if time == MAX_TIME {
            self.outgrow(Limit::ThreadSteps);
        }
        let state = self.thread_mut();
        state.views.current[thread] = time;
        state.causes[thread] = time;
        Moment { thread, time }
    }

    pub fn new_footprint(&mut self, source: Source) -> usize {
        let at = self.tick();
        self.footprints.push(Footprint::new(Touch { at, source, verb: Verb::Create }));
        self.footprints.len() - 1
    }

    /// Takes a step that reaches a cell or an atomic, and checks that it may.
    pub fn touch(
        &mut self,
        footprint: usize,
        address: usize,
        verb: Verb,
        source: Source,
    ) -> Moment {
        let touch = Touch { at: self.tick(), source, verb };
        let thread = &self.threads[self.current];
        let pin = (thread.pins > 0).then_some(&thread.pinned_at);
        let footprint = &mut self.footprints[footprint];
        if verb != Verb::Drop {
            footprint.address = address;
        }
        let checked = (self.heap.check(address, touch, pin))
            .and_then(|()| footprint.touch(touch, &thread.views.current, pin.is_some()));
        if let Err(fault) = checked {
            self.fail(fault);
        }
        touch.at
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

    /// Every way in which the model lets this thread perform an access, newest message first.
    /// A read takes no message older than `since`.
    pub fn picks(&self, location: LocationId, access: &Access, since: MessageId) -> Picks {
        let may_fail = matches!(access, Access::Exchange(cas) if cas.weak)
            && self.spurious_failures < self.settings.spurious_failures;
        let mut picks = Picks::new();
        for &id in
            self.memory.visible(location, self.view()).iter().rev().filter(|&&id| id >= since)
        {
            let message = self.memory.message(id);
            let writes = access.effect(message.value, false).0.is_some();
            if !writes || message.updater.is_none() {
                picks.push(Pick::of(id));
            }
            if writes && may_fail {
                picks.push(Pick { message: id, fails_spuriously: true });
            }
        }
        picks.retain(|pick| self.keeps_seq_cst_order(location, access, *pick));
        picks
    }

    pub fn keeps_seq_cst_order(&self, location: LocationId, access: &Access, pick: Pick) -> bool {
        if !self.memory.has_seq_cst {
            return true;
        }
        let message = self.memory.message(pick.message);
        let (_, order) = access.effect(message.value, pick.fails_spuriously);
        let (thread, before) = (self.current, *self.view());
        let mut after = before;
        after[thread] += 1;
        if access.reads() && acquires(order) {
            after.join(&message.released);
        }
        let position = message.position;
        let candidate = Candidate { location, position, order, thread, before, after };
        self.memory.keeps_seq_cst_order(&candidate)
    }

    /// Performs an access. Gives the value that it found, and whether it wrote.
    pub fn perform(
        &mut self,
        location: LocationId,
        address: usize,
        access: &Access,
        pick: Pick,
        source: Source,
    ) -> (u64, bool) {
        let before = *self.view();
        let at =
            self.touch(self.memory.locations[location].footprint, address, Verb::Atomic, source);
        let (memory, thread) = (&mut self.memory, &mut self.threads[self.current]);
        let id = memory.events.len();
        let found = memory.message(pick.message);
        let (old, old_released, old_writer) = (found.value, found.released, found.writer);
        let (new, order) = access.effect(old, pick.fails_spuriously);
        memory.has_stale |= pick.message != memory.newest(location);
        memory.has_seq_cst |= order == SeqCst;

        let read = access.reads().then_some(pick.message);
        if read.is_some() {
            thread.views.read(&old_released, order);
            if let Some(writer) = old_writer {
                thread.causes.join(&memory.events[writer].causes);
            }
        }
        let wrote = new.map(|new| {
            let mut released = *thread.views.released_by(order);
            if read.is_some() {
                // An update continues the release sequence.
                released.join(&old_released);
                memory.message_mut(pick.message).updater = Some(id);
            }
            memory.write(location, pick.message, new, released)
        });
        let message = wrote.unwrap_or(pick.message);
        memory.mark_seen(message, at);

        let failed = match access {
            _ if pick.fails_spuriously => Some(FailedExchange::Spurious),
            Access::Exchange(_) if wrote.is_none() => Some(FailedExchange::Mismatch),
            _ => None,
        };
        let changed = new.is_some_and(|new| new != old);
        let (after, causes, label) = (thread.views.current, thread.causes, thread.label);
        thread.last_access = Some(id);
        let location = Some(location);
        memory.events.push(Event {
            at,
            source,
            order,
            location,
            found: Some(pick.message),
            read,
            wrote,
            failed,
            changed,
            before,
            after,
            causes,
            label,
        });
        self.spurious_failures += u32::from(pick.fails_spuriously);
        if changed {
            self.progressed();
        }
        (old, wrote.is_some())
    }

    pub fn fence(&mut self, order: Ordering, source: Source) {
        let before = *self.view();
        let at = self.tick();
        let thread = &mut self.threads[self.current];
        thread.views.fence(order);
        self.memory.has_seq_cst |= order == SeqCst;
        self.memory.events.push(Event {
            at,
            source,
            order,
            location: None,
            found: None,
            read: None,
            wrote: None,
            failed: None,
            changed: false,
            before,
            after: thread.views.current,
            causes: thread.causes,
            label: thread.label,
        });
    }
}
