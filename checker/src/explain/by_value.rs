//! Shrinking a queue or stack history by whole values.

use rustc_hash::{FxHashMap, FxHashSet};

use super::shrink::{Oracle, minimise};
use crate::monitor::{Judgement, Reading, monitor};
use crate::problem::{Placed, Problem};
use crate::search::Outcome;
use crate::{Access, Value, rules};

/// What goes or stays together.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Unit<'a> {
    Value(&'a Value),
    Empty(u32),
}

fn access<'a>(problem: Problem<'a>, op: u32) -> Option<Access<'a>> {
    problem.model.access(op)
}

fn unit_of(problem: Problem<'_>, op: u32) -> Option<Unit<'_>> {
    match access(problem, op)? {
        Access::Add(value) | Access::Remove(value) => Some(Unit::Value(value)),
        Access::Empty => Some(Unit::Empty(op)),
        Access::PendingRemove | Access::Other => None,
    }
}

/// A few of the values and empty answers of `suspects` that cannot be ordered, if there are any.
pub(super) fn shrink(
    oracle: &mut Oracle<'_>,
    members: &[u32],
    suspects: &[u32],
) -> Option<Vec<u32>> {
    let problem = oracle.problem;
    problem.model.discipline()?;
    let rows = problem.history.rows();
    let mut pending = Vec::new();
    for &op in members {
        pending.extend((access(problem, op)? == Access::PendingRemove).then_some(op));
    }
    pending.sort_by_key(|&op| rows[op as usize].call);

    let wanted: FxHashSet<Unit<'_>> =
        suspects.iter().filter_map(|&op| unit_of(problem, op)).collect();
    let mut index_of = FxHashMap::default();
    let mut groups: Vec<Vec<u32>> = Vec::new();
    for &op in members {
        if let Some(unit) = unit_of(problem, op).filter(|unit| wanted.contains(unit)) {
            let index = *index_of.entry(unit).or_insert(groups.len());
            groups.resize_with(groups.len().max(index + 1), Vec::new);
            groups[index].push(op);
        }
    }
    let operations = |units: &[usize]| {
        with_pending(
            problem,
            units.iter().flat_map(|&unit| &groups[unit]).copied().collect(),
            &pending,
        )
    };
    let mut attempt = |units: Vec<usize>| {
        (oracle.afford(0) && oracle.refutes(&operations(&units))).then_some(units)
    };
    let units = attempt((0..groups.len()).collect())?;
    Some(operations(&minimise(units, attempt)))
}

/// Adds the `pending` removals that could be of any use to `ops`, and sorts them.
fn with_pending(problem: Problem<'_>, mut ops: Vec<u32>, pending: &[u32]) -> Vec<u32> {
    let (history, rows) = (problem.history, problem.history.rows());
    if !pending.is_empty() {
        let count = |wanted: fn(Access<'_>) -> bool| {
            ops.iter().filter(|&&op| access(problem, op).is_some_and(wanted)).count()
        };
        let leftovers = count(|access| matches!(access, Access::Add(_)))
            .saturating_sub(count(|access| matches!(access, Access::Remove(_))));
        let end = ops
            .iter()
            .map(|&op| rows[op as usize])
            .filter(|row| row.returned)
            .map(|row| row.ret)
            .max();
        // By real time alone, an earlier call can do whatever a later one can.
        let most = if history.has_views() && leftovers > 0 { pending.len() } else { leftovers };
        ops.extend(pending.iter().take(most).filter(|&&op| Some(rows[op as usize].call) <= end));
    }
    ops.sort_unstable();
    ops
}

/// Follows up a monitor's refutation: the operations of the earliest fault, and the order that gets
/// furthest in time.
pub(super) fn earliest_fault(
    oracle: &mut Oracle<'_>,
    members: &[u32],
    suspects: &[u32],
) -> (Vec<u32>, Vec<Placed>) {
    let problem = oracle.problem;
    let rows = problem.history.rows();
    let found = shrink(oracle, members, suspects)
        .or_else(|| shrink(oracle, members, members))
        .unwrap_or_else(|| members.to_vec());
    if !problem.history.has_times() {
        let Some(Outcome::Refuted(dead_end)) = oracle.search(problem, members) else {
            return (found, Vec::new());
        };
        return (found, dead_end.prefix);
    }

    let mut returns: Vec<u64> = members
        .iter()
        .map(|&op| rows[op as usize])
        .filter(|row| row.returned)
        .map(|row| row.ret)
        .collect();
    returns.sort_unstable();
    returns.dedup();
    // Everything that returns before `returns[valid]` has an order, and at `invalid` none was found.
    let (mut valid, mut invalid) = (0, returns.len());
    let (mut order, mut earlier_suspects) = (Vec::new(), Vec::new());
    // One fault is the common case, and then the cutoff is one of the returns that it involves.
    let around = |&op: &u32| {
        let index = returns.partition_point(|&ret| ret < rows[op as usize].ret);
        [index.saturating_sub(64), index, index + 1]
    };
    let mut guesses: Vec<usize> = found.iter().flat_map(around).collect();
    guesses.sort_unstable();
    while valid + 1 < invalid {
        guesses.retain(|&guess| valid < guess && guess < invalid);
        let middle = guesses.get(guesses.len() / 2).copied().unwrap_or(valid.midpoint(invalid));
        if !oracle.afford(middle) {
            break;
        }
        match monitor(
            problem,
            members,
            Reading { order_ties: false, cutoff: Some(returns[middle]) },
        ) {
            Judgement::Order(ops) => (valid, order) = (middle, ops),
            Judgement::Refuted(ops) => (invalid, earlier_suspects) = (middle, ops),
            Judgement::Evident(_) | Judgement::Undecided => invalid = middle,
        }
    }

    // One wrong result often makes two faults at once, and the smaller says more.
    let under_way =
        |ops: &[u32]| ops.iter().all(|&op| Some(&rows[op as usize].call) <= returns.get(valid));
    let earlier = shrink(oracle, members, &earlier_suspects)
        .filter(|earlier| earlier.len() < found.len() || !under_way(&found));
    (earlier.unwrap_or(found), valid_part(problem, &order))
}

/// The monitor knows nothing of views, capacities and other operations. This keeps of its `order`
/// what holds in spite of them.
pub(super) fn valid_part(problem: Problem<'_>, order: &[u32]) -> Vec<Placed> {
    let history = problem.history;
    let mut state = problem.initial();
    let mut returned = vec![0; history.threads()];
    let mut in_order = vec![false; history.len()];
    order.iter().for_each(|&op| in_order[op as usize] = true);
    let left_out = history.rows().iter().zip(in_order).filter(|(_, in_order)| !in_order);
    let horizon = left_out.map(|(row, _)| row.ret).min().unwrap_or(u64::MAX);
    let holds = |step: &Placed| {
        let row = history.rows()[step.op as usize];
        let ready = row.call <= horizon
            && returned[row.thread as usize] >= row.rank
            && history
                .after_of(step.op as usize)
                .iter()
                .zip(&returned)
                .all(|(needed, placed)| needed <= placed);
        returned[row.thread as usize] += u32::from(row.returned);
        ready && problem.apply(&mut state, *step).0.is_ok()
    };
    let draft = || order.iter().map(|&op| Placed { op, choice: 0 });
    let direct: Vec<Placed> = draft().take_while(holds).collect();
    if direct.len() == order.len() {
        return direct;
    }
    std::cmp::max_by_key(direct, rules::follow(problem, &draft().collect::<Vec<_>>()), Vec::len)
}
