//! Loops that retry because another thread got ahead. A marked one is cut at a round that fails
//! without effect. One without a mark is explored in full, unless `retries` bounds it.

use super::round::{Guarantee, Round, RoundStart};
use super::{Cut, Next, carry_out};
use crate::access::Access;
use crate::execution::Execution;
use crate::gate;
use crate::limit::Limit;
use crate::model::LocationId;
use crate::reductions::Reduction;
use crate::search::policy::{Note, Then};
use crate::search::state::{Search, with};
use crate::site::Source;

/// Starts a round of a marked loop. `failed` is where the one before it began, if any did.
pub(crate) fn start_round(
    failed: Option<RoundStart>,
    guarantee: Guarantee,
    source: Source,
) -> RoundStart {
    if let Some(start) = failed {
        gate::enter(|top| {
            carry_out(with(|search, execution| {
                search.run.thread(execution).top = top;
                search.end_failed_round(execution, &start, guarantee, source)
            }));
        });
    }
    with(|search, execution| {
        search.note(execution, Note::RetryRound { follows_hint: false });
        search.enter_round(execution, Some(source));
        RoundStart::with_nodes(execution)
    })
}

/// Says that the running thread's next compare-and-swap decides the round that began at `start`.
pub(crate) fn decide_round(round: Option<(&RoundStart, Guarantee)>) {
    with(|search, execution| {
        let applies = execution.reduces(Reduction::RetryRounds)
            && execution.reduces(Reduction::FailingReads)
            && search.run.makes_choices();
        let is_idle = |(start, guarantee)| !Round::since(execution, start, guarantee).has_effect();
        search.run.thread(execution).is_decisive = applies && round.is_some_and(is_idle);
    });
}

/// Cuts a loop without a mark if this access is a retry, and the run has had as many as it may.
#[cold]
pub(in crate::search) fn bound_retries(location: LocationId, access: &Access, source: Source) {
    if matches!(access, Access::Exchange(_)) {
        // A thread that is only finishing has no reason to wait.
        if let Next::Cut(Then::Freeze, _) =
            with(|search, it| search.before_exchange(it, location, source))
        {
            carry_out(Next::Switch);
        }
    }
}

impl Search {
    fn has_hinted_since(&self, execution: &Execution, start: &RoundStart) -> bool {
        self.loops.histories.get(execution.current).is_some_and(|it| it.hinted_at.0 > start.time)
    }

    fn end_failed_round(
        &mut self,
        execution: &mut Execution,
        start: &RoundStart,
        guarantee: Guarantee,
        source: Source,
    ) -> Next {
        if !execution.reduces(Reduction::RetryRounds) || self.loops.runs_alone() {
            return Next::GoOn;
        }
        if self.has_hinted_since(execution, start) {
            self.note(execution, Note::RetryRound { follows_hint: true });
        }
        let round = Round::since(execution, start, guarantee);
        let is_undone = || {
            guarantee == Guarantee::TakesBack
                && self.run.makes_choices()
                && round.is_undone(execution)
        };
        if round.is_opaque || round.watch.is_empty() || round.writes && !is_undone() {
            return Next::GoOn;
        }
        self.cut(execution, Cut { round, waits: false, is_marked: true, source })
    }

    /// A retry is a compare-and-swap at the line, location and stack depth of the thread's last one,
    /// which failed, with no effect and no spin hint since.
    fn before_exchange(
        &mut self,
        execution: &mut Execution,
        location: LocationId,
        source: Source,
    ) -> Next {
        let is_searching = self.run.makes_choices() && execution.reduces(Reduction::Interleavings);
        let Some(most) = execution.settings.loops.retries.filter(|_| is_searching) else {
            return Next::GoOn;
        };
        let place = (std::ptr::from_ref(source).addr(), location, self.run.thread(execution).top);
        let history = self.loops.history(execution);
        let last = history.last_exchange.replace((place, RoundStart::with_nodes(execution)));
        let round = last
            .filter(|(last, start)| *last == place && !self.has_hinted_since(execution, start))
            .map(|(_, start)| Round::since(execution, &start, Guarantee::SameLocals))
            .filter(|round| !round.has_effect() && !self.loops.runs_alone())
            .filter(|round| {
                round.own_events(execution).next().is_some_and(|it| it.failed.is_some())
            });
        match round {
            Some(round) if self.loops.retries == most => {
                execution.limit(Limit::Retries(most));
                self.cut(execution, Cut { round, waits: false, is_marked: false, source })
            }
            _ => {
                self.loops.retries += u32::from(round.is_some());
                Next::GoOn
            }
        }
    }
}
