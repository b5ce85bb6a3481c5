//! Noticing the executions that the memory model allows and loom cannot make.
//!
//! On loom every write goes last in its location's order, and a failed CAS reads the newest value.
//! An access could have gone before another thread's write only if loom can also run the two the
//! other way round, and it cannot if a chain of such constraints leads from that write to the access.

use std::sync::atomic::Ordering::SeqCst;

use ghostlin_engine::{
    Access, Clock, Event, Execution, Join, LocationId, MAX_THREADS, MessageId, Pick,
};

use super::limit::Limit;

/// What loom must run before what, in one execution.
#[derive(Default)]
pub(super) struct Constraints {
    threads: [Clock; MAX_THREADS],
    /// By event.
    events: Vec<Clock>,
}

/// Whether loom lets `read` pass over no earlier write like `write`.
fn must_see(is_exchange: bool, read: std::sync::atomic::Ordering, write: &Event) -> bool {
    is_exchange || read == SeqCst && write.order == SeqCst
}

impl Constraints {
    /// Starting or joining a thread puts all that `from` has done before what `to` does next.
    pub fn pass_on(&mut self, from: usize, to: usize) {
        let known = self.threads[from];
        self.threads[to].join(&known);
    }

    /// What the access that is about to be made could do, and never does on loom.
    pub fn gap(
        &self,
        execution: &Execution,
        location: LocationId,
        access: &Access,
    ) -> Option<Limit> {
        let memory = &execution.memory;
        if matches!(access, Access::Exchange(cas) if cas.weak && cas.expected == memory.newest_value(location))
            && execution.settings().spurious_failures > 0
        {
            return Some(Limit::LoomWeakExchange);
        }
        let visible = memory.visible(location, execution.view());
        let is_lost = |(index, &older): (usize, &MessageId)| {
            let message = memory.message(older);
            let (_, order) = access.effect(message.value, false);
            let is_possible = execution.allows(location, access, Pick::of(older));
            let mut passed =
                visible[index + 1..].iter().filter_map(|&it| memory.message(it).writer);
            is_possible
                && passed.any(|write| {
                    let write = &memory.events[write];
                    must_see(!matches!(access, Access::Load(_)), order, write)
                        && self.threads[execution.current].covers(write.at)
                })
        };
        visible.iter().enumerate().any(is_lost).then_some(Limit::LoomWriteOrder)
    }

    /// Follows the access that has just been made.
    pub fn add(&mut self, execution: &Execution) {
        let events = &execution.memory.events;
        let Some((event, earlier)) = events.split_last() else { return };
        self.events.resize(earlier.len(), Clock::default());
        let known = &mut self.threads[event.at.thread];
        let source = event.found.and_then(|found| execution.memory.message(found).writer);
        source.into_iter().for_each(|write| known.join(&self.events[write]));
        if event.wrote.is_some() {
            let reads =
                earlier.iter().zip(&self.events).filter(|it| it.0.location == event.location);
            let bound =
                reads.filter(|(read, _)| must_see(read.failed.is_some(), read.order, event));
            bound.for_each(|(_, before)| known.join(before));
        }
        known[event.at.thread] = event.at.time;
        self.events.push(*known);
    }
}

/// Loom lets each `SeqCst` fence synchronise with those before it, and tries only one order of them.
pub(super) fn has_unordered_fence(execution: &Execution) -> bool {
    let mut fences =
        execution.memory.events.iter().filter(|it| it.location.is_none() && it.order == SeqCst);
    fences.any(|fence| !execution.view().covers(fence.at))
}
