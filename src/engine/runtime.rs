//! What instrumented code calls while it is being explored.

use std::alloc::Layout;
use std::cell::{Cell, RefCell};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU64, Ordering};

use ghostlin_structures::__private::Finalizer;

use super::fault::{self, Fault, FaultKind};
use super::state::{
    EventId, Execution, MAX_THREADS, Reclaimed, Status, Thread, Touch, Verb, Watch,
};
use super::{Engine, Settings, fiber, on_loom, views};
use crate::ghost::{Journal, Mark, Object};
use crate::site::{Access, Role, Source};
use crate::view::Join;

thread_local! {
    static ENGINE: Cell<Option<Engine>> = const { Cell::new(None) };
    static EXECUTION: RefCell<Execution> = RefCell::default();
}

/// Makes this thread, which must be a new one, a worker of `engine`.
pub(super) fn install(engine: Engine, settings: Settings) {
    static WORKERS: AtomicU64 = AtomicU64::new(0);
    fault::silence_panics();
    ENGINE.set(Some(engine));
    with(|execution| {
        execution.id = WORKERS.fetch_add(1, Ordering::Relaxed) << 40;
        execution.settings = settings;
    });
}

pub(super) fn uninstall() {
    ENGINE.set(None);
}

#[inline]
pub(crate) fn is_exploring() -> bool {
    ENGINE.get().is_some()
}

fn on_loom() -> bool {
    ENGINE.get() == Some(Engine::Loom)
}

pub(super) fn with<R>(action: impl FnOnce(&mut Execution) -> R) -> R {
    EXECUTION.with_borrow_mut(action)
}

/// Like `with`, but never returns if the execution has failed.
pub(super) fn step<R>(action: impl FnOnce(&mut Execution) -> R) -> R {
    let (result, failed) = with(|execution| (action(execution), execution.fault.is_some()));
    if failed {
        halt();
    }
    result
}

pub(super) fn halt() -> ! {
    loop {
        fiber::suspend();
    }
}

/// Fails the execution without unwinding.
pub(crate) fn refuse(reason: &str) -> ! {
    with(|execution| execution.fail(Fault::new(FaultKind::Panic, reason)));
    halt()
}

/// Stops this thread until its status lets it go on.
fn block(status: Status) {
    with(|execution| execution.thread_mut().status = status);
    if on_loom() { on_loom::block() } else { fiber::suspend() }
}

/// An atomic location, cell, object or thread of one execution.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Handle {
    execution: u64,
    index: usize,
}

impl Handle {
    fn is_current(self) -> bool {
        is_exploring() && with(|execution| execution.id == self.execution)
    }

    #[track_caller]
    fn index(self) -> usize {
        assert!(
            self.is_current(),
            "an atomic or cell is used outside the execution that made it, or after it was freed"
        );
        self.index
    }
}

pub(crate) fn new_cell(source: Source) -> Handle {
    with(|execution| Handle { execution: execution.id, index: execution.new_footprint(source) })
}

