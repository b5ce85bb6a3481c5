//! Whether a loop goes on, is run on to its end, or is cut.

use super::alone::Purpose;
use super::probe::Forecast;
use super::round::{Guarantee, Round, RoundStart};
use super::{Cut, Next};
use crate::execution::Execution;
use crate::limit::Limit;
use crate::reductions::Reduction;
use crate::search::policy::{Note, Policy, Then};
use crate::search::state::{Search, ask};
use crate::search::threads::ThreadState;
use crate::site::Source;

/// How many hints in a row, with no access between, count as work.
const WORKING_HINTS: u32 = 16;

/// The part of the rule that depends on the bytes of a stack, or on a probe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::search) enum Ruling {
    GoOn,
    /// It is taken to wait, although its state has not repeated.
    Endless,
    /// Its thread is in the state of this age again.
    Repeats(u32),
    /// Alone, it ends by itself after this many more rounds.
    Ends(u32),
    /// It could not be probed. Its thread may be in the state of some age again.
    Unprobed(Option<u32>),
}

impl Ruling {
    /// As a path keeps it. A policy that has a path can probe.
    pub fn number(self) -> u32 {
        match self {
            Self::GoOn | Self::Unprobed(_) => 0,
            Self::Endless => 1,
            Self::Repeats(age) => 2 + 2 * age,
            Self::Ends(rounds) => 3 + 2 * rounds.min(u32::MAX / 4),
        }
    }

    pub fn from_number(number: u32) -> Self {
        match number {
            0 => Self::GoOn,
            1 => Self::Endless,
            _ if number.is_multiple_of(2) => Self::Repeats(number / 2 - 1),
            _ => Self::Ends(number / 2 - 1),
        }
    }
}

/// How a round stands to those before it.
#[derive(Clone, Copy)]
struct Standing {
    has_trace: bool,
    /// It is new, or another thread has done work meanwhile. A real scheduler would let it happen.
    is_free: bool,
    /// If its thread is in an earlier state, the rounds since then can be cut out.
    may_repeat: bool,
    /// The loop has been unrolled as far as it may be.
    is_unrolled: bool,
}

impl Search {
    pub(super) fn end_round(
        &mut self,
        execution: &mut Execution,
        mark: Option<RoundStart>,
        source: Source,
    ) -> Next {
        let hinted_at = (execution.tick().time, execution.thread().last_access);
        self.note(execution, Note::Break);
        let history = self.loops.history(execution);
        let (start, is_marked) = (mark.unwrap_or(history.last_hint), mark.is_some());
        let has_accessed = std::mem::replace(&mut history.hinted_at, hinted_at).1 != hinted_at.1;
        let round = has_accessed.then(|| Round::since(execution, &start, Guarantee::SameLocals));
        let Some(round) = round.filter(|round| !round.watch.is_empty()) else {
            return self.end_blind_round(execution, source);
        };
        (history.last_hint, history.blind_hints) = (RoundStart::now(execution), 0);
        if self.run.makes_choices() {
            self.run.count_branch(execution);
        }

        let cut = Cut { round, waits: true, is_marked, source };
        if is_marked && !cut.round.has_effect() {
            return self.cut(execution, cut);
        }
        let standing = self.compare(execution, &cut, &start);
        let next = if self.run.makes_choices() {
            self.apply_rule(execution, cut, standing)
        } else if standing.is_free || standing.has_trace && !standing.is_unrolled {
            self.go_on(execution, is_marked, true)
        } else {
            // If it would have ended by itself, it gets its chance when every thread waits.
            self.cut(execution, cut)
        };
        if !is_marked && !self.run.is_finishing() {
            self.loops.history(execution).keep_state(&self.run.threads[execution.current]);
        }
        next
    }

