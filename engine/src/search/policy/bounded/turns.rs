//! Schedules, and what they cost.
//!
//! A thread's *turn* lasts until it ends, blocks or yields, and then any other may take one. A load
//! may be stale at no cost. Each of these costs one of the bound, and loom makes none of them for
//! less:
//!
//! - a preemption;
//! - an *unfair* turn, for a thread that has only waited, while another could run;
//! - a *late* read, which passes over a newer message that the schedule's order would show it.

use std::sync::atomic::Ordering::SeqCst;

use smallvec::SmallVec;

use super::fences::{self, Fences};
use super::log::Log;
use crate::access::Access;
use crate::execution::{Execution, Picks};
use crate::model::{EventId, LocationId, MAX_THREADS, MessageId, Pick, Time};
use crate::search::policy::{Answer, Note, Request, Then};
use crate::search::run::Run;
use crate::search::spin::Cut;
use crate::search::threads::{Status, Wait, is_outdated};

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
    /// It has got to where it is without a turn, or was preempted later than it could have been.
    /// So a real schedule could still give it a turn, even if it has since blocked or ended.
    has_spare_turn: bool,
    last_yield: Time,
    /// Its last yield at which its loop was cut.
    last_cut: Time,
    yields: u32,
    /// By other thread: how often this one has yielded without work since that one's last turn.
    idle_yields: [u8; MAX_THREADS],
    pending: Pending,
    /// It is at a `try_lock` that would fail. Loom blocks such a thread until the lock is free.
    is_refused: bool,
    /// The lock or wait at which it has stopped, and the newest message that it has tried there.
    guard: Option<(LocationId, MessageId)>,
}

/// What it takes to give a thread the next turn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Price {
    Nothing,
    /// It has just yielded, so the turn between goes to this thread, which does nothing with it.
    SpareTurn(usize),
    /// One of the bound.
    Unfair,
}

/// Sets of threads, with a bit for each.
#[derive(Default)]
struct Survey {
    /// Those that could take a turn now.
    ready: u32,
    /// Those, and the ones that sleep only because they were preempted.
    able: u32,
    /// Those whose loop has been cut, and for which nothing has changed since.
    idle: u32,
}

fn members(set: u32) -> impl Iterator<Item = usize> {
    (0..(u32::BITS - set.leading_zeros()) as usize).filter(move |it| set >> it & 1 == 1)
}

/// Whether this is a `SeqCst` load, and the message that of a `SeqCst` write.
#[inline(always)]
fn is_seq_cst_load(execution: &Execution, request: &Request, message: MessageId) -> bool {
    let memory = &execution.memory;
    matches!(request.access, Access::Load(SeqCst))
        && memory.message(message).writer.is_some_and(|id| memory.events[id].order == SeqCst)
}

#[derive(Default)]
pub(super) struct Turns {
    bound: u32,
    /// Whether turns that do not depend on each other are tried in one order.
    is_reduced: bool,
    spent: u32,
    records: [Record; MAX_THREADS],
    log: Log,
    pub fences: Fences,
    /// The choice of the latest access of this turn, if the turn could have ended there.
    last_choice: Option<usize>,
    /// The thread whose turn has just ended in a yield.
    yielder: Option<usize>,
    /// Whether the turn has a step so far. To preempt it before that is to give it to another.
    has_begun: bool,
    /// The running thread has no turn. It only goes as far as its next access, spawn or hint.
    is_looking_ahead: bool,
}

