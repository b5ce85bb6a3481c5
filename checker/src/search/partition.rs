//! Searching each key's operations on their own, in parallel.
//!
//! An order of the whole history gives an order of each part, so one refuted part refutes it all.
//! The converse needs real time, so the merged order is only a candidate for the verifier.

use rustc_hash::FxHashMap;

use super::budget::{Budget, Exhausted};
use super::driver::search;
use super::keys::{Schedule, Work, interleave};
use super::outcome::Outcome;
use crate::problem::{Placed, Problem};

/// The operations of each key, if there is more than one part. Reads without a key are left out.
pub(crate) fn split(problem: Problem<'_>) -> Option<Vec<Vec<u32>>> {
    let mut part_of = FxHashMap::default();
    let mut parts: Vec<Vec<u32>> = Vec::new();
    for op in 0..problem.history.len() as u32 {
        match problem.model.partition(op) {
            Some(key) => {
                let part = *part_of.entry(key).or_insert(parts.len());
                parts.resize_with(parts.len().max(part + 1), Vec::new);
                parts[part].push(op);
            }
            None if problem.is_read_only(op) => {}
            None => return None,
        }
    }
    (parts.len() > 1).then_some(parts)
}

/// Searches `parts`. The outcome is a merged order, or the dead end of the part that is returned
/// with it.
pub(crate) fn search_parts(
    problem: Problem<'_>,
    parts: &[Vec<u32>],
    budget: &Budget,
    threads: Option<usize>,
) -> Result<(Outcome, usize), Exhausted> {
    let Problem { history, model, checks_sync, start } = problem;
    let on_any_thread = |part: usize, budget: &Budget| {
        search(Problem { history, model, checks_sync, start: None }, &parts[part], budget)
    };
    let on_this_thread = |part: usize, budget: &Budget| search(problem, &parts[part], budget);
    let schedule = Schedule {
        sizes: parts.iter().map(Vec::len).collect(),
        // A state need not be `Sync`.
        work: match start {
            None => Work::OnAnyThread(&on_any_thread),
            Some(_) => Work::OnThisThread(&on_this_thread),
        },
        fails: |outcome| matches!(outcome, Outcome::Refuted(_)),
        stops_at_a_failure: true,
    };

    let (mut orders, mut exhausted) = (Vec::new(), None);
    for (part, result) in schedule.run(budget, threads).into_iter().enumerate() {
        match result {
            Ok(Outcome::Order(order)) => orders.push(order),
            Ok(refuted) => return Ok((refuted, part)),
            Err(cause) => exhausted = exhausted.or(Some(cause)),
        }
    }
    if let Some(exhausted) = exhausted {
        return Err(exhausted);
    }
    let timed = |placed: Placed| match history.has_times() {
        true => (history.rows()[placed.op as usize].call, placed),
        false => (placed.op.into(), placed),
    };
    let merged = interleave(orders.into_iter().map(|order| order.into_iter().map(timed)));
    Ok((Outcome::Order(merged.collect()), 0))
}
