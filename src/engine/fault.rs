//! What can go wrong in an execution.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::panic::{self, AssertUnwindSafe, Location};
use std::sync::Once;

/// The kinds of failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// No order of the operations meets the specification.
    NotLinearizable,
    /// A non-atomic write is not ordered with another access.
    DataRace,
    /// Freed or dropped memory is used, or is freed again.
    UseAfterFree,
    /// A retired node is reached by a thread that its grace period does not wait for.
    UseAfterRetirement,
    /// A node outlives the execution.
    Leak,
    /// Every unfinished thread waits for a write.
    Deadlock,
    /// The threads keep running, under a fair scheduler, and never finish.
    Livelock,
    /// One suspended thread keeps another from finishing.
    Blocked,
    /// A structure's own invariant does not hold.
    Invariant,
    /// A thread panicked.
    Panic,
    /// The specification does not know an operation, its arguments or its kind of result.
    Specification,
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NotLinearizable => "not linearizable",
            Self::DataRace => "data race",
            Self::UseAfterFree => "use after free",
            Self::UseAfterRetirement => "use after retirement",
            Self::Leak => "leak",
            Self::Deadlock => "deadlock",
            Self::Livelock => "livelock",
            Self::Blocked => "blocked",
            Self::Invariant => "broken invariant",
            Self::Panic => "panic",
            Self::Specification => "bad harness",
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub kind: FaultKind,
    pub reason: String,
}

impl Fault {
    pub fn new(kind: FaultKind, reason: impl Into<String>) -> Self {
        Self { kind, reason: reason.into() }
    }
}

/// A source location as reports show it: `treiber.rs:97`.
pub(crate) fn place(source: &Location<'_>) -> String {
    let file = source.file().rsplit(['/', '\\']).next().unwrap_or_default();
    format!("{file}:{}", source.line())
}

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
    static LAST_PANIC_AT: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// From now on this thread's panics go into reports, not to standard error.
pub(crate) fn silence_panics() {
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
pub(crate) fn catch<R>(code: impl FnOnce() -> R) -> Result<R, Fault> {
    panic::catch_unwind(AssertUnwindSafe(code)).map_err(|payload| panic_fault(&*payload))
}

pub(crate) fn panic_fault(payload: &(dyn Any + Send)) -> Fault {
    let message = (payload.downcast_ref::<&str>().copied())
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("a value that is not text");
    let reason = match LAST_PANIC_AT.take() {
        Some(place) => format!("{message} (at {place})"),
        None => message.to_owned(),
    };
    Fault::new(FaultKind::Panic, reason)
}