impl Turns {
    pub fn new(bound: u32, is_reduced: bool) -> Self {
        Self { bound, is_reduced, ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.log.clear();
        self.fences.clear();
        let (log, fences) = (std::mem::take(&mut self.log), std::mem::take(&mut self.fences));
        *self = Self { log, fences, ..Self::new(self.bound, self.is_reduced) };
    }

    #[inline]
    pub fn has_room(&self) -> bool {
        self.spent < self.bound
    }

    pub fn may_preempt(&self) -> bool {
        self.has_begun && self.has_room()
    }

    pub fn is_looking_ahead(&self) -> bool {
        self.is_looking_ahead
    }

    pub fn note(&mut self, run: &mut Run, execution: &Execution, note: Note) {
        match note {
            Note::Spawn => {
                self.has_begun = true;
                self.log.note(|turn| turn.has_spawned = true);
            }
            Note::Preemption => self.spent += 1,
            Note::Interlude => {
                self.log.clear();
                (self.is_looking_ahead, self.has_begun) = (false, true);
                self.records[execution.current].has_started = true;
            }
            // A thread that only looks ahead would really have made it later.
            Note::SeqCstFence if self.is_looking_ahead => {}
            Note::SeqCstFence => {
                self.fences.add(execution, self.last_choice);
                self.log.note(|turn| turn.has_fenced = true);
                // Any of them may have been preempted so that its own fence would come after this.
                for thread in
                    run.threads.iter_mut().filter(|it| matches!(it.status, Status::Asleep(..)))
                {
                    (thread.status, thread.oldest_wanted) = (Status::Runnable, 0);
                }
            }
            Note::Break | Note::Undone | Note::WaitingRound | Note::RetryRound { .. } => {}
        }
    }

    /// Whether some newer message would make the access late if it took `message`. For a load, that
    /// is if both are `SeqCst`, or if its thread has yielded since it saw the message.
    #[inline(always)]
    pub fn needs_newest(
        &self,
        execution: &Execution,
        request: &Request,
        message: MessageId,
    ) -> bool {
        is_seq_cst_load(execution, request, message)
            || self.refuses_any_newer(execution, request, message)
    }

    #[inline(always)]
    fn refuses_any_newer(
        &self,
        execution: &Execution,
        request: &Request,
        message: MessageId,
    ) -> bool {
        if !matches!(request.access, Access::Load(_)) {
            return request.access.reads() && !execution.commutes(request.access);
        }
        let (me, last_yield) = (execution.current, self.records[execution.current].last_yield);
        last_yield > 0 && {
            let message = execution.memory.message(message);
            match message.writer.is_none().then(|| execution.creation(request.location)) {
                Some(created) if created.thread == me => created.time < last_yield,
                _ => message.seen[me] < last_yield,
            }
        }
    }

    /// What it costs the access to take `message` now: nothing, unless that is late. As in loom, a write hides a message
    /// only if its thread knew of it and of those before it, itself or through their writers. Any
    /// write hides one that a loop keeps reading.
    fn lateness(&self, execution: &Execution, request: &Request, message: MessageId) -> u32 {
        let (memory, me) = (&execution.memory, execution.current);
        let (old, order) = (memory.message(message), &memory.locations[request.location].order);
        let is_spent = || {
            let reads =
                memory.events.iter().filter(|it| it.at.thread == me && it.read == Some(message));
            old.seen[me] < self.records[me].last_cut
                || !matches!(request.access, Access::Load(_))
                    && reads.count() > execution.settings.loops.unroll as usize
        };
        let knew = |later: MessageId, earlier: MessageId| {
            let (earlier, later) = (memory.message(earlier), memory.message(later));
            let had_seen = |id: EventId| memory.events[id].after.covers_any(&earlier.seen);
            earlier.writer.is_none() || later.writer.is_some_and(had_seen)
        };
        let hides = |&&newer: &&MessageId| {
            let mut neighbours = order[..=old.position].windows(2);
            knew(newer, message) && neighbours.all(|it| knew(it[1], it[0]) || knew(newer, it[0]))
                || is_spent()
        };
        let is_seq_cst = |id: MessageId| is_seq_cst_load(execution, request, id);
        let price = |&newer: &MessageId| {
            if request.access.reads() && self.fences.show(execution, newer) {
                return fences::PRICE;
            }
            let both_are_seq_cst = is_seq_cst(message) && is_seq_cst(newer);
            u32::from(both_are_seq_cst || self.refuses_any_newer(execution, request, message))
        };
        order[old.position + 1..].iter().filter(hides).map(price).max().unwrap_or(0)
    }

    /// Takes away the picks that the bound has no room for.
    pub fn keep_affordable(&self, execution: &Execution, request: &Request, picks: &mut Picks) {
        let room = self.bound.saturating_sub(self.spent);
        if room == 0 || room < fences::PRICE && self.fences.has_passed_any(execution) {
            let newest = execution.memory.newest(request.location);
            picks.retain(|pick| {
                pick.message == newest || self.lateness(execution, request, pick.message) <= room
            });
        }
    }

    /// The running thread is about to perform the access.
    #[inline]
    pub fn take(&mut self, run: &mut Run, execution: &Execution, request: &Request, pick: Pick) {
        self.last_choice = run.path.position().checked_sub(1).filter(|_| self.may_preempt());
        self.has_begun = true;
        let needs_newest = self.needs_newest(execution, request, pick.message);
        if pick.message != execution.memory.newest(request.location)
            && (needs_newest || self.fences.has_passed_any(execution))
        {
            self.spent += self.lateness(execution, request, pick.message);
        }
        if needs_newest {
            self.read_newest(run, request.location);
        }
    }

    /// It has written, with a write that does not commute.
    #[inline]
    pub fn wrote(&mut self, location: LocationId) {
        self.log.note(|turn| turn.wrote(location));
    }

    /// Wakes the threads that were preempted so that the running one would not see their writes.
    fn read_newest(&mut self, run: &mut Run, location: LocationId) {
        self.log.note(|turn| turn.needed_newest(location));
        for (thread, record) in run.threads.iter_mut().zip(&self.records) {
            if matches!(thread.status, Status::Asleep(at, _) if at == location)
                && record.pending == Pending::Write
            {
                (thread.status, thread.oldest_wanted) = (Status::Runnable, 0);
            }
        }
    }

    fn note_pending(&mut self, execution: &Execution, &Request { location, access, .. }: &Request) {
        let (memory, record) = (&execution.memory, &mut self.records[execution.current]);
        record.pending = match access.effect(memory.newest_value(location), false).0 {
            Some(_) if matches!(access, Access::Leave) && execution.commutes(access) => {
                Pending::LastShare
            }
            Some(_) => Pending::Write,
            None => Pending::Read,
        };
        record.is_refused = access.would_wait_on(memory.newest_value(location));
        record.guard =
            matches!(access, Access::Guarded(..)).then(|| (location, memory.newest(location)));
    }

    /// The running thread stops before an access: it is blocked there, or has no turn.
    pub fn stop_at(
        &mut self,
        run: &mut Run,
        execution: &Execution,
        request: &Request,
        is_blocked: bool,
    ) -> Answer {
        self.note_pending(execution, request);
        if !self.is_looking_ahead {
            self.read_newest(run, request.location);
        }
        if is_blocked { Answer::Wait } else { Answer::Yield }
    }

    pub fn preempt_at(&mut self, execution: &Execution, request: &Request) {
        self.note_pending(execution, request);
        self.spent += 1;
        self.records[execution.current].has_spare_turn = true;
        self.log.note(|turn| turn.was_preempted = true);
    }

    pub fn end_in_yield(&mut self, run: &Run, execution: &Execution, is_work: bool) {
        let (me, able) = (execution.current, self.survey(run, execution).able);
        let record = &mut self.records[me];
        (record.last_yield, record.yields) = (execution.view()[me], record.yields + 1);
        for other in members(able).filter(|_| !is_work) {
            record.idle_yields[other] = record.idle_yields[other].saturating_add(1);
        }
        self.yielder = Some(me);
        self.log.note(|turn| turn.has_yielded = true);
    }

    /// Ends the turn of a thread whose loop is cut. It needs no other until something changes.
    pub fn end_in_wait(&mut self, run: &mut Run, execution: &Execution, cut: &Cut) -> Then {
        self.end_in_yield(run, execution, false);
        self.records[execution.current].last_cut = execution.view()[execution.current];
        if !cut.round.has_spurious_failure {
            cut.start_waiting(run.thread(execution));
        }
        Then::Switch
    }

    /// The thread to resume. `None` if every thread waits, or if the run is redundant.
    pub fn next_thread(&mut self, run: &mut Run, execution: &mut Execution) -> Option<usize> {
        if let Some(thread) = self.look_ahead(run, execution) {
            return Some(thread);
        }
        let Survey { ready, able, idle } = self.survey(run, execution);
        if able == 0 {
            return None;
        }
        let mut candidates: SmallVec<[(usize, Price); 8]> = (members(ready | idle))
            .map(|thread| (thread, self.price(execution, thread, able, idle)))
            .filter(|&(_, price)| price != Price::Unfair || self.has_room())
            .filter(|&(thread, _)| !(self.is_reduced && self.log.began_too_soon(execution, thread)))
            .collect();
        if candidates.is_empty() || self.is_reduced && self.log.is_out_of_order(execution) {
            run.abandon();
            return None;
        }
        candidates.sort_by_key(|&(_, price)| price);
        let option = match candidates.len() {
            1 => 0,
            count => run.decide_among(execution, count),
        };
        let (thread, price) = candidates[option];
        let tried_first = candidates[..option].iter().filter(|it| it.1 == Price::Nothing);
        self.log.begin(execution, thread, tried_first.fold(0, |set, it| set | 1 << it.0));
        match price {
            Price::Nothing => {}
            Price::SpareTurn(other) => self.records[other].has_spare_turn = false,
            Price::Unfair => self.spent += 1,
        }
        (self.yielder, self.has_begun, self.last_choice) = (None, false, None);
        let record = &mut self.records[thread];
        (record.guard, record.has_spare_turn, record.is_refused) = (None, false, false);
        self.records.iter_mut().for_each(|record| record.idle_yields[thread] = 0);
        Some(thread)
    }

    /// A thread that must find out what it does next, before it is known who can run: it is new,
    /// or what it waits for has changed.
    fn look_ahead(&mut self, run: &Run, execution: &Execution) -> Option<usize> {
        let is_news = |(location, tried)| execution.memory.newest(location) != tried;
        let thread = (0..run.threads.len()).find(|&thread| {
            let record = &self.records[thread];
            match run.threads[thread].status {
                Status::Joining(_) => run.can_run(execution, thread),
                Status::Runnable if !record.has_started => true,
                Status::Runnable | Status::Asleep(..) | Status::Waiting(..) => {
                    record.guard.is_some_and(is_news)
                }
                _ => false,
            }
        });
        self.is_looking_ahead = thread.is_some();
        let record = &mut self.records[thread?];
        record.has_spare_turn |= record.guard.take().is_none();
        record.has_started = true;
        thread
    }

    fn survey(&self, run: &Run, execution: &Execution) -> Survey {
        let mut survey = Survey::default();
        for (index, thread) in run.threads.iter().enumerate() {
            let is_ready = match &thread.status {
                Status::Waiting(watch, _) => {
                    survey.idle |= u32::from(matches!(thread.wait, Wait::Loop { .. })) << index;
                    is_outdated(execution, watch)
                }
                Status::Asleep(location, _) => {
                    survey.able |= 1 << index;
                    run.can_run(execution, index)
                        && (self.records[index].pending != Pending::LastShare
                            || Access::is_last_share(execution.memory.newest_value(*location)))
                }
                Status::Poised => true,
                _ => run.can_run(execution, index),
            };
            survey.ready |= u32::from(is_ready) << index;
        }
        survey.able |= survey.ready;
        survey.idle &= !survey.ready;
        survey
    }

    fn price(&self, execution: &Execution, thread: usize, able: u32, idle: u32) -> Price {
        let (record, others) = (&self.records[thread], able & !(1 << thread));
        // Loom gives the turn to the thread that has yielded least, however long that starves one.
        let is_starved = |other: usize| {
            u32::from(record.idle_yields[other]) > execution.settings.loops.unroll
                && record.yields > self.records[other].yields
        };
        if idle >> thread & 1 == 1 || members(others).any(is_starved) {
            return Price::Unfair;
        }
        if self.yielder != Some(thread) || others == 0 {
            return Price::Nothing;
        }
        // A thread whose loop is cut can always take a turn, and change nothing.
        let can_pass = |&other: &usize| {
            let (is_able, record) = (able >> other & 1 == 1, &self.records[other]);
            idle >> other & 1 == 1
                || record.has_spare_turn && !is_able
                || is_able && record.is_refused
        };
        (0..execution.threads.len()).find(can_pass).map_or(Price::Unfair, Price::SpareTurn)
    }
}
