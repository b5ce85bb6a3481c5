//! The typed primitives that structures are written with, on any backend.

mod atomic;
mod cell;
mod futex;
mod ghost;
mod memory;
mod park;
mod retry;
mod room;
mod wait;
mod wait_list;

pub use atomic::Atomic;
pub use cell::{Tracker, UnsafeCell};
pub(crate) use futex::Futex;
pub use ghost::{Ghost, Identity, Log, Op, Step};
pub(crate) use memory::reclaim;
pub use memory::{Guard, allocate, destroy};
pub use park::FUTEX_SOURCE;
pub(crate) use park::{Lock, Unparker};
pub use retry::Retry;
pub(crate) use room::{Line, WaitingRoom};
pub use wait::{Backoff, Spin};
pub(crate) use wait_list::{Called, Sleeper, WaitList, Waiter};

pub use crate::backend::Datum;

/// Defines a function that is `const`, except under loom, whose types cannot be made at compile
/// time.
macro_rules! const_unless_loom {
    ($(#[$meta:meta])* $vis:vis fn $($rest:tt)*) => {
        #[cfg(not(loom))]
        $(#[$meta])* $vis const fn $($rest)*
        #[cfg(loom)]
        $(#[$meta])* $vis fn $($rest)*
    };
}
pub(crate) use const_unless_loom;
