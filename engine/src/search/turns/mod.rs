//! A bound on the preemptions of real schedules (Musuvathi and Qadeer, PLDI 2007 and 2008).
//!
//! A thread's *turn* lasts until it ends, blocks or yields, and then any other may take one. A load
//! may be stale at no cost. Each of these costs one of the bound:
//!
//! - a preemption;
//! - an *unfair* turn, for a thread that waits while another could run;
//! - a *late* read, which passes over a newer message that a schedule's order would show it.
//!
//! A preemption can be put off, at no cost, until the thread's next access is one that a later turn
//! conflicts with. So it is a deferral, as in the complete search: it is tried only once a run has
//! shown such a conflict, and the thread sleeps until there has been one.

mod log;

use std::sync::atomic::Ordering::SeqCst;

use smallvec::SmallVec;

use self::log::Log;
use crate::access::Access;
use crate::execution::{Execution, Status, Wait};
use crate::model::{LocationId, MAX_THREADS, MessageId, Pick, Time};
use crate::reductions::Reduction;

/// How often a thread may yield and get another turn, while a third is waiting for one.
const FAIR_YIELDS: u8 = 2;

/// What a thread that has stopped is about to do.
#[derive(Clone, Copy, Default, PartialEq)]
enum Pending {
    #[default]
    Read,
    Write,
    /// To give up a share, once that is the last.
    LastShare,
}

#[derive(Clone, Copy, Default)]
struct Record {
    has_started: bool,
    last_yield: Time,
    /// By other thread: how often this one has yielded since that one's last turn.
    yields: [u8; MAX_THREADS],
    pending: Pending,
    /// The lock or wait at which it has stopped, and the newest message that it has tried there.
    guard: Option<(LocationId, MessageId)>,
}

/// A thread that may take the next turn.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub thread: usize,
    is_unfair: bool,
}

pub(super) type Candidates = SmallVec<[Candidate; 8]>;

#[derive(Default)]
pub(super) struct Turns {
    bound: u32,
    spent: u32,
    records: [Record; MAX_THREADS],
    log: Log,
    /// The thread whose turn has just ended in a yield.
    yielder: Option<usize>,
    /// Whether the turn has a step so far. To preempt it before that is to give it to another.
    has_begun: bool,
    /// The running thread has no turn. It only goes as far as its next access or spawn.
    is_probe: bool,
}

