//! The pass that builds an order.

use super::pass::{NEVER, Pass, is_fleeting};
use crate::buckets::Buckets;
use crate::monitor::instants::InstantSet;
use crate::monitor::trace::{Span, Trace};

/// Whatever is peeled later lies inside or beside what was before.
pub(super) struct Layout<'a> {
    trace: &'a Trace,
    /// The instants at which something has been placed.
    taken: InstantSet,
    /// By taken instant, the deadline of a leftover pushed between it and the next.
    deadline_after: Vec<u32>,
    /// The deadline of a leftover pushed before any taken instant.
    first_empty: u32,
    /// The instants by which the push of a leftover returns.
    leftover_returns: InstantSet,
    empties: Vec<(u32, u32)>,
    /// In the order peeled: the instant of a push, its item, and the instant of its pop.
    pushes: Vec<(u32, (u32, u32))>,
}

impl<'a> Layout<'a> {
    pub fn new(trace: &'a Trace) -> Self {
        let mut leftover_returns = InstantSet::new(trace.instants);
        for item in trace.items.iter().filter(|item| item.remove.is_none()) {
            leftover_returns.insert(item.add.last);
        }
        Self {
            trace,
            taken: InstantSet::new(trace.instants),
            deadline_after: vec![NEVER; trace.instants as usize],
            first_empty: NEVER,
            leftover_returns,
            empties: Vec::new(),
            pushes: Vec::with_capacity(trace.items.len()),
        }
    }

    /// Takes `instant` without changing any deadline, and returns the one in force there.
    fn take(&mut self, instant: u32) -> u32 {
        let deadline = self
            .taken
            .last_until(instant)
            .map_or(self.first_empty, |taken| self.deadline_after[taken as usize]);
        self.taken.insert(instant);
        self.deadline_after[instant as usize] = deadline;
        deadline
    }

    fn push_instant(&self, item: u32, free: &InstantSet) -> u32 {
        free.last_until(self.trace.items[item as usize].add.last)
            .expect("its push holds a free instant")
    }

    pub fn into_order(self) -> Vec<u32> {
        let Trace { items, instants, .. } = self.trace;
        let pushes = Buckets::new(*instants, self.pushes.iter().copied());
        let empties = Buckets::new(*instants, self.empties.iter().copied());
        let fleeting = items.iter().filter(|item| is_fleeting(item));
        let fleeting = fleeting.filter_map(|item| {
            item.remove.map(|pop| (item.add.first.max(pop.first), [item.add.op, pop.op]))
        });
        let fleeting = Buckets::new(*instants, fleeting);

        let mut order = Vec::with_capacity(2 * items.len() + self.empties.len());
        let mut pending = self.trace.pending_removes.iter().map(|pop| pop.op);
        // Each value that will be popped: when, by what, and the leftovers directly beneath it.
        let mut stack: Vec<(u32, u32, usize)> = Vec::new();
        let mut leftovers_on_top = 0;
        for now in 0..instants - u32::from(self.trace.open_ended) {
            while let Some((_, pop, beneath)) = stack.pop_if(|(instant, ..)| *instant == now) {
                order.extend(
                    pending.by_ref().take(std::mem::replace(&mut leftovers_on_top, beneath)),
                );
                order.push(pop);
            }
            for &empty in empties.at(now) {
                order.extend(pending.by_ref().take(std::mem::take(&mut leftovers_on_top)));
                order.push(empty);
            }
            order.extend(fleeting.at(now).as_flattened());
            for &(item, pop_instant) in pushes.at(now) {
                let item = items[item as usize];
                order.push(item.add.op);
                match item.remove {
                    Some(pop) => {
                        stack.push((pop_instant, pop.op, std::mem::take(&mut leftovers_on_top)))
                    }
                    None => leftovers_on_top += 1,
                }
            }
        }
        order
    }
}

impl Pass for Layout<'_> {
    /// As late as it can be without trapping one more leftover.
    fn empty(&mut self, span: Span, free: &InstantSet) {
        let earliest = free.first_from(span.first).expect("it holds a free instant");
        let limit = span.last.min(self.leftover_returns.first_from(earliest).unwrap_or(NEVER));
        let instant = free.last_until(limit).unwrap_or(earliest);
        // Only empty answers are placed so far, and each is the deadline for the stretch before it.
        if let Some(previous) =
            instant.checked_sub(1).and_then(|before| self.taken.last_until(before))
        {
            self.deadline_after[previous as usize] = instant;
        }
        self.deadline_after[instant as usize] = self.taken.first_from(instant + 1).unwrap_or(NEVER);
        self.taken.insert(instant);
        self.first_empty = self.first_empty.min(instant);
        self.empties.push((instant, span.op));
    }

    /// Both as late as they can be, which gives pending pops the most time.
    fn pair(&mut self, item: u32, free: &InstantSet) {
        let push = self.push_instant(item, free);
        let returns = self.trace.items[item as usize].remove.map_or(NEVER, |pop| pop.last);
        let limit = returns.min(self.taken.first_from(push + 1).unwrap_or(NEVER));
        let pop = free.last_until(limit).expect("its pop holds a free instant");
        self.take(push);
        self.take(pop);
        self.deadline_after[push as usize] = pop;
        self.pushes.push((push, (item, pop)));
    }

    fn leftover(&mut self, item: u32, free: &InstantSet) -> u32 {
        let push = self.push_instant(item, free);
        self.pushes.push((push, (item, NEVER)));
        self.take(push)
    }
}
