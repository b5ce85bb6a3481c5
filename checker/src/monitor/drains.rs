//! Calls that remove several values from a queue, in an order that the times do not show.
//!
//! The values must have been added in that order too, which narrows their spans until none starts
//! or ends before an earlier one's. Any two that the monitor then puts in the wrong order can swap
//! places.

use rustc_hash::FxHashMap;

use super::judgement::Judgement;
use super::trace::Trace;
use crate::History;

/// The steps of one call.
#[derive(Default)]
pub(super) struct Drain {
    /// The addition and the removal of each value, in the order of the removals.
    values: Vec<[u32; 2]>,
    /// The step that then found the queue empty.
    empty: Option<u32>,
}

/// Finds the drains of `trace`, and narrows their spans. That alone may refute it.
pub(super) fn narrow(history: &History, trace: &mut Trace) -> Result<Vec<Drain>, Judgement> {
    let is_step = |op: u32| history.continues(op as usize) || history.continues(op as usize + 1);
    let end = trace.instants - 1;
    let removals =
        trace.items.iter().zip(0..).filter_map(|(item, index)| Some((item.remove?, Ok(index))));
    let empties = trace.empties.iter().zip(0..).map(|(&span, index)| (span, Err(index)));
    // Each step with the index of its item, or else of its empty answer.
    let mut steps: Vec<(u32, Result<usize, usize>)> = removals
        .chain(empties)
        .filter(|(span, _)| span.last < end && is_step(span.op))
        .map(|(span, index)| (span.op, index))
        .collect();
    steps.sort_unstable();

    let call_of = |op: u32| (history.thread_of(op as usize), history.rows()[op as usize].call);
    let mut drains = Vec::new();
    for steps in steps.chunk_by(|a, b| call_of(a.0) == call_of(b.0) && a.1.is_ok()) {
        let items = || steps.iter().filter_map(|&(_, index)| index.ok());
        let mut drain = Drain::default();
        // The latest start among the additions so far, and that addition.
        let mut latest = (0, 0);
        for index in items() {
            let item = &mut trace.items[index];
            if item.add.last < latest.0 {
                return Err(Judgement::Refuted(vec![latest.1, item.add.op]));
            }
            latest = latest.max((item.add.first, item.add.op));
            item.add.first = latest.0;
            drain.values.extend(item.remove.map(|remove| [item.add.op, remove.op]));
        }
        let mut earliest = u32::MAX;
        for index in items().rev() {
            earliest = earliest.min(trace.items[index].add.last);
            trace.items[index].add.last = earliest;
        }
        if let Some(&(op, Err(index))) = steps.last() {
            trace.empties[index].first = trace.empties[index].first.max(latest.0);
            drain.empty = Some(op);
        }
        drains.push(drain);
    }
    Ok(drains)
}

/// Gives each drain's values its places in `order` in their own order. Those that come after its
/// empty answer move to just before that, where they disturb nothing.
pub(super) fn restore(drains: &[Drain], mut order: Vec<u32>) -> Vec<u32> {
    if drains.is_empty() {
        return order;
    }
    let position_of: FxHashMap<u32, usize> = order.iter().copied().zip(0..).collect();
    let mut places: Vec<(usize, usize)> = (0..order.len()).map(|at| (at, usize::MAX)).collect();
    for drain in drains {
        let empty = drain.empty.and_then(|empty| position_of.get(&empty).copied());
        for side in 0..2 {
            let mut positions: Vec<usize> = drain
                .values
                .iter()
                .filter_map(|value| position_of.get(&value[side]).copied())
                .collect();
            positions.sort_unstable();
            for (index, (value, at)) in drain.values.iter().zip(positions).enumerate() {
                order[at] = value[side];
                if let Some(empty) = empty.filter(|&empty| empty < at) {
                    places[at] = (empty, 2 * index + side);
                }
            }
        }
    }
    let mut placed: Vec<_> = places.into_iter().zip(order).collect();
    placed.sort_unstable();
    placed.into_iter().map(|(_, op)| op).collect()
}
