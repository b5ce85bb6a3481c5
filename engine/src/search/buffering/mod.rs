//! Load buffering, by promises (after Kang et al., POPL 2017).
//!
//! Native code cannot put a load off, so a thread makes later accesses *early* instead.
//!
//! 1. A run shows a write that depends on another thread's relaxed read of the same location, and
//!    does not happen after it. The reader's accesses that carry the dependency become a *plan*,
//!    which is one more option at that read.
//! 2. A run that takes the option makes those accesses first. Each is a *promise*. The read then
//!    waits for a message that depends on them.
//! 3. The thread must come to each promised access, with the same values. If it does not, the run
//!    is void, and so is any fault in it.
//!
//! An access passes only relaxed accesses and releasing writes to other locations, so the execution
//! is one of a program that a compiler may turn this one into. No value comes out of thin air: the
//! run that gave the plan made the same writes while the read took a message that was there before.

mod plan;
mod proposal;

use std::sync::atomic::Ordering::Relaxed;

pub(crate) use plan::Plan;
use plan::{EarlyAccess, Target};

use super::access::{Done, complete};
use super::state::{Search, step, with};
use super::threads::Wanted;
use crate::access::{Access, Exchange};
use crate::execution::Execution;
use crate::model::{EventId, LocationId, Time, acquires};
use crate::site::Source;

/// The most steps of its own that a thread's promise passes. A void run may loop for ever.
const MOST_PASSED: Time = 200;

/// How many void runs a worker leaks, before it makes no more plans.
const MOST_LEAKS: u32 = 10_000;

impl Search {
    /// The run has halted with a promise open, so nothing in it counts.
    pub(super) fn end_void_run(&mut self, execution: &mut Execution) {
        (execution.fault, self.run.is_redundant) = (None, true);
        // The memory of unmodified code is reset for each run.
        self.run.leaked_runs += u32::from(execution.settings.locate.is_none());
    }
}

/// Makes the accesses of the plan that has just been chosen, and then the read that they pass.
#[cold]
pub(super) fn read_late(
    location: LocationId,
    address: usize,
    access: &mut Access,
    source: Source,
) -> Done {
    let (plan, was_decisive, first) = with(|search, execution| {
        search.run.symmetry.part(execution);
        execution.thread_mut().is_promising = true;
        let thread = search.run.thread(execution);
        thread.oldest_wanted = 0;
        let was_decisive = std::mem::take(&mut thread.is_decisive);
        (search.run.path.last_plan().clone(), was_decisive, execution.memory.events.len())
    });
    let is_made = plan.0.iter().all(|early| make_early(early, source));
    with(|search, execution| {
        let write = execution.finish_promising(first);
        if !is_made {
            search.run.abandon();
        }
        let thread = search.run.thread(execution);
        (thread.wanted, thread.is_decisive) = (write.map(Wanted::After), was_decisive);
    });
    let done = in_place(location, address, access, source);
    with(|search, execution| search.run.thread(execution).wanted = None);
    done
}

/// Gives whether the access has been made as planned.
fn make_early(early: &EarlyAccess, source: Source) -> bool {
    let location = match early.target {
        Target::Location(location) => Some(location),
        Target::Address(address) => {
            with(|_, execution| execution.settings.locate).and_then(|locate| locate(address))
        }
    };
    let resolved = with(|search, execution| {
        let location = location.filter(|_| search.run.makes_choices())?;
        let address = match early.target {
            Target::Address(address) => address,
            Target::Location(_) => {
                execution.shadows[execution.memory.locations.get(location)?.shadow].address
            }
        };
        let [reads, writes] = early.values(&execution.memory)?;
        search.run.thread(execution).wanted = reads.map(Wanted::Value);
        Some((location, address, reads, writes))
    });
    let Some((location, address, reads, writes)) = resolved else { return false };
    let order = early.order();
    let mut access = match (reads, writes) {
        (None, Some(new)) => Access::Store(new, order),
        (Some(expected), Some(new)) => {
            let (success, failure, weak) = (order, Relaxed, false);
            Access::Exchange(Exchange { expected, new, success, failure, weak })
        }
        (_, None) => Access::Load(order),
    };
    let (found, _) = complete(location, address, &mut access, source);
    let is_made = reads.is_none_or(|value| value == found);
    if is_made {
        with(|_, execution| execution.promise_last_access());
    }
    is_made
}

/// An access of a thread that has promises to keep.
#[cold]
pub(super) fn access(
    location: LocationId,
    address: usize,
    access: &mut Access,
    source: Source,
) -> Done {
    step(|_, execution| execution.keep_promise(location, address, access, source))
        .unwrap_or_else(|| in_place(location, address, access, source))
}

/// Makes an access that the thread's promises have passed.
fn in_place(location: LocationId, address: usize, access: &mut Access, source: Source) -> Done {
    let done = complete(location, address, access, source);
    step(|_, execution| {
        let (thread, events) = (execution.thread(), &execution.memory.events);
        let is_overdue =
            |&id: &EventId| execution.next_moment().time - events[id].at.time > 2 * MOST_PASSED;
        if thread.last_access.is_some_and(|id| acquires(events[id].order))
            || thread.promises.iter().any(is_overdue)
        {
            execution.break_promises();
        }
    });
    done
}
