//! The stack monitor: peel values off the bottom.
//!
//! An instant is *free* when the stack can be empty there: it is in no value's core, and no more
//! leftovers have been pushed than pending pops called. A value whose push and pop each hold a free
//! instant can lie beneath all the others, so it is peeled off, which frees further instants. The
//! history is linearizable if every value goes. Without pending pops the converse holds too.
//!
//! A peeled leftover still needs a pending pop by a *deadline*: the pop of the value beneath it, or
//! the next empty answer. Which deadlines are best depends on the future. So one pass takes them
//! from the order that it builds, and can only succeed. If it is stuck, a second takes the latest
//! that any order could give, and can only refute. The search decides what falls between the two.

mod bounds;
mod layout;
mod pass;

use std::cmp::Reverse;

use bounds::Bounds;
use layout::Layout;
use pass::{NEVER, Pass, is_fleeting};

use super::instants::{Countdown, InstantSet};
use super::judgement::Judgement;
use super::trace::Trace;
use crate::buckets::Buckets;

pub(super) fn judge(trace: &Trace) -> Judgement {
    let mut layout = Layout::new(trace);
    let stuck = match peel(trace, &mut layout) {
        Ok(()) => return Judgement::Order(layout.into_order()),
        Err(stuck) => stuck,
    };
    if trace.pending_removes.is_empty() {
        return Judgement::Refuted(stuck);
    }
    let mut bounds = Bounds::new(trace);
    let stuck =
        if bounds.are_too_tight() { Some(Vec::new()) } else { peel(trace, &mut bounds).err() };
    stuck.map_or(Judgement::Undecided, |mut ops| {
        ops.extend(trace.competing_leftovers());
        ops.extend(
            bounds.deadlines.iter().filter(|(deadline, _)| *deadline != NEVER).map(|(_, op)| op),
        );
        Judgement::Refuted(ops)
    })
}

/// Peels everything, or returns the operations that it is stuck on.
fn peel(trace: &Trace, pass: &mut impl Pass) -> Result<(), Vec<u32>> {
    let mut frontier = Frontier::new(trace);
    frontier.advance();
    for &empty in &trace.empties {
        if frontier.free.first_from(empty.first).is_none_or(|instant| instant > empty.last) {
            let mut ops = trace.cover(trace.items.iter().copied(), empty.first, empty.last);
            ops.push(empty.op);
            return Err(ops);
        }
        pass.empty(empty, &frontier.free);
    }
    while let Some(index) = frontier.leftovers.pop().or_else(|| frontier.pairs.pop()) {
        let item = trace.items[index as usize];
        if let Some(remove) = item.remove {
            pass.pair(index, &frontier.free);
            frontier.cores.count_down(item.add.last + 1..remove.first);
        } else {
            let deadline = pass.leftover(index, &frontier.free);
            frontier.excess.count_down(item.add.last + 1..deadline.min(trace.instants));
        }
        frontier.advance();
    }

    let stuck = || {
        trace
            .items
            .iter()
            .zip(&frontier.hidden)
            .filter(|(_, hidden)| **hidden > 0)
            .map(|(item, _)| *item)
    };
    let Some(first) = stuck().min_by_key(|item| item.add.last) else { return Ok(()) };
    let from = frontier.free.last_until(first.add.last).map_or(0, |instant| instant + 1);
    let to = frontier.free.first_from(from).unwrap_or(trace.instants) - 1;
    let mut ops = trace.cover(stuck(), from, to);
    ops.push(first.add.op);
    Err(ops)
}

