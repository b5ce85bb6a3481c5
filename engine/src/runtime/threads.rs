//! Starting, joining and stopping threads, and their waiting loops.

use super::heap::finalize;
use super::scheduler::scheduler;
use crate::execution::current::{step, with};
use crate::execution::{Status, Thread, Watch};
use crate::fault::{Fault, FaultKind};
use crate::limit::Limit;
use crate::model::{EventId, Join};
use crate::site::Source;
use crate::{fiber, panics, search};

/// The number of the running thread. The first is 0.
pub fn current_thread() -> usize {
    with(|execution| execution.current)
}

/// Gives this thread's next events a label, which reports can show.
pub fn label(label: Option<u32>) {
    with(|execution| execution.thread_mut().label = label);
}

/// Stops this thread until its status lets it go on.
pub(super) fn block(status: Status) {
    with(|execution| execution.thread_mut().status = status);
    scheduler().map_or_else(fiber::suspend, |scheduler| scheduler.block());
}

/// Where a round of a waiting loop would begin now.
pub fn round_start() -> EventId {
    with(|execution| execution.memory.events.len())
}

/// Ends a round of a waiting loop, which began at `start` if that is known.
pub fn spin(start: Option<EventId>, source: Source) {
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
    if scheduler().is_none() && search::freezes_spinner()
        || !with(|execution| execution.is_outdated(watch))
    {
        block(Status::Spinning(watch.clone(), source));
    }
    scheduler().inspect(|scheduler| scheduler.catch_up(watch));
    with(|execution| execution.catch_up(watch));
}

/// Starts a thread, and gives its number.
pub fn spawn(body: Box<dyn FnOnce()>) -> usize {
    step(|execution| {
        if execution.threads.len() == execution.settings.max_threads {
            execution.outgrow(Limit::Threads);
        }
    });
    let index = with(|execution| {
        execution.tick();
        let mut child = Thread::default();
        (child.views.current, child.causes) = (*execution.view(), execution.thread().causes);
        execution.threads.push(child);
        execution.threads.len() - 1
    });
    let body = move || run_thread(body);
    match scheduler() {
        Some(scheduler) => scheduler.spawn(index, Box::new(body)),
        None => search::spawn(body),
    }
    index
}

/// Waits for a thread to finish.
pub fn join(thread: usize) {
    if !with(|execution| matches!(execution.threads[thread].status, Status::Finished)) {
        with(|execution| execution.thread_mut().status = Status::Joining(thread));
        if scheduler().is_none() {
            fiber::suspend();
        }
    }
    scheduler().inspect(|scheduler| scheduler.join(thread));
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
    let result = panics::catch(body);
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
pub fn run_main(program: &dyn Fn()) {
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
