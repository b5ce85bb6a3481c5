//! O(n log n) monitors for the histories of queues, stacks, growing sets and counters.
//!
//! They see real time only. A refutation holds for the whole history, since views and other
//! operations can only rule out more orders. An order is a candidate for the verifier.
//!
//! Those of queues and stacks need to know which addition each removal undoes. Values that were added more than once are
//! therefore left out to refute, and paired by a guess to find an order.

mod counter;
mod drains;
mod instants;
mod judgement;
mod queue;
mod repeats;
mod set;
mod stack;
mod trace;
mod value_index;

pub(crate) use judgement::{Cause, Evidence, Judgement};
use repeats::guess_pairs;
pub(crate) use trace::Reading;
use trace::Trace;

use crate::Discipline;
use crate::problem::Problem;

/// Judges `members`, which is ascending.
pub(crate) fn monitor(problem: Problem<'_>, members: &[u32], reading: Reading) -> Judgement {
    match problem.model.discipline() {
        Some(discipline) => judge_container(problem, discipline, members, reading),
        None if problem.history.has_times() => set::judge(problem, members)
            .or_else(|| counter::judge(problem, members))
            .unwrap_or(Judgement::Undecided),
        None => Judgement::Undecided,
    }
}

fn judge_container(
    problem: Problem<'_>,
    discipline: Discipline,
    members: &[u32],
    reading: Reading,
) -> Judgement {
    let mut trace = match Trace::new(problem, members, reading) {
        Ok(trace) if problem.history.has_times() => trace,
        Ok(_) => return Judgement::Undecided,
        Err(judgement) => return judgement,
    };
    let has_drains = discipline == Discipline::Fifo && problem.history.has_ties();
    let drains = match has_drains.then(|| drains::narrow(problem.history, &mut trace)).transpose() {
        Ok(drains) => drains.unwrap_or_default(),
        Err(judgement) => return judgement,
    };
    let judge = if discipline == Discipline::Fifo { queue::judge } else { stack::judge };
    let judge = |trace: &Trace| match judge(trace) {
        Judgement::Order(order) => Judgement::Order(drains::restore(&drains, order)),
        judgement => judgement,
    };
    let judgement = judge(&trace);
    if trace.repeats.is_empty() || matches!(judgement, Judgement::Refuted(_)) {
        return judgement;
    }
    let Some(guessed) =
        guess_pairs(std::mem::take(&mut trace.repeats), discipline, trace.instants - 1)
    else {
        return Judgement::Undecided;
    };
    trace.items.extend(guessed);
    match judge(&trace) {
        Judgement::Refuted(_) => Judgement::Undecided,
        judgement => judgement,
    }
}
