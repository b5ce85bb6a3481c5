//! Starting, joining and ending threads.

use super::handle::Handle;
use super::heap::finalize;
use super::resources::{check_loans, drop_everything, drop_locals, shut_down};
use crate::execution::current::{halt, is_exploring, step, with};
use crate::fault::{Fault, FaultKind};
use crate::model::Moment;
pub(crate) use crate::search::wakes_early;
use crate::{fiber, gate, panics, search};

/// The number of the running thread. The first is 0. A thread that asks is symmetric with no other.
pub fn current_thread() -> usize {
    search::asks_identity();
    thread_number()
}

/// As [`current_thread`], for a caller that shows the number to nobody.
pub(crate) fn thread_number() -> usize {
    with(|execution| execution.current)
}

pub(crate) fn thread_handle(thread: usize) -> Handle {
    with(|execution| Handle::new(execution, thread))
}

/// Says that these threads do the same, up to renaming values that each made, and that nothing
/// depends on which is which. They were spawned in this order, with no step in between.
pub fn declare_alike(threads: &[usize]) {
    search::declare_symmetric(threads);
}

/// Gives this thread's next events a label, which reports can show.
pub fn label(label: Option<u32>) {
    with(|execution| {
        let thread = execution.current;
        execution.labels.push((Moment { thread, time: execution.view()[thread] }, label));
        execution.thread_mut().label = label;
    });
}

/// Starts a thread, and gives its number.
pub fn spawn(body: Box<dyn FnOnce()>) -> usize {
    spawn_with_stack(0, body)
}

/// As [`spawn`], with at least this many bytes of stack.
pub fn spawn_with_stack(stack: usize, body: Box<dyn FnOnce()>) -> usize {
    gate::enter(|top| search::spawn(top, stack, Box::new(move || run_thread(body))))
}

/// Whether a thread ends with a write, which `is_finished` can read.
pub(crate) fn watches_ends() -> bool {
    is_exploring() && with(|execution| execution.settings.watches_ends)
}

/// Starts the search again, with that write. Programs that never ask are spared its cost.
#[track_caller]
pub(crate) fn start_watching_ends() -> ! {
    assert!(!search::external::is_installed(), "`JoinHandle::is_finished` needs the views engine");
    assert!(
        is_exploring() && !watches_ends(),
        "a thread's handle is used outside the execution that made it"
    );
    search::watch_ends();
    halt()
}

/// Waits for a thread to finish.
pub fn join(thread: usize) {
    gate::enter(|top| search::join(top, thread));
}

fn run_thread(body: impl FnOnce()) {
    search::begin_thread(fiber::newest_stack());
    let result = panics::catch(|| {
        body();
        drop_locals();
    });
    search::end_thread();
    if let Err(fault) = result {
        with(|execution| execution.fail(fault));
    }
}

/// The first thread: runs the program, waits for the others, and reclaims what they retired.
pub(crate) fn run_main(program: &dyn Fn()) {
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
