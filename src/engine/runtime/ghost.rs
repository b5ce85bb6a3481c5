//! Ghost events.

use super::{Handle, with};
use crate::ghost::{Journal, Mark, Object};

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
