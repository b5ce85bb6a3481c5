//! Rounds that need not have happened.
//!
//! If a round leaves its thread and the memory as they were, the execution without it is explored
//! too, and has the same outcome. The run is then of use only for faults between that round and
//! later steps of other threads, and for the deferrals that those ask for. So the thread is
//! *frozen*, and the others go on. If the round's last step was a read, even that is not needed:
//! the others go on just as well in the run that defers the read.
//!
//! A round that writes, and takes its writes back, can be cut out only if no other thread saw
//! them. Its thread is frozen too, and thawed if one did.

use super::state::{Habit, Search, Solo, with};
use crate::access::Access;
use crate::execution::{Execution, PATIENCE, Round, Status};
use crate::fiber;
use crate::host::lock;
use crate::limit::Limit;
use crate::model::{EventId, FailedExchange, LocationId, Pick};
use crate::site::Source;

/// How soon a loop must give up to be explored in full. Each further round multiplies the
/// executions, and one that only reads shows little.
fn few_rounds(round: &Round) -> u32 {
    if round.has_effect() { 8 } else { 2 }
}

/// How a round was known to be fruitless.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    /// Its loop retries, and said where the round began.
    Retried,
    /// Its loop waits, and said where the round began.
    Marked,
    /// It ended in a bare spin hint, and repeated an earlier one. The loop may be counting.
    Hinted,
    /// It is not: it wrote, and saw new values. But there may be no end of such rounds.
    Similar,
}

/// Gives whether the run has been given up, so that the thread should wait as a real one would.
pub(crate) fn end_fruitless(round: &Round, ending: Ending) -> bool {
    let is_frozen = with(|search, execution| {
        let is_hinted = matches!(ending, Ending::Hinted | Ending::Similar);
        if is_hinted && search.may_give_up(execution, round, ending) {
            return false;
        }
        if ending != Ending::Retried && round.has_effect() {
            search.run.writing_loops |= 1 << round.thread;
        }
        if ending == Ending::Similar && !execution.draining {
            if search.has_extra_round() {
                search.run.extra_rounds += 1;
                return false;
            }
            execution.limit(Limit::WaitingRounds);
        }
        search.freeze(execution, round)
    });
    if is_frozen {
        fiber::suspend();
    }
    with(|_, execution| execution.draining)
}

/// Ends the running thread's turn at a spin hint, if threads take turns. Gives whether they do.
pub(crate) fn end_turn() -> bool {
    with(|search, execution| {
        let turns = search.turns.as_mut().filter(|_| !execution.coasts());
        turns.map(|turns| turns.note_yield(execution)).is_some()
    })
}

/// The running thread does something that no round of a waiting loop does.
pub(crate) fn leave_loop() {
    with(|search, execution| search.end_solo(execution, true));
}

impl Search {
    /// Whether the run may keep one more round of a waiting loop that writes. Loops that see each
    /// other's rounds could go on for ever, and each round multiplies the executions.
    fn has_extra_round(&self) -> bool {
        self.run.extra_rounds < if self.run.writing_loops.count_ones() > 1 { 1 } else { 3 }
    }

    /// Gives whether the thread must stop.
    fn freeze(&mut self, execution: &mut Execution, round: &Round) -> bool {
        if execution.draining {
            return false;
        }
        let thread = execution.thread();
        let last = self.run.reads.last().filter(|read| {
            Some(read.event) == thread.last_access
                && execution.memory.events[read.event].at.time == thread.last_touch
        });
        if let Some(read) = last.filter(|_| !round.has_effect()) {
            if read.took_newest
                && read.may_wait
                && execution.memory.events[read.event].failed != Some(FailedExchange::Spurious)
            {
                self.want_deferral(read.choice);
            }
            execution.abandon();
            return false;
        }
        if round.opaque {
            execution.limit(Limit::WaitingRounds);
        }
        self.run.frozen.push(round.clone());
        execution.thread_mut().status = Status::Frozen;
        true
    }

