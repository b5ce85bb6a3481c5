//! For a client that runs the program's code on stacks of its own, and checks plain memory itself.

use super::note_change;
use crate::execution::current::with;
pub use crate::fiber::reuse_halted_stacks;
use crate::search;

/// Gives the running thread's whole private state, as a hash. From now on the rule for loops
/// compares that, and not the thread's stack, so it must be given before every spin hint.
pub fn report_state(state: u64) {
    search::report_state(state);
}

/// The running thread has made plain accesses since its last step, and perhaps writes.
#[inline]
pub fn note_plain_accesses(has_written: bool) {
    with(|execution| {
        let next = execution.view()[execution.current] + 1;
        execution.thread_mut().last_memory_access = next;
    });
    if has_written {
        note_change();
    }
}
