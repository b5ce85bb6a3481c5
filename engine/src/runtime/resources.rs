//! Thread-locals, statics, and things that must be given back.

use std::any::Any;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use crate::execution::current::with;
use crate::execution::{Effect, Execution, Stored};
pub use crate::execution::{Key, Loan};
use crate::fault::{Fault, FaultKind};
use crate::search;
use crate::site::{Source, place};

fn find(execution: &mut Execution, key: Key, owner: Option<usize>) -> Option<&mut Stored> {
    execution.resources.stored.iter_mut().find(|it| it.key == key && it.owner == owner)
}

fn keep(execution: &mut Execution, key: Key, owner: Option<usize>, value: Rc<dyn Any>) {
    // A user's value outlasts the round of a loop that makes it.
    if !matches!(key, Key::Type(_)) {
        execution.effects.push((execution.current, Effect::Other));
    }
    execution.resources.stored.push(Stored { key, owner, value: Some(ManuallyDrop::new(value)) });
}

/// This thread's local: `None` if it has not been made, and `Some(None)` if it has been dropped.
pub fn local(key: Key) -> Option<Option<Rc<dyn Any>>> {
    with(|execution| {
        find(execution, key, Some(execution.current)).map(|it| it.value.as_deref().cloned())
    })
}

/// Makes this thread's local.
pub fn set_local(key: Key, value: Rc<dyn Any>) {
    with(|execution| keep(execution, key, Some(execution.current), value));
}

/// This execution's static, or `None` if it is too late for that. `make` must not switch threads.
pub fn shared_static(key: Key, make: impl FnOnce() -> Rc<dyn Any>) -> Option<Rc<dyn Any>> {
    assert!(!search::external::is_installed(), "a lazy static needs the views engine");
    let known = with(|execution| {
        // As on loom, a static that is to be dropped is not made once the first thread has ended.
        // That thread itself goes on to run destructors.
        let is_late =
            key.has_destructor() && execution.resources.is_shut_down && execution.current != 0;
        let Some(stored) = find(execution, key, None) else { return is_late.then_some(None) };
        Some(stored.value.as_deref().cloned())
    });
    known.unwrap_or_else(|| {
        let value = make();
        with(|execution| keep(execution, key, None, Rc::clone(&value)));
        Some(value)
    })
}

/// Drops what `is_due` picks, the newest first. A destructor may add more.
fn drop_stored(is_due: impl Fn(&Execution, &Stored) -> bool) {
    let next = |execution: &mut Execution| {
        let mut stored = execution.resources.stored.iter();
        let index = stored.rposition(|it| it.value.is_some() && is_due(execution, it))?;
        execution.resources.stored[index].value.take()
    };
    while let Some(value) = with(next) {
        drop(ManuallyDrop::into_inner(value));
    }
}

pub(super) fn drop_locals() {
    if with(|execution| !execution.resources.stored.is_empty()) {
        drop_stored(|execution, it| it.owner == Some(execution.current) && it.key.has_destructor());
    }
}

/// Ends the first thread's program.
pub(super) fn shut_down() {
    drop_locals();
    with(|execution| execution.resources.is_shut_down = true);
}

/// Drops all that is left, while no other thread runs: any may have been lent a static.
pub(super) fn drop_everything() {
    let is_alone =
        |execution: &Execution| execution.threads[1..].iter().all(|thread| thread.is_finished);
    drop_stored(|execution, it| {
        it.owner.is_none() && it.key.has_destructor() && is_alone(execution)
    });
    drop_locals();
    drop_stored(|execution, it| it.key.has_destructor() && is_alone(execution));
}

/// Notes something that must be given back. `what` begins the report if it is not.
pub fn lend(loan: Loan, what: &'static str, source: Source) {
    with(|execution| execution.resources.loans.push((loan, what, source)));
}

/// Gives whether it was on loan.
pub fn give_back(loan: Loan) -> bool {
    with(|execution| {
        let loans = &mut execution.resources.loans;
        loans.iter().rposition(|it| it.0 == loan).map(|index| loans.remove(index)).is_some()
    })
}

pub(super) fn check_loans(execution: &Execution) -> Result<(), Fault> {
    execution.resources.loans.first().map_or(Ok(()), |(_, what, source)| {
        Err(Fault::new(
            FaultKind::Leak,
            format!("{what} made at {} is never dropped", place(source)),
        ))
    })
}