    /// No thread can run. Lets one go on whose last round was seen, and gives whether there was one.
    pub(super) fn thaw(&mut self, execution: &mut Execution) -> bool {
        let frozen = &self.run.frozen;
        if execution.draining || !frozen.iter().any(Round::has_effect) {
            return false;
        }
        // The frozen rounds can be cut out together.
        let stays = |id: EventId| {
            let thread = execution.memory.events[id].at.thread;
            !frozen.iter().any(|round| round.thread == thread && round.events.contains(&id))
        };
        let is_seen = |round: &Round| round.has_effect() && execution.witnesses(round).any(stays);
        // A loop that retries, and does not wait, ends by itself.
        let has_turns = |round: &Round| {
            self.run.writing_loops >> round.thread & 1 == 0 || self.has_extra_round()
        };
        let Some(index) = frozen.iter().position(|round| has_turns(round) && is_seen(round)) else {
            if frozen.iter().any(is_seen) && frozen.iter().all(Round::has_effect) {
                execution.limit(Limit::WaitingRounds);
            }
            return false;
        };
        let thread = self.run.frozen.remove(index).thread;
        self.run.extra_rounds += self.run.writing_loops >> thread & 1;
        execution.threads[thread].status = Status::Runnable;
        true
    }

    /// Whether a loop may end by itself, so that its thread goes on. To find that out, the first
    /// run that gets here lets it spin alone.
    fn may_give_up(&mut self, execution: &mut Execution, round: &Round, ending: Ending) -> bool {
        if let Some(solo) = &mut self.run.solo {
            // It is the same loop only while it looks at what failed the first round.
            let awaited = solo.round.watch.last().map(|it| it.0);
            if !round.watch.iter().any(|it| Some(it.0) == awaited) {
                self.end_solo(execution, true);
                return !execution.draining;
            }
            solo.rounds += 1;
            if solo.rounds < PATIENCE && execution.has_room() {
                return true;
            }
            self.end_solo(execution, false);
            return false;
        }
        // The same lines may wait in one call and give up in another.
        let name = execution.past(&self.run.choices);
        let habit = lock(&self.habits).get(&name).copied();
        match habit {
            Some(Habit::Endless) => false,
            Some(Habit::Short) => true,
            Some(_) if ending != Ending::Hinted => true,
            Some(Habit::Long) | None => {
                execution.spins_alone = true;
                self.run.solo =
                    Some(Solo { name, round: round.clone(), rounds: 0, is_trial: habit.is_none() });
                true
            }
        }
    }

    /// What an access takes while its thread spins alone: the oldest message that it can.
    #[cold]
    pub(super) fn repeat_access(
        &mut self,
        execution: &mut Execution,
        location: LocationId,
        access: &Access,
        source: Source,
    ) -> Option<Pick> {
        let solo = self.run.solo.as_ref()?;
        // A loop may have several hints, each followed by a load of its own.
        let is_in_loop = solo.is_trial && matches!(access, Access::Load(_))
            || execution.events_of(&solo.round).any(|event| std::ptr::eq(event.source, source));
        let mut picks = execution.picks(location, access, 0).into_iter();
        let pick = picks
            .rfind(|pick| !pick.fails_spuriously)
            .filter(|_| is_in_loop && execution.has_room());
        // Without hints that end repeated rounds, the same lines may be running for another purpose.
        let is_astray = execution.memory.events.len() - execution.thread().last_hint.event
            > 2 * solo.round.events.len() + 2;
        if pick.is_none() || is_astray {
            self.end_solo(execution, !is_in_loop || is_astray);
            return None;
        }
        pick
    }

    /// The run has halted. Gives whether that was in a trial, whose loop has then given up.
    pub(super) fn end_trial(&mut self, execution: &mut Execution) -> bool {
        self.end_solo(execution, true);
        self.run.is_trial
    }

    fn end_solo(&mut self, execution: &mut Execution, gave_up: bool) {
        let Some(Solo { name, round, rounds, is_trial }) = self.run.solo.take() else { return };
        execution.spins_alone = false;
        if !is_trial {
            return execution.limit(Limit::SelfEndingLoop);
        }
        let habit = match gave_up {
            false => Habit::Endless,
            true if rounds < few_rounds(&round) => Habit::Short,
            true => Habit::Long,
        };
        lock(&self.habits).entry(name).or_insert(habit);
        self.run.is_trial = true;
        execution.abandon();
    }
}
