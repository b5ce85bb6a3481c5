//! Searching each key's operations on their own, in parallel.
//!
//! An order of the whole history gives an order of each part, so one refuted part refutes it all.
//! The converse needs real time, so the merged order is only a candidate for the verifier.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::budget::{Budget, Exhausted};
use super::outcome::{DeadEnd, Outcome};
use super::turns::Search;
use crate::problem::{Placed, Problem};
use crate::threads;

/// Below this many operations, threads start only for parts that turn out to be hard.
const WORTH_THREADS: usize = 20_000;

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

/// What a set of parts came to.
#[derive(Default)]
struct Results {
    orders: Vec<(usize, Vec<Placed>)>,
    refuted: Option<(usize, DeadEnd)>,
    exhausted: Option<Exhausted>,
}

impl Results {
    fn record(&mut self, part: usize, outcome: Outcome) {
        match outcome {
            Outcome::Order(order) => self.orders.push((part, order)),
            Outcome::Refuted(dead_end) => self.refuted = Some((part, dead_end)),
        }
    }
}

/// Searches `parts`. The outcome is a merged order, or the dead end of the part that is returned
/// with it.
pub(crate) fn search_parts(
    problem: Problem<'_>,
    parts: &[Vec<u32>],
    budget: &Budget,
    threads: Option<usize>,
) -> Result<(Outcome, usize), Exhausted> {
    let mut results = Results::default();
    let mut hard: Vec<usize> = (0..parts.len()).collect();
    if problem.history.len() < WORTH_THREADS {
        hard.retain(|&part| {
            let pending = results
                .refuted
                .is_none()
                .then(|| Search::new(problem, &parts[part], budget).advance());
            match pending {
                Some(Ok(Some(outcome))) => results.record(part, outcome),
                Some(_) => return true,
                None => {}
            }
            false
        });
    }

    if results.refuted.is_none() && !hard.is_empty() {
        let (next, stop) = (AtomicUsize::new(0), AtomicBool::new(false));
        let take = || hard.get(next.fetch_add(1, Relaxed)).map(|&part| (part, &parts[part][..]));
        let work = || take_turns(problem, take, budget, &stop);
        for share in threads::run_on(threads, hard.len(), work) {
            results.orders.extend(share.orders);
            results.refuted = results
                .refuted
                .take()
                .into_iter()
                .chain(share.refuted)
                .min_by_key(|(part, _)| *part);
            results.exhausted = results.exhausted.or(share.exhausted);
        }
    }

    match results {
        Results { refuted: Some((part, dead_end)), .. } => Ok((Outcome::Refuted(dead_end), part)),
        Results { exhausted: Some(exhausted), .. } => Err(exhausted),
        Results { orders, .. } => Ok((Outcome::Order(merge(problem, orders)), 0)),
    }
}

/// Advances its searches in turn, so that a hard part cannot hide an easy refutation.
fn take_turns<'a>(
    problem: Problem<'_>,
    take: impl Fn() -> Option<(usize, &'a [u32])>,
    budget: &Budget,
    stop: &AtomicBool,
) -> Results {
    let mut results = Results::default();
    let mut running = VecDeque::new();
    while !stop.load(Relaxed) {
        running.extend(take().map(|(part, members)| (part, Search::new(problem, members, budget))));
        let Some((part, mut search)) = running.pop_front() else { break };
        match search.advance() {
            Ok(Some(outcome)) => results.record(part, outcome),
            Ok(None) => running.push_back((part, search)),
            // Dropping this search gives its memory to the others, which may yet refute.
            Err(exhausted) => results.exhausted = Some(exhausted),
        }
        if results.refuted.is_some()
            || results.exhausted.is_some_and(|budget| budget != Exhausted::Memory)
        {
            stop.store(true, Relaxed);
        }
    }
    results
}

/// Lets each operation take effect at the latest call so far in its own part.
fn merge(problem: Problem<'_>, mut orders: Vec<(usize, Vec<Placed>)>) -> Vec<Placed> {
    let history = problem.history;
    orders.sort_unstable_by_key(|(part, _)| *part);
    let mut timed = Vec::with_capacity(history.len());
    for (_, order) in orders {
        let mut time = 0;
        timed.extend(order.into_iter().map(|placed| {
            time = time.max(if history.has_times() {
                history.rows()[placed.op as usize].call
            } else {
                placed.op.into()
            });
            (time, placed)
        }));
    }
    timed.sort_by_key(|&(time, _)| time);
    timed.into_iter().map(|(_, placed)| placed).collect()
}
