//! Loops that retry and loops that wait.

use super::scheduler::scheduler;
use super::threads::block;
use crate::execution::current::{step, with};
use crate::execution::{Deed, Execution, Lesson, Round, RoundStart, Status, Wait};
use crate::reductions::Reduction;
use crate::search::{self, Ending};
use crate::site::Source;

/// Starts the first round of a loop that cannot end until another thread writes.
#[inline]
pub fn start_waiting() -> RoundStart {
    with(|execution| {
        execution.thread_mut().may_yield = true;
        execution.round_start()
    })
}

/// Ends a round of a waiting loop, which began at `start` if that is known.
pub fn spin(start: Option<RoundStart>, source: Source) {
    let fruitless = step(|execution| {
        // A loop that reads no atomic of ours must still run out of steps.
        let now = execution.tick().time;
        execution.thread_mut().take_break(now);
        execution.branch();
        let round =
            review(execution, &start.unwrap_or(execution.thread().last_hint), Promise::SameLocals);
        execution.deeds.push((execution.current, Deed::Hint));
        if round.watch.is_empty() {
            return None;
        }
        execution.thread_mut().last_hint = execution.round_start();
        if round.has_effect()
            && execution.reduces(Reduction::Interleavings)
            && !execution.reduces(Reduction::WaitingWrites)
        {
            return None;
        }
        let ending = if start.is_some() && !round.has_effect() || execution.repeats(&round) {
            if start.is_some() { Ending::Marked } else { Ending::Hinted }
        } else if round.has_effect() && is_searching(execution) && execution.resembles(&round) {
            Ending::Similar
        } else {
            return None;
        };
        Some((round, ending))
    });
    if search::end_turn() {
        let repeated =
            fruitless.filter(|(round, ending)| *ending != Ending::Similar && !round.spurious);
        match repeated {
            Some((round, _)) => wait_for_change(&round, source),
            None => block(Status::Runnable),
        }
    } else if let Some((round, ending)) = fruitless {
        end_fruitless(&round, ending, source);
    } else if scheduler().is_none() {
        search::step_aside();
    }
}

fn wait_for_change(round: &Round, source: Source) {
    with(|execution| {
        execution.thread_mut().wait = if round.has_effect() { Wait::Writing } else { Wait::Reading }
    });
    block(Status::Spinning(round.watch.clone(), source));
}

fn is_searching(execution: &Execution) -> bool {
    execution.reduces(Reduction::Interleavings) && !execution.coasts()
}

/// What a marked loop promises about its failed rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Promise {
    /// A failed round leaves the thread's own variables as they were.
    SameLocals,
    /// That, but it may keep a node that the next round would otherwise have allocated.
    KeepsNode,
    /// As the first, and a write that the round takes back matters only to a thread that reads it at once.
    TakesBack,
}

/// Starts a round of a loop that retries. `failed` is where the one before it began, if any did.
pub fn start_round(failed: Option<RoundStart>, promise: Promise, source: Source) -> RoundStart {
    if let Some(round) =
        failed.and_then(|start| with(|execution| erasable(execution, &start, promise)))
    {
        end_fruitless(&round, Ending::Retried, source);
    }
    with(|execution| {
        execution.thread_mut().may_yield |= execution.settings.rounds_wait;
        execution.round_start()
    })
}

fn erasable(execution: &mut Execution, start: &RoundStart, promise: Promise) -> Option<Round> {
    if !execution.reduces(Reduction::RetryRounds) {
        return None;
    }
    let round = review(execution, start, promise);
    if round.hinted && !execution.settings.rounds_wait && search::is_bounded() {
        execution.learn(Lesson::RoundsWait);
    }
    let is_undone =
        || promise == Promise::TakesBack && !execution.coasts() && execution.is_undone(&round);
    (!round.opaque && !round.watch.is_empty() && (!round.writes || is_undone())).then_some(round)
}

/// Says that if this thread's next compare-and-swap fails, so does the round that began at
/// `start`, with no further step on shared memory. `None` takes that back.
pub fn decide_round(round: Option<(&RoundStart, Promise)>) {
    with(|execution| {
        let applies = execution.reduces(Reduction::RetryRounds)
            && execution.reduces(Reduction::FailingReads)
            && !execution.coasts();
        let is_idle = |(start, promise)| !review(execution, start, promise).has_effect();
        execution.thread_mut().decisive = applies && round.is_some_and(is_idle);
    });
}

fn review(execution: &Execution, start: &RoundStart, promise: Promise) -> Round {
    let mut round = execution.review(start);
    round.opaque |= round.allocates && promise != Promise::KeepsNode;
    round
}

fn end_fruitless(round: &Round, ending: Ending, source: Source) {
    if with(|execution| is_searching(execution)) && !search::end_fruitless(round, ending) {
        return;
    }
    if round.spurious || ending == Ending::Similar || ending == Ending::Retried && round.writes {
        return;
    }
    if !with(|execution| execution.is_outdated(&round.watch)) {
        wait_for_change(round, source);
    }
    scheduler().inspect(|scheduler| scheduler.catch_up(&round.watch));
    with(|execution| execution.catch_up(&round.watch));
}
