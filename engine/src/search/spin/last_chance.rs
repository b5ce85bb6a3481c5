//! When every thread waits, a loop that was cut may still end by a count or by the clock, or be let
//! go by the rounds of another. It is no deadlock until each has had that chance:
//!
//! 1. If any loop is marked or writes, all loops take turns.
//! 2. Each loop that has no mark spins alone for `spin_limit` rounds.
//! 3. Each does so again, for a long count and for the clock.
//!
//! A loop that leaves memory as it was, and has by then neither ended nor repeated its state, leaves the
//! question open.

use super::Cut;
use super::alone::Purpose;
use super::patience::Patience;
use super::round::Round;
use crate::execution::Execution;
use crate::limit::Limit;
use crate::search::run::{Hold, Restart};
use crate::search::state::Search;
use crate::search::threads::{Status, Wait};

/// A point at which every thread was waiting.
#[derive(Default)]
pub(super) struct Stall {
    events: usize,
    turns: u32,
    /// Counts through the threads twice, for the second step and the third.
    solos: usize,
    undecided: Option<Limit>,
}

pub(in crate::search) enum Chance {
    /// Some loop goes on.
    Given,
    Undecided(Limit),
    /// The threads wait for ever, and have done so since this many events.
    NoneLeft {
        events: usize,
    },
}

impl Search {
    pub(in crate::search) fn give_loops_a_chance(&mut self, execution: &mut Execution) -> Chance {
        let (spin_limit, passes) =
            (execution.settings.loops.spin_limit, 2 - usize::from(self.loops.has_probed()));
        let (threads, histories) = (&mut self.run.threads, &self.loops.histories);
        let events = execution.memory.events.len();
        let stall = self.loops.stall.get_or_insert(Stall { events, ..Stall::default() });
        let loops: Vec<_> = (0..threads.len()).filter(|&it| threads[it].waits_in_loop()).collect();
        let is_marked = |&thread: &usize| histories[thread].last_cut.1;

        let writes =
            loops.iter().any(|&thread| threads[thread].wait == Wait::Loop { writes: true });
        if stall.turns < spin_limit / 8 && (writes || loops.iter().any(is_marked)) {
            stall.turns += 1;
            // A thread may get on only by looking in on the middle of another's round.
            let waiting = threads.iter().filter(|it| matches!(it.status, Status::Waiting(..)));
            self.finish.is_fair |= writes && waiting.count() > 1;
            loops.iter().for_each(|&thread| threads[thread].status = Status::Runnable);
            return Chance::Given;
        }

        while stall.solos < passes * threads.len() {
            let (pass, thread) = (stall.solos / threads.len(), stall.solos % threads.len());
            stall.solos += 1;
            if let Status::Waiting(watch, source) = &threads[thread].status
                && loops.contains(&thread)
                && !is_marked(&thread)
            {
                let round = Round {
                    began: 0,
                    thread,
                    events: histories[thread].last_cut.0.clone(),
                    watch: watch.clone(),
                    writes: threads[thread].wait == Wait::Loop { writes: true },
                    is_opaque: threads[thread].wait == Wait::Loop { writes: true },
                    has_spurious_failure: false,
                };
                let cut = Cut { round, waits: true, is_marked: false, source };
                let patience = match pass {
                    0 if cut.round.writes => Patience::rounds(spin_limit / 8),
                    0 => Patience::rounds(spin_limit),
                    _ => Patience::long(&execution.settings, cut.key(execution, threads)),
                };
                (threads[thread].status, execution.current) = (Status::Runnable, thread);
                self.start_solo(execution, cut, Purpose::LastChance, patience);
                return Chance::Given;
            }
        }
        stall.undecided.map_or(Chance::NoneLeft { events: stall.events }, Chance::Undecided)
    }

    /// The running thread's solo is over, and its loop has not ended.
    pub(super) fn note_last_chance(&mut self, execution: &Execution, cut: &Cut, repeats: bool) {
        let is_blind = self.loops.history(execution).blind_hints > 0 && cut.round.watch.is_empty();
        let Some(stall) = self.loops.stall.as_mut().filter(|it| it.solos > self.run.threads.len())
        else {
            return;
        };
        if is_blind {
            stall.undecided = Some(Limit::ThreadSteps);
        } else if !repeats && cut.round.leaves_no_trace(execution) {
            stall.undecided = Some(Limit::UndecidedLoop(cut.source));
        }
    }

    /// The running thread has got out of a stall, if there was one.
    pub(super) fn end_stall(&mut self, execution: &mut Execution) {
        self.run.set(Hold::Stalled, false);
        let history = self.loops.histories.get(execution.current);
        if self.loops.stall.take().is_some_and(|it| it.solos > 0 || !self.finish.is_fair)
            && self.run.is_redundant
            && let Some(hint) = history.and_then(|history| history.taken_to_wait)
        {
            // The search has given this run up on the strength of a probe. Either that was too
            // short, or no probe can show this end and no other run stands for this one.
            if execution.settings.long_loops.contains(&hint) {
                self.run.is_redundant = self.loops.has_probed();
                execution.limit(Limit::UnseenState);
            } else {
                self.run.start_again(Restart::LongLoop(hint));
            }
        }
    }
}
