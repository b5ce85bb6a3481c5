//! The pass that refutes.

use super::pass::{NEVER, Pass};
use crate::buckets::Buckets;
use crate::monitor::instants::InstantSet;
use crate::monitor::trace::{Span, Trace};

/// Gives each leftover a deadline that no order can improve on.
pub(super) struct Bounds<'a> {
    trace: &'a Trace,
    /// By item, its deadline and the operation that sets it.
    pub deadlines: Vec<(u32, u32)>,
}

impl<'a> Bounds<'a> {
    /// A leftover must go before any pop that is called after its push returns, if that pop finds
    /// nothing, or a value that was pushed before the leftover's push was called.
    pub fn new(trace: &'a Trace) -> Self {
        let Trace { items, instants, .. } = trace;
        let pops = items.iter().filter_map(|item| item.remove.map(|pop| (item.add.last + 1, pop)));
        let pops =
            Buckets::new(instants + 1, pops.chain(trace.empties.iter().map(|&pop| (0, pop))));
        let leftovers = (0..items.len()).filter(|&item| items[item].remove.is_none());
        let leftovers =
            Buckets::new(*instants, leftovers.map(|item| (items[item].add.first, item)));

        // A Fenwick tree of the earliest return among the pops called at an instant or later.
        let mut earliest = vec![(NEVER, 0); *instants as usize + 1];
        let mut deadlines = vec![(NEVER, 0); items.len()];
        for now in 0..*instants {
            for pop in pops.at(now).iter().filter(|pop| pop.last < instants - 1) {
                let mut node = pop.first as usize;
                while node > 0 {
                    earliest[node] = earliest[node].min((pop.last, pop.op));
                    node &= node - 1;
                }
            }
            for &item in leftovers.at(now) {
                let mut node = items[item].add.last as usize + 1;
                while let Some(&bound) = earliest.get(node) {
                    deadlines[item] = deadlines[item].min(bound);
                    node += 1 << node.trailing_zeros();
                }
            }
        }
        Self { trace, deadlines }
    }

    /// Whether at some instant more deadlines have passed than pending pops have been called.
    pub fn are_too_tight(&self) -> bool {
        let mut deadlines: Vec<u32> = self
            .deadlines
            .iter()
            .map(|&(deadline, _)| deadline)
            .filter(|&deadline| deadline != NEVER)
            .collect();
        deadlines.sort_unstable();
        let pending = &self.trace.pending_removes;
        deadlines.len() > pending.len()
            || deadlines.iter().zip(pending).any(|(&deadline, pop)| deadline < pop.first)
    }
}

impl Pass for Bounds<'_> {
    fn empty(&mut self, _: Span, _: &InstantSet) {}

    fn pair(&mut self, _: u32, _: &InstantSet) {}

    fn leftover(&mut self, item: u32, _: &InstantSet) -> u32 {
        self.deadlines[item as usize].0
    }
}