impl Turns {
    pub fn new(bound: u32) -> Self {
        Self { bound, ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.log.clear();
        *self = Self { log: std::mem::take(&mut self.log), ..Self::new(self.bound) };
    }

    /// Steps are being taken that are part of no turn.
    pub fn lose_track(&mut self) {
        self.log.clear();
        self.is_probe = false;
    }

    pub fn has_room(&self) -> bool {
        self.spent < self.bound
    }

    pub fn spend(&mut self) {
        self.spent += 1;
    }

    pub fn may_preempt(&self) -> bool {
        self.has_begun && self.has_room()
    }

    pub fn is_probe(&self) -> bool {
        self.is_probe
    }

    /// Whether `access` would be late if it took `message` when there is a newer one. A load is
    /// only if both are `SeqCst`, or if its thread has yielded since it saw the message.
    pub fn insists(
        &self,
        execution: &Execution,
        location: LocationId,
        access: &Access,
        message: MessageId,
    ) -> bool {
        let Access::Load(order) = access else {
            return access.reads() && !execution.commutes(access);
        };
        let (memory, me) = (&execution.memory, execution.current);
        let message = memory.message(message);
        let seen = match message.writer {
            Some(id) if *order == SeqCst && memory.events[id].order == SeqCst => return true,
            Some(_) => message.seen[me],
            None => match execution.footprints[memory.locations[location].footprint].created {
                created if created.thread == me => created.time,
                _ => message.seen[me],
            },
        };
        seen < self.records[me].last_yield
    }

    /// The running thread is about to perform `access`.
    #[inline]
    pub fn take(
        &mut self,
        execution: &mut Execution,
        location: LocationId,
        access: &Access,
        pick: Pick,
    ) {
        self.has_begun = true;
        let (memory, message) = (&execution.memory, pick.message);
        let (new, _) = access.effect(memory.message(message).value, pick.fails_spuriously);
        if new.is_some() && !execution.commutes(access) {
            self.log.note(|turn| turn.wrote(location));
        }
        if self.insists(execution, location, access, message) {
            self.spent += u32::from(message != memory.newest(location));
            self.insist(execution, location);
        }
    }

    /// Wakes the threads that were preempted so that the running one would not see their writes.
    fn insist(&mut self, execution: &mut Execution, location: LocationId) {
        self.log.note(|turn| turn.insisted_on(location));
        for (thread, record) in execution.threads.iter_mut().zip(&self.records) {
            if matches!(thread.status, Status::Awaiting(at, _) if at == location)
                && record.pending == Pending::Write
            {
                (thread.status, thread.oldest_wanted) = (Status::Runnable, 0);
            }
        }
    }

    /// The running thread stops before `access`.
    pub fn stop_at(&mut self, execution: &Execution, location: LocationId, access: &Access) {
        let (memory, record) = (&execution.memory, &mut self.records[execution.current]);
        record.pending = match access.effect(memory.newest_value(location), false).0 {
            Some(_) if matches!(access, Access::Leave) && execution.commutes(access) => {
                Pending::LastShare
            }
            Some(_) => Pending::Write,
            None => Pending::Read,
        };
        record.guard =
            matches!(access, Access::Guarded(..)).then(|| (location, memory.newest(location)));
    }

    pub fn block_at(&mut self, execution: &mut Execution, location: LocationId, access: &Access) {
        self.stop_at(execution, location, access);
        self.insist(execution, location);
    }

    pub fn preempt_at(&mut self, execution: &Execution, location: LocationId, access: &Access) {
        self.stop_at(execution, location, access);
        self.spend();
        self.log.note(|turn| turn.was_preempted = true);
    }

    pub fn note_spawn(&mut self) {
        self.has_begun = true;
        self.log.note(|turn| turn.has_spawned = true);
    }

    pub fn note_yield(&mut self, execution: &Execution) {
        let (me, able) = (execution.current, self.survey(execution).able);
        let record = &mut self.records[me];
        record.last_yield = execution.view()[me];
        if !self.is_probe {
            members(able).for_each(|it| record.yields[it] = record.yields[it].saturating_add(1));
            self.yielder = Some(me);
            self.log.note(|turn| turn.has_yielded = true);
        }
    }

    /// A thread that must find out what it does next, before it is known who can run: it is new,
    /// or what it waits for has changed.
    pub fn next_probe(&mut self, execution: &Execution) -> Option<usize> {
        let is_news = |(location, tried)| execution.memory.newest(location) != tried;
        let thread = (0..execution.threads.len()).find(|&thread| {
            let is_joining = matches!(execution.threads[thread].status, Status::Joining(_));
            let record = &self.records[thread];
            !record.has_started
                || record.guard.is_some_and(is_news)
                || is_joining && execution.can_run(thread)
        });
        self.is_probe = thread.is_some();
        thread.inspect(|&it| (self.records[it].has_started, self.records[it].guard) = (true, None))
    }

    fn survey(&self, execution: &Execution) -> Survey {
        let mut survey = Survey::default();
        for (index, thread) in execution.threads.iter().enumerate() {
            let is_ready = match &thread.status {
                Status::Spinning(watch, _) => {
                    let loops = matches!(thread.wait, Wait::Reading | Wait::Writing);
                    survey.idle |= u32::from(loops) << index;
                    execution.is_outdated(watch)
                }
                Status::Awaiting(location, _) => {
                    survey.able |= 1 << index;
                    execution.can_run(index)
                        && (self.records[index].pending != Pending::LastShare
                            || Access::is_last_share(execution.memory.newest_value(*location)))
                }
                _ => execution.can_run(index),
            };
            survey.ready |= u32::from(is_ready) << index;
        }
        survey.able |= survey.ready;
        survey.idle &= !survey.ready;
        survey
    }

    /// Who may take the next turn, the fair first. There is none if the run is redundant. Gives
    /// `None` if every thread waits.
    pub fn candidates(&self, execution: &Execution) -> Option<Candidates> {
        let Survey { ready, able, idle } = self.survey(execution);
        if able == 0 {
            return None;
        }
        let is_reduced = execution.reduces(Reduction::Interleavings) && !execution.is_stalled();
        if is_reduced && self.log.is_out_of_order(execution) {
            return Some(Candidates::new());
        }
        let candidate = |thread: usize| {
            let is_overdue = |other: usize| {
                self.yielder == Some(thread) || self.records[thread].yields[other] > FAIR_YIELDS
            };
            let is_unfair =
                idle >> thread & 1 == 1 || members(able & !(1 << thread)).any(is_overdue);
            Candidate { thread, is_unfair }
        };
        let mut candidates: Candidates = (members(ready | idle).map(candidate))
            .filter(|it| !it.is_unfair || self.has_room())
            .filter(|it| !(is_reduced && self.log.began_too_soon(execution, it.thread)))
            .collect();
        candidates.sort_by_key(|it| it.is_unfair);
        Some(candidates)
    }

    /// Gives the turn to one of the candidates.
    pub fn begin(&mut self, execution: &Execution, candidates: &[Candidate], option: usize) {
        let Candidate { thread, is_unfair } = candidates[option];
        let rivals = candidates[..option].iter().filter(|it| !it.is_unfair);
        self.log.begin(execution, thread, rivals.fold(0, |set, it| set | 1 << it.thread));
        self.spent += u32::from(is_unfair);
        (self.yielder, self.has_begun, self.records[thread].guard) = (None, false, None);
        self.records.iter_mut().for_each(|record| record.yields[thread] = 0);
    }
}

/// Sets of threads, with a bit for each.
#[derive(Default)]
struct Survey {
    /// Those that could take a turn now.
    ready: u32,
    /// Those, and the ones that sleep only because they were preempted.
    able: u32,
    /// Those in a loop that has repeated itself, and for which nothing has changed since.
    idle: u32,
}

fn members(set: u32) -> impl Iterator<Item = usize> {
    (0..(u32::BITS - set.leading_zeros()) as usize).filter(move |it| set >> it & 1 == 1)
}
