//! Starting, joining and stopping threads, and their waiting loops.

use super::heap::finalize;
use super::{is_on_loom, step, with};
use crate::engine::fault::{self, Fault, FaultKind};
use crate::engine::state::{EventId, Status, Thread, Watch};
use crate::engine::{Engine, Limit, fiber, on_loom, views};
use crate::site::Source;
use crate::view::Join;

pub(crate) fn current_thread() -> usize {
    with(|execution| execution.current)
}

/// Stops this thread until its status lets it go on.
pub(super) fn block(status: Status) {
    with(|execution| execution.thread_mut().status = status);
    if is_on_loom() { on_loom::block() } else { fiber::suspend() }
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
    match watch {
        Some(watch) => wait_for_change(&watch, source),
        // A loop that reads no atomic of ours must still run out of steps.
        None => _ = step(|execution| execution.tick()),
    }
}

fn wait_for_change(watch: &Watch, source: Source) {
    if !is_on_loom() && views::freezes_spinner() || !with(|execution| execution.is_outdated(watch))
    {
        block(Status::Spinning(watch.clone(), source));
    }
    if is_on_loom() {
        on_loom::catch_up(watch);
    }
    with(|execution| execution.catch_up(watch));
}

pub(crate) fn spawn(body: Box<dyn FnOnce()>) -> usize {
    let engine = if is_on_loom() { Engine::Loom } else { Engine::Views };
    step(|execution| {
        if execution.threads.len() == engine.max_threads() {
            execution.outgrow(Limit::Threads);
        }
    });
    let index = with(|execution| {
        execution.tick();
        let mut child = Thread::default();
        (child.views.current, child.causes) = (*execution.view(), execution.thread().causes);
        execution.add_thread(child)
    });
    let body = move || run_thread(body);
    if is_on_loom() {
        on_loom::spawn(index, body)
    } else {
        views::spawn(body)
    }
    index
}

pub(crate) fn join(thread: usize) {
    if !with(|execution| matches!(execution.threads[thread].status, Status::Finished)) {
        with(|execution| execution.thread_mut().status = Status::Joining(thread));
        if is_on_loom() { on_loom::settle() } else { fiber::suspend() }
    }
    if is_on_loom() {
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
pub(in crate::engine) fn run_main(program: &dyn Fn()) {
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
