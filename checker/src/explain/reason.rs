//! The sentence that says what is wrong with a few operations.

use super::shrink::Oracle;
use crate::problem::{Placed, Problem};
use crate::search::Outcome;
use crate::{Access, Discipline, History, Value};

pub(super) struct Diagnosis {
    pub culprit: usize,
    pub unsynchronised: Option<usize>,
    pub sentence: String,
}

impl Diagnosis {
    pub fn of(culprit: u32, sentence: String) -> Self {
        Self { culprit: culprit as usize, unsynchronised: None, sentence }
    }
}

/// `known` is the culprit and the prefix before it, if shrinking has settled them.
pub(super) fn diagnose(
    oracle: &mut Oracle<'_>,
    ops: &[u32],
    known: Option<(u32, &[Placed])>,
) -> Diagnosis {
    let problem = oracle.problem;
    let history = problem.history;
    if let Some((culprit, origin)) = missed_synchronisation(oracle, ops) {
        let sentence = format!(
            "{} without synchronising with {}",
            subject(history, culprit),
            clip(history.describe_call(origin))
        );
        return Diagnosis { culprit, unsynchronised: Some(origin), sentence };
    }

    let (culprit, clause) =
        known.is_none().then(|| misplaced_value(problem, ops)).flatten().unwrap_or_else(|| {
            let dead_end =
                known.map(|(culprit, prefix)| (culprit, prefix.to_vec())).or_else(|| match oracle
                    .search(problem, ops)?
                {
                    Outcome::Refuted(dead_end) => Some((dead_end.culprit, dead_end.prefix)),
                    Outcome::Order(_) => None,
                });
            match dead_end {
                Some((culprit, prefix)) => (culprit as usize, wrong_state(problem, &prefix, ops)),
                None => (
                    last_to_return(history, ops.iter().map(|&op| op as usize)).unwrap_or(0),
                    NO_ORDER.to_owned(),
                ),
            }
        });
    Diagnosis { culprit, unsynchronised: None, sentence: subject(history, culprit) + &clause }
}

const NO_ORDER: &str = ", which no order of these operations allows";

pub(super) fn subject(history: &History, op: usize) -> String {
    let call = clip(history.describe_call(op));
    match history.transient_result_of(op).filter(|_| !history.returns_nothing(op)) {
        Some(result) => format!("{call} returned {}", clip(result.to_string())),
        None => format!("{call} returned"),
    }
}

/// Cuts the middle out of a long text.
pub(super) fn clip(text: String) -> String {
    crate::clip::clip(text, 100)
}

fn last_to_return(history: &History, ops: impl Iterator<Item = usize>) -> Option<usize> {
    ops.max_by_key(|&op| (history.rows()[op].returned, history.rows()[op].ret))
}

/// If only synchronisation stands between `ops` and an order: who failed to synchronise with whom.
fn missed_synchronisation(oracle: &mut Oracle<'_>, ops: &[u32]) -> Option<(usize, usize)> {
    let problem = oracle.problem;
    let lenient =
        problem.history.has_sync().then_some(Problem { checks_sync: false, ..problem })?;
    let Outcome::Order(order) = oracle.search(lenient, ops)? else { return None };
    let mut state = problem.initial();
    let (culprit, refusal) = order
        .into_iter()
        .find_map(|step| Some((step.op, problem.apply(&mut state, step).0.err()?)))?;
    Some((culprit as usize, problem.operation_of(refusal.unsynchronised?)?))
}

/// The usual faults of queues and stacks, in their own words.
fn misplaced_value(problem: Problem<'_>, ops: &[u32]) -> Option<(usize, String)> {
    let history = problem.history;
    let (mut adds, mut removes, mut empties) = (Vec::new(), Vec::new(), Vec::new());
    for op in ops.iter().map(|&op| op as usize) {
        match problem.model.access(op as u32)? {
            Access::Add(value) => adds.push((op, value)),
            Access::Remove(value) => removes.push((op, value)),
            Access::Empty => empties.push(op),
            Access::PendingRemove | Access::Other => return None,
        }
    }
    let discipline = problem.model.discipline()?;
    let inside = if discipline == Discipline::Fifo { "in the queue" } else { "on the stack" };
    let show = |value: &Value| clip(value.to_string());
    let remove_of =
        |value| removes.iter().find(|(_, removed)| *removed == value).map(|(op, _)| *op);
    let outlasts = |value, op| remove_of(value).is_none_or(|remove| history.precedes(op, remove));

    match (&adds[..], &removes[..], &empties[..]) {
        ([], [(remove, _), ..], []) => Some((*remove, ", a value that was never added".to_owned())),
        ([_], [_, _, ..], []) => {
            let last = last_to_return(history, removes.iter().map(|(op, _)| *op))?;
            Some((last, ", a value that was added once and removed more than once".to_owned()))
        }
        ([(add, _)], [(remove, _)], []) if history.precedes(*remove, *add) => {
            Some((*remove, format!(" before {} was called", clip(history.describe_call(*add)))))
        }
        ([(add, value)], _, [empty])
            if history.precedes(*add, *empty) && outlasts(*value, *empty) =>
        {
            Some((*empty, format!(" while {} was {inside}", show(value))))
        }
        (&[first, second], _, []) if first.1 != second.1 => {
            [(first, second), (second, first)].into_iter().find_map(|(taken, other)| {
                let remove = remove_of(taken.1).filter(|&remove| outlasts(other.1, remove))?;
                let (in_the_way, when) = match discipline {
                    Discipline::Fifo => (history.precedes(other.0, taken.0), "before"),
                    Discipline::Lifo => (
                        history.precedes(taken.0, other.0) && history.precedes(other.0, remove),
                        "after",
                    ),
                };
                in_the_way.then(|| {
                    (
                        remove,
                        format!(" while {}, added {when} it, was still {inside}", show(other.1)),
                    )
                })
            })
        }
        _ => None,
    }
}

/// What the culprit should have seen after `prefix`, as far as `ops` show it.
fn wrong_state(problem: Problem<'_>, prefix: &[Placed], ops: &[u32]) -> String {
    let shown = || prefix.iter().copied().filter(|step| ops.binary_search(&step.op).is_ok());
    let state = problem.replay(prefix);
    let last_write = shown().rfind(|step| !problem.is_read_only(step.op));
    let after = last_write
        .map(|step| format!(" after {}", clip(problem.history.describe(step.op as usize))));
    match (state.and_then(|state| state.describe()), after) {
        (Some(state), after) => format!(
            ", but the state was {}{}, and no other order fits",
            clip(state),
            after.unwrap_or_default()
        ),
        (None, Some(after)) => format!(", which the model refuses{after}, and no other order fits"),
        _ => NO_ORDER.to_owned(),
    }
}
