//! O(n log n) monitors for queue and stack histories whose added values are distinct.
//!
//! They see real time only. A refutation holds for the whole history, since views and other
//! operations can only rule out more orders. An order is a candidate for the verifier.

mod instants;
mod queue;
mod stack;
mod trace;

pub(crate) use trace::Reading;
use trace::Trace;

use crate::Discipline;
use crate::problem::Problem;

pub(crate) enum Finding {
    /// An order of the operations that the monitor understands.
    Order(Vec<u32>),
    /// No order exists, very likely because of these operations and the others on their values.
    Refuted(Vec<u32>),
    Undecided,
}

/// Judges `members`, which is ascending.
pub(crate) fn monitor(problem: Problem<'_>, members: &[u32], reading: Reading) -> Finding {
    let Some(discipline) = problem.model.discipline() else { return Finding::Undecided };
    match (Trace::new(problem, members, reading), discipline) {
        (Err(finding), _) => finding,
        _ if !problem.history.has_times() => Finding::Undecided,
        (Ok(trace), Discipline::Fifo) => queue::judge(&trace),
        (Ok(trace), Discipline::Lifo) => stack::judge(&trace),
    }
}
