//! The queue monitor: one pass that adds as late and removes as early as it can.
//!
//! A value joins the queue when one of its two operations is about to return. Before it go the
//! values, among those being added, whose removal returns before its own is called. If a removal
//! would then miss its last instant, two values were added in one order and removed in the other. If an
//! empty answer would, some value was certainly present at each of its instants.
//!
//! Pending removals go to the leftovers, earliest call to earliest return, which is the best
//! assignment for both conditions. So the monitor is exact.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::judgement::Judgement;
use super::trace::{Span, Trace};
use crate::buckets::Buckets;

/// The removal of a value that stays for ever.
const NEVER: Span = Span { op: u32::MAX, first: u32::MAX, last: u32::MAX };

pub(super) fn judge(trace: &Trace) -> Judgement {
    let Trace { items, instants, .. } = trace;
    let removes = removals(trace);
    let indices = || 0..items.len() as u32;
    let opening =
        Buckets::new(*instants, indices().map(|item| (items[item as usize].add.first, item)));
    let due = |item: u32| items[item as usize].add.last.min(removes[item as usize].last);
    let forced = Buckets::new(*instants, indices().map(|item| (due(item), item)));
    let empties = Buckets::new(*instants, trace.empties.iter().map(|&span| (span.first, span)));

    let mut order = Vec::with_capacity(2 * items.len() + trace.empties.len());
    // Values being added and not yet in the queue, by the return of their removal.
    let mut open = BinaryHeap::new();
    let mut added = vec![false; items.len()];
    let mut queue = VecDeque::new();
    let mut waiting_empties: Vec<Span> = Vec::new();
    let mut most_urgent_empty: Option<Span> = None;
    let refuted = |ops: Vec<u32>| {
        Judgement::Refuted(ops.into_iter().chain(trace.competing_leftovers()).collect())
    };
    let drain = |queue: &mut VecDeque<u32>, order: &mut Vec<u32>, now| {
        while let Some(item) = queue.pop_front_if(|item| removes[*item as usize].first <= now) {
            order.push(removes[item as usize].op);
        }
    };
    // The latest call among the removals of all values that have joined, and that value.
    let mut slowest = (0, 0);

    for now in 0..instants - u32::from(trace.open_ended) {
        drain(&mut queue, &mut order, now);
        waiting_empties.extend(empties.at(now));
        most_urgent_empty =
            most_urgent_empty.iter().chain(empties.at(now)).copied().min_by_key(|span| span.last);
        if queue.is_empty() {
            order.extend(waiting_empties.drain(..).map(|span| span.op));
            most_urgent_empty = None;
        } else if let Some(empty) = most_urgent_empty.filter(|span| span.last == now) {
            let mut ops = trace.cover(items.iter().copied(), empty.first, empty.last);
            ops.push(empty.op);
            return refuted(ops);
        }

        open.extend(
            opening.at(now).iter().map(|&item| Reverse((removes[item as usize].last, item))),
        );
        for &cause in forced.at(now) {
            while !added[cause as usize] {
                let must_precede = |top: &Reverse<(u32, u32)>| {
                    added[top.0.1 as usize] || top.0.0 < removes[cause as usize].first
                };
                let item = if open.peek().is_some_and(must_precede) {
                    open.pop().map_or(cause, |top| top.0.1)
                } else {
                    cause
                };
                if std::mem::replace(&mut added[item as usize], true) {
                    continue;
                }
                let remove = removes[item as usize];
                if remove.last < slowest.0 {
                    return refuted(vec![
                        items[slowest.1 as usize].add.op,
                        items[item as usize].add.op,
                    ]);
                }
                slowest = slowest.max((remove.first, item));
                order.push(items[item as usize].add.op);
                queue.push_back(item);
            }
        }
        drain(&mut queue, &mut order, now);
    }
    Judgement::Order(order)
}

/// Each item's removal. One that never returns has no last instant, and need not happen.
fn removals(trace: &Trace) -> Vec<Span> {
    let mut removes: Vec<Span> =
        trace.items.iter().map(|item| item.remove.unwrap_or(NEVER)).collect();
    if !trace.pending_removes.is_empty() {
        let mut leftovers: Vec<usize> =
            (0..removes.len()).filter(|&item| trace.items[item].remove.is_none()).collect();
        leftovers.sort_by_key(|&item| trace.items[item].add.last);
        for (item, &pending) in leftovers.into_iter().zip(&trace.pending_removes) {
            removes[item] = pending;
        }
    }
    for remove in removes.iter_mut().filter(|remove| remove.last == trace.instants - 1) {
        remove.last = NEVER.last;
    }
    removes
}
