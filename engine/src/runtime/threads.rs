//! Starting, joining and stopping threads, and their waiting loops.

use super::belongings::{check_loans, drop_everything, drop_locals, shut_down};
use super::handle::Handle;
use super::heap::finalize;
use super::scheduler::scheduler;
use crate::execution::current::{step, with};
use crate::execution::{Deed, Lesson, Status, Thread};
use crate::fault::{Fault, FaultKind};
use crate::limit::Limit;
use crate::model::{Join, Moment};
use crate::reductions::Reduction;
use crate::{fiber, panics, search};

/// The number of the running thread. The first is 0. A thread that asks is unlike the others.
pub fn current_thread() -> usize {
    with(|execution| {
        if execution.thread().alike.is_some() {
            execution.learn(Lesson::Unsuited(Reduction::Symmetry));
        }
        execution.current
    })
}

/// As [`current_thread`], for a caller that shows the number to nobody.
pub(crate) fn thread_number() -> usize {
    with(|execution| execution.current)
}

pub(crate) fn thread_handle(thread: usize) -> Handle {
    with(|execution| Handle::new(execution, thread))
}

/// Whether a wait ends without a wake-up, after other threads may have run. Under a bound that
/// counts as a preemption.
pub(crate) fn wakes_early() -> bool {
    let wakes = match scheduler() {
        Some(scheduler) => scheduler.choose(2) == 1,
        None => search::choose_preemption(),
    };
    if wakes {
        with(|execution| {
            let now = execution.tick().time;
            execution.thread_mut().take_break(now);
        });
    }
    wakes
}

/// Says that these threads do the same, up to renaming values that each made, and that nothing
/// depends on which is which. They were spawned in this order, with no step in between.
pub fn declare_alike(threads: &[usize]) {
    with(|execution| {
        if execution.reduces(Reduction::Symmetry) && threads.len() > 1 {
            threads.iter().for_each(|&thread| execution.threads[thread].alike = Some(threads[0]));
        }
    });
}

/// Gives this thread's next events a label, which reports can show.
pub fn label(label: Option<u32>) {
    with(|execution| {
        let thread = execution.current;
        execution.labels.push((Moment { thread, time: execution.view()[thread] }, label));
        execution.thread_mut().label = label;
    });
}

/// Stops this thread until its status lets it go on.
pub(super) fn block(status: Status) {
    with(|execution| execution.thread_mut().status = status);
    scheduler().map_or_else(fiber::suspend, |scheduler| scheduler.block());
}

/// Starts a thread, and gives its number.
pub fn spawn(body: Box<dyn FnOnce()>) -> usize {
    spawn_with_stack(0, body)
}

/// As [`spawn`], with at least this many bytes of stack.
pub fn spawn_with_stack(stack: usize, body: Box<dyn FnOnce()>) -> usize {
    if scheduler().is_none() {
        search::await_turn();
    }
    step(|execution| {
        if execution.threads.len() >= execution.settings.max_threads {
            execution.outgrow(Limit::Threads);
        }
    });
    let index = with(|execution| {
        execution.thread_mut().last_release = execution.tick().time;
        execution.deeds.push((execution.current, Deed::Other));
        let mut child = Thread::default();
        (child.views.current, child.causes) = (*execution.view(), execution.thread().causes);
        execution.threads.push(child);
        execution.threads.len() - 1
    });
    let body = move || run_thread(body);
    match scheduler() {
        Some(scheduler) => scheduler.spawn(index, Box::new(body)),
        None => search::spawn(stack, body),
    }
    index
}

/// Waits for a thread to finish.
pub fn join(thread: usize) {
    if scheduler().is_none() {
        search::leave_loop();
    }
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
        let current = execution.current;
        let me = execution.thread_mut();
        me.status = Status::Runnable;
        me.views.current.join(&view);
        me.causes.join(&causes);
        me.take_break(me.causes[current]);
        execution.deeds.push((current, Deed::Other));
    });
}

fn run_thread(body: impl FnOnce()) {
    let result = panics::catch(|| {
        body();
        drop_locals();
    });
    if scheduler().is_none() {
        search::leave_loop();
    }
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
        shut_down();
        let mut joined = 1;
        loop {
            // A finalizer may run any code, so each round looks at the threads again.
            while joined < with(|execution| execution.threads.len()) {
                join(joined);
                joined += 1;
            }
            drop_everything();
            if joined < with(|execution| execution.threads.len()) {
                continue;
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
        with(|execution| match check_loans(execution).and(execution.heap.check_leaks()) {
            Ok(()) => execution.heap.release(),
            Err(leak) => execution.fail(leak),
        });
    });
}