#[track_caller]
pub(crate) fn touch_cell(cell: Handle, address: usize, verb: Verb, source: Source) {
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

pub(crate) fn new_atomic(value: u64, holds_pointer: bool, source: Source) -> Handle {
    if on_loom() {
        on_loom::new_atomic();
    }
    with(|execution| {
        let footprint = execution.new_footprint(source);
        let index = execution.memory.add_location(value, footprint, holds_pointer);
        Handle { execution: execution.id, index }
    })
}

/// A non-atomic access to an atomic. Gives the value that it had.
#[track_caller]
pub(crate) fn exclusive(atomic: Handle, address: usize, new: Option<u64>, source: Source) -> u64 {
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

pub(crate) fn drop_atomic(atomic: Handle, address: usize, source: Source) {
    if atomic.is_current() {
        let footprint = with(|execution| execution.memory.locations[atomic.index].footprint);
        touch(footprint, address, Verb::Drop, source);
    }
}

pub(crate) fn past_values(atomic: Handle) -> Vec<u64> {
    let location = atomic.index();
    with(|Execution { memory, .. }| {
        memory.locations[location].order.iter().map(|&id| memory.message(id).value).collect()
    })
}

/// Gives the value that the access found, and whether it wrote.
#[track_caller]
pub(crate) fn access(
    atomic: Handle,
    address: usize,
    mut access: Access,
    source: Source,
) -> (u64, bool) {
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
    let perform = if on_loom() { on_loom::access } else { views::access };
    perform(location, address, &access, source)
}

pub(crate) fn fence(mut order: Ordering, source: Source) {
    with(|execution| execution.visit_site(source, Role::Fence, &mut order));
    if order != Ordering::Relaxed {
        if on_loom() {
            on_loom::fence(order);
        }
        with(|execution| execution.fence(order, source));
    }
}

pub(crate) fn choose(count: usize) -> usize {
    match count {
        ..=1 => 0,
        _ if on_loom() => on_loom::choose(count),
        _ => views::choose(count),
    }
}

pub(crate) fn inspect(invariant: impl FnOnce() -> Result<(), String>) {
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

pub(crate) fn round_start() -> EventId {
    with(|execution| execution.memory.events.len())
}

/// Ends a round of a waiting loop, which began at `start` if that is known.
pub(crate) fn spin(start: Option<EventId>, source: Source) {
    let watch = with(|execution| match start {
        Some(start) => execution.fruitless_round(start),
        None => execution.repeated_round(),
    });
    if let Some(watch) = watch {
        wait_for_change(&watch, source);
    }
}

fn wait_for_change(watch: &Watch, source: Source) {
    if !on_loom() && views::freezes_spinner() || !with(|execution| execution.is_outdated(watch)) {
        block(Status::Spinning(watch.clone(), source));
    }
    if on_loom() {
        on_loom::catch_up(watch);
    }
    with(|execution| execution.catch_up(watch));
}

pub(crate) fn spawn(body: Box<dyn FnOnce()>) -> usize {
    let index = with(|execution| {
        assert!(
            execution.threads.len() < MAX_THREADS,
            "an execution has at most {MAX_THREADS} threads"
        );
        execution.tick();
        let mut child = Thread::default();
        (child.views.current, child.causes) = (*execution.view(), execution.thread().causes);
        execution.add_thread(child)
    });
    let body = move || run_thread(body);
    if on_loom() {
        on_loom::spawn(index, body)
    } else {
        views::spawn(body)
    }
    index
}

pub(crate) fn join(thread: usize) {
    if !with(|execution| matches!(execution.threads[thread].status, Status::Finished)) {
        with(|execution| execution.thread_mut().status = Status::Joining(thread));
        if on_loom() { on_loom::settle() } else { fiber::suspend() }
    }
    if on_loom() {
        on_loom::join(thread);
    }
    with(|execution| {
        let (view, causes) =
            (execution.threads[thread].views.current, execution.threads[thread].causes);
        let me = execution.thread_mut();
        me.status = Status::Runnable;
        me.views.current.join(&view);
        me.causes.join(&causes);
    });
}

fn run_thread(body: impl FnOnce()) {
    let result = fault::catch(body);
    with(|execution| {
        execution.tick();
        execution.progressed();
        execution.thread_mut().status = Status::Finished;
        if let Err(fault) = result {
            execution.fail(fault);
        }
    });
}

/// The first thread: runs the program, waits for the others, and reclaims what they retired.
pub(super) fn run_main(program: &dyn Fn()) {
    run_thread(|| {
        program();
        let mut joined = 1;
        loop {
            // A finalizer may run any code, so each round looks at the threads again.
            while joined < with(|execution| execution.threads.len()) {
                join(joined);
                joined += 1;
            }
            let retired = step(|execution| {
                if execution.threads.iter().any(|thread| thread.pins > 0) {
                    execution.fail(Fault::new(FaultKind::Leak, "a pin outlives its thread"));
                }
                execution.heap.reclaim()
            });
            let Some(block) = retired else { break };
            finalize(block);
        }
        with(|execution| match execution.heap.check_leaks() {
            Ok(()) => execution.heap.release(),
            Err(leak) => execution.fail(leak),
        });
    });
}

fn finalize(Reclaimed { start, finalizer }: Reclaimed) -> NonNull<u8> {
    if let Some(finalizer) = finalizer {
        // SAFETY: the heap gives each retired block out once, after its grace period.
        unsafe { finalizer(start) };
    }
    start
}

pub(crate) fn allocate(layout: Layout, type_name: &'static str) -> NonNull<u8> {
    let reused = with(|execution| {
        if !execution.settings.reuse_nodes {
            return None;
        }
        let pinned = execution.threads.iter().filter(|thread| thread.pins > 0);
        let pins: Vec<_> = pinned.map(|thread| thread.pinned_at).collect();
        let block = execution.heap.reuse(layout, &pins)?;
        for grace in [execution.heap.unpinned, execution.heap.reused] {
            execution.thread_mut().views.current.join(&grace);
        }
        Some(block)
    });
    reused.map_or_else(|| with(|execution| execution.heap.allocate(layout, type_name)), finalize)
}

/// Frees a block, or with `retirement` retires it.
pub(crate) fn give_up(start: NonNull<u8>, retirement: Option<Option<Finalizer>>, source: Source) {
    step(|execution| {
        let (at, view) = (execution.tick(), *execution.view());
        let by = |verb| Touch { at, source, verb };
        let Execution { heap, footprints, .. } = execution;
        let result = match retirement {
            Some(finalizer) => {
                heap.retire(Reclaimed { start, finalizer }, by(Verb::Retire), &view, footprints)
            }
            None => heap.free(start, by(Verb::Free), &view, footprints),
        };
        if let Err(fault) = result {
            execution.fail(fault);
        }
    });
}

/// Gives the thread that is pinned.
pub(crate) fn pin() -> Handle {
    with(|execution| {
        let reused = execution.heap.reused;
        let thread = execution.thread_mut();
        if thread.pins == 0 {
            thread.views.current.join(&reused);
            thread.pinned_at = thread.views.current;
        }
        thread.pins += 1;
        Handle { execution: execution.id, index: execution.current }
    })
}

pub(crate) fn unpin(thread: Handle) {
    if thread.is_current() {
        with(|execution| {
            let view = *execution.view();
            execution.heap.unpinned.join(&view);
            execution.threads[thread.index].pins -= 1;
        });
    }
}

pub(crate) fn new_object(object: Object) -> Handle {
    with(|execution| {
        execution.objects.push(object);
        Handle { execution: execution.id, index: execution.objects.len() - 1 }
    })
}

pub(crate) fn object_index(object: Handle) -> u32 {
    object.index() as u32
}

pub(crate) fn new_identity() -> i64 {
    with(|execution| {
        execution.identities += 1;
        execution.identities
    })
}

pub(crate) fn with_journal<R>(action: impl FnOnce(&mut Journal) -> R) -> R {
    with(|execution| action(&mut execution.journals[execution.current]))
}

/// Takes a step that is an operation's call or return.
pub(crate) fn mark<R>(action: impl FnOnce(&mut Journal, Mark) -> R) -> R {
    with(|execution| {
        let (thread, clock) = (execution.tick().thread, execution.view().widened());
        let time = execution.memory.events.len() as u64;
        let mark = Mark { thread, clock: &clock[..execution.threads.len()], time };
        action(&mut execution.journals[thread], mark)
    })
}

/// Says which of a scenario's operations this thread's next events belong to.
pub(crate) fn label(label: Option<u32>) {
    with(|execution| execution.thread_mut().label = label);
}

pub(crate) fn current_thread() -> usize {
    with(|execution| execution.current)
}
