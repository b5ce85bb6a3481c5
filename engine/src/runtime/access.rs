//! Atomics, fences and choices.

use std::sync::atomic::Ordering;

use smallvec::smallvec;

use super::cells::touch;
use super::handle::Handle;
use super::scheduler::scheduler;
use super::threads::block;
use crate::access::{Access, Patience};
use crate::execution::current::{halt, is_exploring, step, with};
use crate::execution::{Deed, Execution, Footprint, Pause, Status, Touch, Verb, Wait, poison};
use crate::fault::{Fault, FaultKind};
use crate::model::{LocationId, Moment};
use crate::search;
use crate::settings::Settings;
use crate::site::{Role, Source, place};

/// Creates an atomic location.
pub fn new_atomic(value: u64, holds_pointer: bool, source: Source) -> Handle {
    scheduler().inspect(|scheduler| scheduler.new_atomic());
    with(|execution| {
        let footprint = execution.new_footprint(source);
        let index = execution.memory.add_location(value, footprint, holds_pointer);
        Handle::new(execution, index)
    })
}

/// Creates a word of a primitive. It has been there for ever, so no access races with its creation.
#[track_caller]
pub fn new_hidden_atomic(value: u64) -> Handle {
    scheduler().inspect(|scheduler| scheduler.new_atomic());
    let created = Touch {
        at: Moment { thread: 0, time: 0 },
        source: std::panic::Location::caller(),
        verb: Verb::Create,
    };
    with(|execution| {
        execution.footprints.push(Footprint::new(created));
        let index = execution.memory.add_location(value, execution.footprints.len() - 1, false);
        Handle::new(execution, index)
    })
}

/// Ends an atomic location.
pub fn drop_atomic(atomic: Handle, address: usize, source: Source) {
    if let Some(location) = atomic.current_index() {
        let footprint = with(|execution| execution.memory.locations[location].footprint);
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
    refuse_poison(&access, source);
    let is_plain = with(|execution| {
        let thread = execution.thread_mut();
        thread.accesses += 1;
        let settings = &execution.settings;
        !(execution.inspecting
            || settings.collect_sites
            || settings.weakening.is_some()
            || settings.suspension.is_some())
    });
    if !is_plain && let Some(inspected) = prepare(location, &mut access, source) {
        return (inspected, false);
    }
    if let Access::Guarded(.., patience) = &mut access {
        settle_patience(patience);
    }
    loop {
        let done = match scheduler() {
            Some(scheduler) => Some(scheduler.access(location, address, &access, source))
                .filter(|&(value, _)| !access.waits_on(value)),
            None => search::access(location, address, &access, source),
        };
        if let Some(done) = done {
            return done;
        }
        wait_at(location, &mut access, source);
    }
}

/// What an invariant, an audit and a progress check do at an access. Gives what an invariant reads.
#[cold]
#[track_caller]
fn prepare(location: LocationId, access: &mut Access, source: Source) -> Option<u64> {
    let (inspected, suspends) = with(|execution| {
        if execution.inspecting {
            execution.thread_mut().accesses -= 1;
            return (Some(execution.memory.newest_value(location)), false);
        }
        access.for_each_ordering(|role, order| execution.visit_site(source, role, order));
        let here = (execution.current, execution.thread().accesses - 1);
        let suspends = execution.settings.suspension == Some(here) && !execution.draining;
        execution.was_suspended |= suspends;
        (None, suspends)
    });
    assert!(inspected.is_none() || matches!(access, Access::Load(_)), "an invariant may only load");
    if suspends {
        block(Status::Suspended);
    }
    inspected
}

/// Decides whether a wait ends early, as far as the execution may still have such waits.
fn settle_patience(patience: &mut Patience) {
    let (may_wake, timeouts) = with(|execution| {
        let Settings { spurious_wakeups, timeouts, .. } = execution.settings;
        (
            execution.spurious_wakeups < spurious_wakeups,
            timeouts.map(|most| execution.timeouts < most),
        )
    });
    if matches!(patience, Patience::Timed(_)) && timeouts.is_none() {
        *patience = Patience::Restless;
    }
    match patience {
        Patience::Restless if may_wake && choose(2) == 1 => {
            with(|execution| execution.spurious_wakeups += 1)
        }
        Patience::Timed(_) if timeouts == Some(true) && choose(2) == 1 => {
            with(|execution| execution.timeouts += 1)
        }
        _ => return,
    }
    *patience = Patience::None;
}

/// Stops at an access that cannot be made yet, until it is worth trying again.
fn wait_at(location: LocationId, access: &mut Access, source: Source) {
    let status = step(|execution| {
        let newest = execution.memory.newest_value(location);
        execution.thread_mut().wait = match access {
            _ if !access.waits_on(newest) => Wait::Reading,
            Access::Guarded(.., Patience::Timed(_)) => Wait::Timed,
            _ => Wait::Blocked,
        };
        match std::mem::take(&mut execution.thread_mut().status) {
            Status::Runnable if access.waits_on(newest) => {
                Status::Spinning(smallvec![(location, newest)], source)
            }
            deferred => deferred,
        }
    });
    block(status);
    if with(|execution| std::mem::take(&mut execution.thread_mut().wait)) == Wait::TimedOut
        && let Access::Guarded(.., patience) = access
    {
        with(|execution| execution.thread_mut().oldest_wanted = 0);
        *patience = Patience::None;
    }
}

/// Fails if an operand has been read from a freed node.
#[inline]
fn refuse_poison(access: &Access, source: Source) {
    let operands = match *access {
        Access::Store(new, _) => [new, new],
        Access::Exchange(cas) => [cas.expected, cas.new],
        _ => return,
    };
    if operands.into_iter().any(poison::is_word) {
        let at = place(source);
        let reason =
            format!("the atomic access at {at} uses a value that was read from a freed node");
        step(|execution| execution.fail(Fault::new(FaultKind::UseAfterFree, reason)));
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

/// Turns exploration off, or with `None` on again. While it is off, threads run until they wait,
/// and read the newest values.
pub fn pause(pause: Option<Pause>) {
    with(|execution| {
        if execution.paused != Some(Pause::ForGood) {
            execution.paused = pause;
        }
    });
}

/// Whether the search counts the preemptions of real schedules.
pub(crate) fn bounds_preemptions() -> bool {
    is_exploring() && search::takes_turns()
}

/// Whether a timed wait can run out.
pub fn time_passes() -> bool {
    !is_exploring() || with(|execution| execution.settings.timeouts.is_some())
}

/// Notes that this thread has changed something that the engine cannot see.
pub fn note_change() {
    with(|execution| execution.deeds.push((execution.current, Deed::Other)));
}

/// Fails the execution without unwinding.
pub fn refuse(reason: &str) -> ! {
    with(|execution| execution.fail(Fault::new(FaultKind::Panic, reason)));
    halt()
}