    /// A round with no access waits for nothing that the engine can see. It only lets others run,
    /// until it has done that in vain for `spin_limit` hints.
    fn end_blind_round(&mut self, execution: &mut Execution, source: Source) -> Next {
        if self.lengthens_pause(execution) {
            return Next::GoOn;
        }
        let activity = self.run.threads.iter().map(|thread| u64::from(thread.accesses)).sum();
        let (spin_limit, history) =
            (execution.settings.loops.spin_limit, self.loops.history(execution));
        let (lonely, seen) = history.lonely_hints;
        history.lonely_hints =
            (if seen == activity { lonely.saturating_add(1) } else { 0 }, activity);
        history.blind_hints = history.blind_hints.saturating_add(1);
        let is_work =
            history.streak == 0 && !history.is_backing_off && history.blind_hints <= WORKING_HINTS;
        let is_in_vain = history.lonely_hints.0 > spin_limit;
        if is_in_vain {
            let cut = Cut { round: Round::default(), waits: true, is_marked: false, source };
            if self.run.makes_choices() && self.run.has_other_active_thread(execution) {
                execution.limit(Limit::SpinLimit(spin_limit));
            }
            return Next::Cut(Then::Wait, cut);
        }
        if self.run.makes_choices() && !self.run.threads.iter().any(ThreadState::is_held_back) {
            self.run.count_branch(execution);
        }
        self.count_work(execution, is_work);
        self.go_on(execution, false, is_work)
    }

    /// A backoff follows its later rounds with many hints. Where each would end a turn, they
    /// count as one: the orders of such empty turns would outnumber all else.
    fn lengthens_pause(&mut self, execution: &mut Execution) -> bool {
        let has_turns = self.run.makes_choices() && ask!(self.counts_switches());
        let history = self.loops.history(execution);
        let is_pause =
            history.is_backing_off && history.blind_hints < execution.settings.loops.spin_limit;
        if has_turns && is_pause {
            history.blind_hints += 1;
            execution.limit(Limit::Backoff);
        }
        has_turns && is_pause
    }

    fn count_work(&mut self, execution: &Execution, is_work: bool) {
        let was_up_to_date = self.loops.history(execution).work_seen == self.loops.work;
        self.loops.work += u32::from(is_work);
        self.loops.history(execution).work_seen += u32::from(is_work && was_up_to_date);
    }

    /// Adds the round to its thread's history.
    fn compare(&mut self, execution: &Execution, cut: &Cut, start: &RoundStart) -> Standing {
        let (round, work) = (&cut.round, self.loops.work);
        let (has_trace, history) =
            (!round.leaves_no_trace(execution), self.loops.history(execution));
        let news = history.add(execution, round, start, has_trace);
        if has_trace {
            history.forget_states();
        }
        let is_new = news.step || news.value && !round.has_effect();
        let is_credited =
            std::mem::replace(&mut history.work_seen, work) != work && self.run.makes_choices();
        history.is_backing_off = history.last_source.replace(cut.source) == Some(cut.source);
        if is_new {
            (history.streak, history.rounds_left, history.extensions) = (0, 0, 0);
        } else if !is_credited {
            history.streak += 1;
        }
        let is_foreseen = history.rounds_left > 0;
        history.rounds_left -= u32::from(is_foreseen);
        let may_cut_writes = execution.reduces(Reduction::WaitingWrites) && !is_credited;
        let is_unrolled = history.streak > execution.settings.loops.unroll && !is_foreseen;
        let changes = has_trace && !is_credited && !is_unrolled && history.extensions <= 1;
        let standing = Standing {
            has_trace,
            is_free: is_new || is_credited || changes && is_foreseen,
            may_repeat: !has_trace
                && !is_foreseen
                && (!round.writes || may_cut_writes)
                && if cut.is_marked { !news.step } else { history.has_states() },
            is_unrolled: is_unrolled && !is_credited,
        };
        self.count_work(execution, is_new || changes);
        standing
    }

    fn go_on(&mut self, execution: &Execution, is_marked: bool, is_work: bool) -> Next {
        match ask!(self.on_hint(execution, is_marked, is_work)) {
            Then::GoOn => Next::GoOn,
            _ => Next::Switch,
        }
    }

