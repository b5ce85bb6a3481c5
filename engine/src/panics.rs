//! Turning a panic in the code under test into a fault.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::fault::{Fault, FaultKind};
use crate::site::place;

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
    static LAST_PANIC_AT: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// From now on this thread's panics go into reports, not to standard error.
pub fn silence() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if QUIET.get() {
                let _ = LAST_PANIC_AT.try_with(|last| last.replace(info.location().map(place)));
            } else {
                previous(info);
            }
        }));
    });
    QUIET.set(true);
}

/// Runs code under test.
pub fn catch<R>(code: impl FnOnce() -> R) -> Result<R, Fault> {
    panic::catch_unwind(AssertUnwindSafe(code)).map_err(|payload| fault_of(&*payload))
}

/// The fault for a panic that this thread has just caught.
pub fn fault_of(payload: &(dyn Any + Send)) -> Fault {
    let message = (payload.downcast_ref::<&str>().copied())
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("a value that is not text");
    let reason = match LAST_PANIC_AT.take() {
        Some(place) => format!("{message} (at {place})"),
        None => message.to_owned(),
    };
    Fault::new(FaultKind::Panic, reason)
}
