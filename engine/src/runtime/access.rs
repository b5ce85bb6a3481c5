//! Atomics, cells and fences.

use std::sync::atomic::Ordering;

use super::handle::Handle;
use super::scheduler::scheduler;
use super::threads::block;
use crate::access::Access;
use crate::execution::current::{halt, step, with};
use crate::execution::{Execution, Status, Verb};
use crate::fault::{Fault, FaultKind};
use crate::search;
use crate::site::{Role, Source};

/// Creates a non-atomic location.
pub fn new_cell(source: Source) -> Handle {
    with(|execution| {
        let index = execution.new_footprint(source);
        Handle::new(execution, index)
    })
}

/// A non-atomic access.
#[track_caller]
pub fn touch_cell(cell: Handle, address: usize, verb: Verb, source: Source) {
    if verb != Verb::Drop || cell.is_current() {
        touch(cell.index(), address, verb, source);
    }
}

fn touch(footprint: usize, address: usize, verb: Verb, source: Source) {
    step(|execution| {
        if !execution.inspecting {
            execution.touch(footprint, address, verb, source);
        }
    });
}

/// Creates an atomic location.
pub fn new_atomic(value: u64, holds_pointer: bool, source: Source) -> Handle {
    scheduler().inspect(|scheduler| scheduler.new_atomic());
    with(|execution| {
        let footprint = execution.new_footprint(source);
        let index = execution.memory.add_location(value, footprint, holds_pointer);
        Handle::new(execution, index)
    })
}

/// A non-atomic access to an atomic. Gives the value that it had.
#[track_caller]
pub fn exclusive(atomic: Handle, address: usize, new: Option<u64>, source: Source) -> u64 {
    let location = atomic.index();
    touch(
        with(|execution| execution.memory.locations[location].footprint),
        address,
        Verb::Write,
        source,
    );
    with(|execution| {
        let message = execution.memory.message_mut(execution.memory.newest(location));
        let old = message.value;
        message.value = new.unwrap_or(old);
        old
    })
}

/// Ends an atomic location.
pub fn drop_atomic(atomic: Handle, address: usize, source: Source) {
    if atomic.is_current() {
        let footprint = with(|execution| execution.memory.locations[atomic.index].footprint);
        touch(footprint, address, Verb::Drop, source);
    }
}

/// Every value so far, in modification order.
pub fn past_values(atomic: Handle) -> Vec<u64> {
    let location = atomic.index();
    with(|Execution { memory, .. }| {
        memory.locations[location].order.iter().map(|&id| memory.message(id).value).collect()
    })
}

/// Gives the value that the access found, and whether it wrote.
#[track_caller]
pub fn access(atomic: Handle, address: usize, mut access: Access, source: Source) -> (u64, bool) {
    let location = atomic.index();
    let (inspected, suspends) = with(|execution| {
        if execution.inspecting {
            return (Some(execution.memory.newest_value(location)), false);
        }
        if execution.settings.collect_sites || execution.settings.weakening.is_some() {
            access.for_each_ordering(|role, order| execution.visit_site(source, role, order));
        }
        let here = (execution.current, execution.thread().accesses);
        execution.thread_mut().accesses += 1;
        let suspends = execution.settings.suspension == Some(here) && !execution.draining;
        execution.was_suspended |= suspends;
        (None, suspends)
    });
    if let Some(value) = inspected {
        assert!(matches!(access, Access::Load(_)), "an invariant may only load");
        return (value, false);
    }
    if suspends {
        block(Status::Suspended);
    }
    match scheduler() {
        Some(scheduler) => scheduler.access(location, address, &access, source),
        None => search::access(location, address, &access, source),
    }
}

/// A fence.
pub fn fence(mut order: Ordering, source: Source) {
    with(|execution| execution.visit_site(source, Role::Fence, &mut order));
    if order != Ordering::Relaxed {
        scheduler().inspect(|scheduler| scheduler.fence(order));
        step(|execution| execution.fence(order, source));
    }
}

/// Tests an invariant, inside which loads give the newest values and are no events.
pub fn inspect(invariant: impl FnOnce() -> Result<(), String>) {
    let skipped =
        with(|execution| execution.retracing || execution.redundant || execution.inspecting);
    if !skipped {
        with(|execution| execution.inspecting = true);
        let result = invariant();
        step(|execution| {
            execution.inspecting = false;
            if let Err(reason) = result {
                execution.fail(Fault::new(FaultKind::Invariant, reason));
            }
        });
    }
}

/// Each number below `count` in turn.
pub fn choose(count: usize) -> usize {
    match scheduler() {
        _ if count <= 1 => 0,
        Some(scheduler) => scheduler.choose(count),
        None => search::choose(count),
    }
}

/// Fails the execution without unwinding.
pub fn refuse(reason: &str) -> ! {
    with(|execution| execution.fail(Fault::new(FaultKind::Panic, reason)));
    halt()
}