    fn apply_rule(&mut self, execution: &mut Execution, cut: Cut, standing: Standing) -> Next {
        let is_work = standing.is_free || standing.has_trace && !standing.is_unrolled;
        let ruling = if cut.is_marked && standing.may_repeat {
            return self.cut(execution, cut);
        } else if !standing.may_repeat && !standing.is_unrolled {
            Ruling::GoOn
        } else if cut.is_marked && !standing.has_trace {
            Ruling::Endless
        } else if let Some(ruling) = ask!(self.recall(execution)) {
            ruling
        } else {
            let repeats = self.repeated_state(execution).filter(|_| standing.may_repeat);
            let Some(ruling) = self.rule(execution, repeats, standing.is_unrolled) else {
                return self.start_probe(execution, cut, repeats.is_some());
            };
            ask!(self.remember(execution, ruling));
            ruling
        };

        match ruling {
            Ruling::GoOn => self.go_on(execution, cut.is_marked, is_work),
            Ruling::Endless => self.take_to_wait(execution, cut, None),
            Ruling::Repeats(age) => {
                let cycle = self.cycle(execution, age);
                self.take_to_wait(execution, cut, cycle)
            }
            Ruling::Ends(rounds) => {
                let runs_on = !ask!(self.counts_switches());
                let history = self.loops.history(execution);
                // One that is about to end is explored in full, and so is one that changes memory,
                // which is ordinary work.
                let is_nearly_over = rounds / 2 < execution.settings.loops.unroll;
                if runs_on && !((standing.has_trace || is_nearly_over) && history.extensions == 0) {
                    return self.start_alone(execution, cut, Purpose::RunOn);
                }
                (history.rounds_left, history.extensions) = (rounds + 1, history.extensions + 1);
                let is_work = standing.has_trace && history.extensions == 1;
                self.go_on(execution, cut.is_marked, is_work)
            }
            Ruling::Unprobed(age) => {
                let cycle = age.and_then(|age| self.cycle(execution, age));
                self.start_alone(execution, cut, Purpose::Try { cycle })
            }
        }
    }

    /// Gives `None` if that takes a probe. Even a state that repeats is probed, since ported code
    /// can count where the engine does not look.
    fn rule(
        &mut self,
        execution: &Execution,
        repeats: Option<u32>,
        is_unrolled: bool,
    ) -> Option<Ruling> {
        if repeats.is_none() && !is_unrolled {
            return Some(Ruling::GoOn);
        }
        if !ask!(self.can_rewind()) {
            return Some(Ruling::Unprobed(repeats));
        }
        Some(match (self.forecast(execution, repeats.is_some())?, repeats) {
            (Forecast::Endless { counts_elsewhere: false }, Some(age)) => Ruling::Repeats(age),
            _ if !is_unrolled => Ruling::GoOn,
            (Forecast::Endless { .. }, _) => Ruling::Endless,
            (Forecast::Ends(rounds), _) => Ruling::Ends(rounds),
        })
    }

    /// The age of the state that the running thread is in again, if it has left no trace since.
    fn repeated_state(&mut self, execution: &Execution) -> Option<u32> {
        let age = self.loops.history(execution).find_state(&self.run.threads[execution.current])?;
        self.cycle(execution, age).map(|_| age)
    }

    /// The rounds since the state of this age, if they can be cut out.
    fn cycle(&mut self, execution: &Execution, age: u32) -> Option<Round> {
        let start = self.loops.history(execution).after_state(age)?;
        Some(Round::since(execution, &start, Guarantee::SameLocals)).filter(|cycle| {
            cycle.leaves_no_trace(execution)
                && (!cycle.writes || execution.reduces(Reduction::WaitingWrites))
        })
    }

    /// Cuts a loop. Unless it has come round in a `cycle`, that may lose executions.
    pub(super) fn take_to_wait(
        &mut self,
        execution: &mut Execution,
        cut: Cut,
        cycle: Option<Round>,
    ) -> Next {
        if cycle.is_none() {
            execution.limit(match cut.round.has_effect() {
                true => Limit::WaitingRounds,
                false => Limit::SpinLimit(execution.settings.loops.spin_limit),
            });
        }
        self.loops.history(execution).taken_to_wait = Some(cut.source);
        self.cut(execution, Cut { round: cycle.unwrap_or(cut.round), ..cut })
    }
}
