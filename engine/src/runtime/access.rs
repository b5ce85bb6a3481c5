//! Atomics, fences and choices.

use std::sync::atomic::Ordering;

use super::cells::record;
use super::handle::Handle;
use super::lent::take_back;
use crate::access::Access;
use crate::execution::current::{halt, is_exploring, step, with};
use crate::execution::{Effect, Execution, Verb, Wording, poison};
use crate::fault::{Fault, FaultKind};
use crate::gate;
use crate::model::{LocationId, Moment};
use crate::search::{self, Pause};
use crate::site::{Role, Source, place};

/// Creates an atomic location.
pub fn new_atomic(value: u64, holds_pointer: bool, source: Source) -> Handle {
    search::new_atomic();
    with(|execution| {
        let shadow = execution.new_shadow(source);
        let index = execution.memory.add_location(value, shadow, holds_pointer);
        Handle::new(execution, index)
    })
}

/// Creates a word of a primitive. It has been there for ever, so no access races with its creation.
#[track_caller]
pub fn new_hidden_atomic(value: u64) -> Handle {
    search::new_atomic();
    let source = std::panic::Location::caller();
    with(|execution| {
        let shadow = execution.shadows.add(Moment { thread: 0, time: 0 }, source);
        let index = execution.memory.add_location(value, shadow, false);
        Handle::new(execution, index)
    })
}

/// Says how reports show the accesses to a primitive's word, and where the primitive was made.
pub(crate) fn set_wording(word: Handle, wording: Wording, origin: Source) {
    let location = word.index();
    with(|Execution { memory, shadows, .. }| {
        let shadow = &mut shadows[memory.locations[location].shadow];
        (shadow.wording, shadow.origin) = (Some(wording), origin);
    });
}

/// Runs `make`, whose atomics and cells have then been there for ever, as those of a constant have.
pub(crate) fn make_constant<T>(make: fn() -> T) -> T {
    struct Restores(bool);

    impl Drop for Restores {
        fn drop(&mut self) {
            with(|execution| execution.makes_constant = self.0);
        }
    }

    let _outer = Restores(with(|it| std::mem::replace(&mut it.makes_constant, true)));
    let before = with(|execution| execution.next_moment());
    let value = make();
    if with(|execution| execution.next_moment()) != before {
        refuse("the initialiser of a `PerExecution` may make atomics and cells, but not use them");
    }
    value
}

/// Ends an atomic location.
pub fn drop_atomic(atomic: Handle, address: usize, source: Source) {
    if let Some(location) = atomic.current_index() {
        let shadow = with(|execution| execution.memory.locations[location].shadow);
        record(shadow, address, Verb::Drop, source);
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
// Inlined, it would leave bytes in the program's frame that make a loop's second round unlike its first.
#[inline(never)]
#[track_caller]
pub fn access(atomic: Handle, address: usize, mut access: Access, source: Source) -> (u64, bool) {
    let location = atomic.index();
    gate::enter(|top| {
        refuse_poison(&access, source);
        let is_plain = with(|Execution { inspecting, settings, resources, .. }| {
            !(*inspecting || settings.collect_sites || settings.weakening.is_some())
                && resources.lent.is_empty()
        });
        if !is_plain && let Some(inspected) = prepare(location, &mut access, source) {
            return (inspected, false);
        }
        search::access(top, location, address, &mut access, source)
    })
}

/// What an invariant, an audit and a lent value need at an access. Gives what an invariant reads.
#[cold]
fn prepare(location: LocationId, access: &mut Access, source: Source) -> Option<u64> {
    let inspected = with(|execution| {
        take_back(execution, location);
        if execution.inspecting {
            return Some(execution.memory.newest_value(location));
        }
        access.for_each_ordering(|role, order| execution.visit_site(source, role, order));
        None
    });
    let is_load = matches!(access, Access::Load(_));
    assert!(inspected.is_none() || is_load, "an invariant may only load, unlike {}", place(source));
    inspected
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
    gate::enter(|_| {
        with(|execution| execution.visit_site(source, Role::Fence, &mut order));
        if order != Ordering::Relaxed {
            search::fence(order, source);
        }
    });
}

/// Tests an invariant, inside which loads give the newest values and are no events.
pub fn inspect(invariant: impl FnOnce() -> Result<(), String>) {
    if search::is_checked() && !with(|execution| execution.inspecting) {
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

/// Ends the execution here if `is_wrong` says so, and leaves it to the client to
/// [say why](crate::Client::blame). A run that will not be judged is not asked about.
pub fn stop_if(is_wrong: impl FnOnce(&Execution) -> bool) {
    gate::enter(|_| {
        if search::is_checked() && with(|execution| is_wrong(execution)) {
            refuse("the judge has stopped the execution");
        }
    });
}

/// Each number below `count` in turn.
pub fn choose(count: usize) -> usize {
    if count <= 1 { 0 } else { gate::enter(|_| search::choose(count)) }
}

/// Turns exploration off, or with `None` on again. While it is off, threads run until they wait,
/// and read the newest values.
pub fn pause(pause: Option<Pause>) {
    search::pause(pause);
}

/// Whether the search counts the preemptions of real schedules.
pub(crate) fn bounds_preemptions() -> bool {
    is_exploring() && search::counts_switches()
}

/// Whether a timed wait is to end at once, before its time is up.
pub(crate) fn wakes_spuriously() -> bool {
    is_exploring() && time_passes() && gate::enter(|_| search::wakes_spuriously())
}

/// Whether a timed wait can run out.
pub fn time_passes() -> bool {
    !is_exploring() || with(|execution| execution.settings.timeouts.is_some())
}

/// Notes that this thread has changed something that the engine cannot see.
pub fn note_change() {
    with(|execution| execution.effects.push((execution.current, Effect::Other)));
}

/// The running thread takes a reference through which it can write unseen, or gives one up.
pub(crate) fn count_open_write(change: i32) {
    with(|execution| execution.thread_mut().count_open_writes(change));
}

/// Fails the execution without unwinding.
pub fn refuse(reason: &str) -> ! {
    with(|execution| execution.fail(Fault::new(FaultKind::Panic, reason)));
    halt()
}
