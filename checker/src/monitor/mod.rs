//! O(n log n) monitors for queue and stack histories.
//!
//! They see real time only. A refutation holds for the whole history, since views and other
//! operations can only rule out more orders. An order is a candidate for the verifier.
//!
//! They need to know which addition each removal undoes. Values that were added more than once are
//! therefore left out to refute, and paired by a guess to find an order.

mod instants;
mod judgement;
mod queue;
mod repeats;
mod stack;
mod trace;
mod value_index;

pub(crate) use judgement::Judgement;
use repeats::guess_pairs;
pub(crate) use trace::Reading;
use trace::Trace;

use crate::Discipline;
use crate::problem::Problem;

/// Judges `members`, which is ascending.
pub(crate) fn monitor(problem: Problem<'_>, members: &[u32], reading: Reading) -> Judgement {
    let Some(discipline) = problem.model.discipline() else { return Judgement::Undecided };
    let mut trace = match Trace::new(problem, members, reading) {
        Ok(trace) if problem.history.has_times() => trace,
        Ok(_) => return Judgement::Undecided,
        Err(judgement) => return judgement,
    };
    let judge = if discipline == Discipline::Fifo { queue::judge } else { stack::judge };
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
