//! Shrinking any history, around the point at which its search was stuck.

use rustc_hash::FxHashMap;

use super::shrink::{Oracle, minimise};
use crate::erased::State;
use crate::problem::{Placed, Problem};
use crate::search::DeadEnd;

/// A set larger than this is shrunk further, at the price of changing the state that it leads to.
const SMALL: usize = 24;
/// How many writes are tried as the one that an operation is waiting for, or in another's place.
const LOOKAHEAD: usize = 1024;

/// A few of `members` that cannot be ordered. Settles the culprit of `dead_end` on the way.
pub(super) fn shrink(oracle: &mut Oracle<'_>, members: &[u32], dead_end: &mut DeadEnd) -> Vec<u32> {
    let problem = oracle.problem;
    let (history, rows) = (problem.history, problem.history.rows());
    let mut state = problem.initial();
    let start = state.save();
    if !dead_end.prefix.iter().all(|&step| problem.apply(&mut state, step).0.is_ok()) {
        return members.to_vec();
    }
    let mut placed = vec![false; history.len()];
    dead_end.prefix.iter().for_each(|step| placed[step.op as usize] = true);
    let mut rest: Vec<u32> = members.iter().copied().filter(|&op| !placed[op as usize]).collect();
    rest.sort_by_key(|&op| rows[op as usize].call);

    if !history.has_times() {
        dead_end.culprit = likeliest_culprit(problem, &state, &rest).unwrap_or(dead_end.culprit);
    }
    let culprit = dead_end.culprit;
    // The write whose effect the culprit reports stays, so that the set tells the whole story.
    let (fits_at_first, source) = latest_source(problem, &dead_end.prefix, culprit);
    let awaited = (!fits_at_first && source.is_none())
        .then(|| awaited_write(problem, &state, &rest, culprit))
        .flatten();
    let pinned: Vec<u32> = [culprit].into_iter().chain(awaited).collect();
    rest.retain(|op| !pinned.contains(op) && rows[*op as usize].call <= rows[culprit as usize].ret);

    let operations = |prefix: &[Placed], rest: &[u32]| {
        let mut ops: Vec<u32> =
            prefix.iter().map(|step| step.op).chain(rest.iter().chain(&pinned).copied()).collect();
        ops.sort_unstable();
        ops
    };
    let rest =
        minimise(rest, |rest| oracle.refutes(&operations(&dead_end.prefix, &rest)).then_some(rest));

    let end = state.save();
    // The last write that may be to the culprit's key stays too: it is the one that was missed.
    let key = problem.model.partition(culprit);
    let is_elsewhere =
        |op| key.is_some() && problem.model.partition(op).is_some_and(|it| Some(it) != key);
    let mut writes = dead_end.prefix.iter().filter(|step| !problem.is_read_only(step.op));
    let last_write = writes.rfind(|step| !is_elsewhere(step.op));
    let kept: Vec<u32> = source.into_iter().chain(last_write.map(|step| step.op)).collect();
    let is_faithful = |state: &mut State<'_>, prefix: &mut Vec<Placed>, same_state: bool| {
        // What depended on the operations just taken out goes with them.
        state.load(start);
        prefix.retain(|&step| problem.apply(state, step).0.is_ok());
        kept.iter().all(|&op| prefix.iter().any(|step| step.op == op))
            && (!same_state || state.is_at(end))
    };
    let mut prefix = dead_end.prefix.clone();
    for same_state in [true, false] {
        if !same_state && prefix.len() <= SMALL {
            break;
        }
        prefix = minimise(prefix, |mut prefix| {
            if !oracle.afford(prefix.len() / 4) {
                return None;
            }
            (is_faithful(&mut state, &mut prefix, same_state)
                && oracle.refutes(&operations(&prefix, &rest)))
            .then_some(prefix)
        });
    }

    // Where each write needs the one before, as with versions, the two that matter must do.
    if prefix.len() > SMALL && source.is_some() {
        let ends: Vec<Placed> =
            prefix.iter().copied().filter(|step| kept.contains(&step.op)).collect();
        if oracle.refutes(&operations(&ends, &rest)) {
            return operations(&ends, &rest);
        }
    }

    // Of several writes that leave the same in one part of the state, it is the last that counts.
    if prefix.len() <= SMALL {
        is_faithful(&mut state, &mut prefix, false);
        let reached = state.save();
        let position_of: FxHashMap<u32, usize> =
            dead_end.prefix.iter().map(|step| step.op).zip(0..).collect();
        for early in prefix.clone().into_iter().rev().filter(|step| !kept.contains(&step.op)) {
            let later = dead_end.prefix[position_of[&early.op] + 1..].iter().rev().take(LOOKAHEAD);
            let replaced = later.filter(|late| !problem.is_read_only(late.op)).find_map(|late| {
                let mut other = prefix.clone();
                *other.iter_mut().find(|step| **step == early && !prefix.contains(late))? = *late;
                other.sort_by_key(|step| position_of[&step.op]);
                let is_as_good = is_faithful(&mut state, &mut other, false)
                    && other.len() == prefix.len()
                    && state.is_at(reached)
                    && oracle.refutes(&operations(&other, &rest));
                is_as_good.then_some(other)
            });
            prefix = replaced.unwrap_or(prefix);
        }
    }
    let operations = operations(&prefix, &rest);
    if dead_end.certain || oracle.refutes(&operations) { operations } else { members.to_vec() }
}

