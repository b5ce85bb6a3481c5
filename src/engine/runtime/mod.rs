//! What instrumented code calls while it is being explored.

mod access;
mod ghost;
mod heap;
mod threads;

use std::cell::{Cell, RefCell};

pub(crate) use access::*;
pub(crate) use ghost::*;
pub(crate) use heap::*;
pub(crate) use threads::*;

use super::fault::{self, Fault, FaultKind};
use super::state::Execution;
use super::{Engine, Settings, fiber, on_loom, views};

thread_local! {
    static ENGINE: Cell<Option<Engine>> = const { Cell::new(None) };
    static EXECUTION: RefCell<Execution> = RefCell::default();
}

/// Makes this thread a worker of `engine`.
pub(super) fn install(engine: Engine, settings: Settings) {
    fault::silence_panics();
    ENGINE.set(Some(engine));
    with(|execution| {
        *execution = Execution::default();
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

#[inline]
fn is_on_loom() -> bool {
    ENGINE.get() == Some(Engine::Loom)
}

#[inline]
pub(super) fn with<R>(action: impl FnOnce(&mut Execution) -> R) -> R {
    EXECUTION.with_borrow_mut(action)
}

/// Like `with`, but never returns if the execution has halted.
pub(super) fn step<R>(action: impl FnOnce(&mut Execution) -> R) -> R {
    let (result, halted) = with(|execution| (action(execution), execution.is_halted()));
    if halted {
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

pub(crate) fn choose(count: usize) -> usize {
    match count {
        ..=1 => 0,
        _ if is_on_loom() => on_loom::choose(count),
        _ => views::choose(count),
    }
}