/// The free instants, and the values that they let go.
struct Frontier<'a> {
    trace: &'a Trace,
    /// By instant, the cores that it is in.
    cores: Countdown,
    /// By instant, the leftovers that would have to be gone, less the pending pops called.
    excess: Countdown,
    /// By instant, whether one of the two counts has run down.
    half_free: Vec<bool>,
    free: InstantSet,
    /// The pushes and pops by their first instant, each as its last instant and its item.
    by_first: Buckets<(u32, u32)>,
    /// The same by their last instant, each as its first instant and its item.
    by_last: Buckets<(u32, u32)>,
    /// By item, how many of its operations hold no free instant.
    hidden: Vec<u8>,
    pairs: Vec<u32>,
    leftovers: Vec<u32>,
    run_down: Vec<u32>,
}

impl<'a> Frontier<'a> {
    fn new(trace: &'a Trace) -> Self {
        let instants = trace.instants as usize;
        let (mut cores, mut excess) = (vec![0; instants], vec![0; instants]);
        let mut hidden = vec![0; trace.items.len()];
        let lasting = trace.items.iter().zip(0u32..).filter(|(item, _)| !is_fleeting(item));
        for (item, index) in lasting.clone() {
            let counts = if item.remove.is_some() { &mut cores } else { &mut excess };
            counts[item.add.last as usize + 1] += 1;
            item.remove.inspect(|remove| counts[remove.first as usize] -= 1);
            hidden[index as usize] = 1 + u8::from(item.remove.is_some());
        }
        trace.pending_removes.iter().for_each(|pop| excess[pop.first as usize] -= 1);
        if trace.open_ended {
            excess[instants - 1] -= trace.items.len() as i32;
        }
        let spans = lasting.flat_map(|(item, index)| {
            std::iter::once(item.add).chain(item.remove).map(move |span| (span, index))
        });
        Self {
            trace,
            cores: Countdown::new(&cores),
            excess: Countdown::new(&excess),
            half_free: vec![false; instants],
            free: InstantSet::new(trace.instants),
            by_first: Buckets::new(
                trace.instants,
                spans.clone().map(|(span, item)| (span.first, (span.last, item))),
            ),
            by_last: Buckets::new(
                trace.instants,
                spans.map(|(span, item)| (span.last, (span.first, item))),
            ),
            hidden,
            pairs: Vec::new(),
            leftovers: Vec::new(),
            run_down: Vec::new(),
        }
    }

    /// Frees the instants whose counts have both run down.
    fn advance(&mut self) {
        let old_pairs = self.pairs.len();
        self.cores.report(&mut self.run_down);
        self.excess.report(&mut self.run_down);
        while let Some(instant) = self.run_down.pop() {
            if std::mem::replace(&mut self.half_free[instant as usize], true) {
                self.set_free(instant);
            }
        }
        // Leftmost first and then slowest pop first, so that a slow pop can wait out its neighbours.
        if !self.trace.pending_removes.is_empty() {
            self.pairs[old_pairs..].sort_by_cached_key(|&index| {
                let item = self.trace.items[index as usize];
                (
                    Reverse(self.free.last_until(item.add.last)),
                    item.remove.map(|remove| remove.last),
                )
            });
        }
    }

    fn set_free(&mut self, instant: u32) {
        let start = self.free.last_until(instant).map_or(0, |free| free + 1);
        let end = self.free.first_from(instant).unwrap_or(self.trace.instants);
        self.free.insert(instant);
        // The operations uncovered lie in `start..end` and hold `instant`, so both lists have them
        // all. Reading the shorter one costs O(n log n) over the whole run.
        let (left, right) =
            (self.by_first.within(start..instant + 1), self.by_last.within(instant..end));
        let (shorter, far_ends) = if left.len() <= right.len() {
            (left, instant..end)
        } else {
            (right, start..instant + 1)
        };
        for &(_, item) in shorter.iter().filter(|(far_end, _)| far_ends.contains(far_end)) {
            self.hidden[item as usize] -= 1;
            if self.hidden[item as usize] == 0 {
                let is_pair = self.trace.items[item as usize].remove.is_some();
                if is_pair { &mut self.pairs } else { &mut self.leftovers }.push(item);
            }
        }
    }
}