fn fits(problem: Problem<'_>, state: &mut State<'_>, op: u32) -> bool {
    let lenient = Problem { checks_sync: false, ..problem };
    if problem.is_read_only(op) {
        lenient.fit(state, op).is_ok()
    } else {
        lenient.fit(&mut state.fork(), op).is_ok()
    }
}

/// Whether `op` fits the initial state, and if not, the last write of `prefix` that made it fit.
fn latest_source(problem: Problem<'_>, prefix: &[Placed], op: u32) -> (bool, Option<u32>) {
    /// Trying a write costs a copy of the state, so it is tried only this near the end.
    const LOOKBACK: usize = 4096;
    let mut state = problem.initial();
    if fits(problem, &mut state, op) {
        return (true, None);
    }
    let skipped = if problem.is_read_only(op) { 0 } else { prefix.len().saturating_sub(LOOKBACK) };
    let (mut source, mut fitted) = (None, false);
    for (index, &step) in prefix.iter().enumerate() {
        if problem.apply(&mut state, step).0.is_ok()
            && index >= skipped
            && !problem.is_read_only(step.op)
        {
            let fits_now = fits(problem, &mut state, op);
            if fits_now && !fitted {
                source = Some(step.op);
            }
            fitted = fits_now;
        }
    }
    (false, source)
}

/// A write among `rest` after which `op` would fit.
fn awaited_write(problem: Problem<'_>, state: &State<'_>, rest: &[u32], op: u32) -> Option<u32> {
    let writes = rest.iter().copied().filter(|&write| write != op && !problem.is_read_only(write));
    writes.take(LOOKAHEAD).find(|&write| {
        let mut state = state.fork();
        problem.fit(&mut state, write).is_ok() && fits(problem, &mut state, op)
    })
}

/// Without times every thread is stuck alike, but one that waits for another's write is innocent.
fn likeliest_culprit(problem: Problem<'_>, state: &State<'_>, rest: &[u32]) -> Option<u32> {
    let history = problem.history;
    let mut seen = vec![false; history.threads()];
    let returned = rest.iter().copied().filter(|&op| history.rows()[op as usize].returned);
    let heads: Vec<u32> = returned
        .filter(|&op| !std::mem::replace(&mut seen[history.thread_of(op as usize)], true))
        .collect();
    let ready = heads
        .iter()
        .copied()
        .filter(|&op| !heads.iter().any(|&other| history.precedes(other as usize, op as usize)));
    ready.min_by_key(|&op| {
        let only_unsynchronised = fits(problem, &mut state.fork(), op);
        (!only_unsynchronised, awaited_write(problem, state, rest, op).is_some())
    })
}
