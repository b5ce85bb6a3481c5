//! The engine's kinds of fault, with those that a checked history adds.

use std::fmt;

use ghostlin_engine::FaultKind as Engine;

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
    /// An access passes the end of a block, or goes through a null or dangling pointer.
    InvalidAccess,
    /// The process would have ended: by `abort`, a stack overflow or an illegal instruction.
    Crash,
}

macro_rules! shared_with_the_engine {
    ($($kind:ident),*) => {
        impl FaultKind {
            pub(crate) fn of(kind: Engine) -> Self {
                match kind {
                    $(Engine::$kind => Self::$kind,)*
                }
            }

            /// The kind that `ghostlin test` calls `name`.
            pub(crate) fn named(name: &str) -> Self {
                let kinds = [Self::InvalidAccess, $(Self::$kind),*];
                kinds.into_iter().find(|kind| kind.to_string() == name).unwrap_or(Self::Crash)
            }
        }

        impl fmt::Display for FaultKind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    Self::NotLinearizable => f.pad("not linearizable"),
                    Self::Specification => f.pad("bad harness"),
                    Self::InvalidAccess => f.pad("invalid access"),
                    Self::Crash => f.pad("crash"),
                    $(Self::$kind => Engine::$kind.fmt(f),)*
                }
            }
        }
    };
}

shared_with_the_engine!(
    DataRace,
    UseAfterFree,
    UseAfterRetirement,
    Leak,
    Deadlock,
    Livelock,
    Blocked,
    Invariant,
    Panic
);
