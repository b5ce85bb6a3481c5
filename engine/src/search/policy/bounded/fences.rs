//! The `SeqCst` fences of a schedule, in its order.
//!
//! C++20 lets their total order be another, so that a load after one fence passes over a write before
//! an earlier one. No real schedule has that, and nor has loom, so such a load is late.

use crate::execution::Execution;
use crate::model::{Clock, MAX_THREADS, MessageId};

/// What such a load costs of the bound: as much as to run the two fences in the other order, with a
/// preemption before one and another after the other.
pub const PRICE: u32 = 2;

struct Fence {
    thread: usize,
    /// What happens before it.
    past: Clock,
    /// The choice at which its thread could last have been preempted before it.
    choice: Option<usize>,
}

#[derive(Default)]
pub(super) struct Fences {
    all: Vec<Fence>,
    /// By thread: how many came before its latest.
    passed: [usize; MAX_THREADS],
}

impl Fences {
    pub fn clear(&mut self) {
        self.all.clear();
        self.passed = [0; MAX_THREADS];
    }

    /// The running thread is about to make one.
    pub fn add(&mut self, execution: &Execution, choice: Option<usize>) {
        self.passed[execution.current] = self.all.len();
        self.all.push(Fence { thread: execution.current, past: *execution.view(), choice });
    }

    fn showing(&self, execution: &Execution, message: MessageId) -> impl Iterator<Item = &Fence> {
        let (memory, me) = (&execution.memory, execution.current);
        let passed = &self.all[..self.passed[me]];
        let write = memory.message(message).writer.map(|id| memory.events[id].at);
        passed
            .iter()
            .filter(move |it| it.thread != me && write.is_some_and(|at| it.past.covers(at)))
    }

    #[inline]
    pub fn has_passed_any(&self, execution: &Execution) -> bool {
        self.passed[execution.current] > 0
    }

    /// Whether the running thread's latest fence follows another thread's that follows this write.
    #[inline]
    pub fn show(&self, execution: &Execution, message: MessageId) -> bool {
        self.has_passed_any(execution) && self.showing(execution, message).next().is_some()
    }

    /// Where each of those other threads could have been preempted, so that its fence came later.
    pub fn choices(
        &self,
        execution: &Execution,
        message: MessageId,
    ) -> impl Iterator<Item = usize> {
        self.showing(execution, message).filter_map(|fence| fence.choice)
    }
}
