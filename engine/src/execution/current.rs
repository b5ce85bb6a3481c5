//! The execution that this real thread is running.

use std::cell::{Cell, RefCell};
use std::thread::LocalKey;

use super::Execution;
use crate::settings::Settings;
use crate::{fiber, panics};

thread_local! {
    static EXPLORING: Cell<bool> = const { Cell::new(false) };
    static EXECUTION: RefCell<Execution> = RefCell::default();
}

/// Makes this thread a worker.
pub(crate) fn install(settings: Settings) {
    panics::silence_and_survive(|fault| {
        EXECUTION.with(|it| it.try_borrow_mut().map(|mut it| it.fail(fault)).is_ok())
    });
    EXPLORING.set(true);
    with(|execution| *execution = Execution { settings, ..Execution::default() });
}

pub(crate) fn uninstall() {
    EXPLORING.set(false);
}

/// Whether this thread is a worker.
#[inline]
pub fn is_exploring() -> bool {
    EXPLORING.get()
}

/// Lends the execution. `action` must not take a step.
#[inline(always)]
pub fn with<R>(action: impl FnOnce(&mut Execution) -> R) -> R {
    lend(&EXECUTION, action)
}

/// [`LocalKey::with_borrow_mut`], but `action` is inlined into its caller. Every step comes here.
#[inline(always)]
pub(crate) fn lend<T, R>(
    key: &'static LocalKey<RefCell<T>>,
    action: impl FnOnce(&mut T) -> R,
) -> R {
    // SAFETY: a thread-local is dropped only once its thread has left this call.
    action(&mut unsafe { &*key.with(std::ptr::from_ref) }.borrow_mut())
}

/// The execution, whether or not it is lent.
#[cfg(unix)]
pub(crate) fn as_ptr() -> *const Execution {
    EXECUTION.with(RefCell::as_ptr)
}

/// Like [`with`], but never returns if the execution has halted.
#[inline(always)]
pub fn step<R>(action: impl FnOnce(&mut Execution) -> R) -> R {
    let (result, halted) = with(|execution| (action(execution), execution.is_halted()));
    if halted {
        halt();
    }
    result
}

/// Stops this modelled thread for good, without unwinding.
pub fn halt() -> ! {
    loop {
        fiber::suspend();
    }
}
