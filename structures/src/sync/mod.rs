//! The typed primitives that structures are written with, on any backend.

mod atomic;
mod cell;
#[cfg(feature = "std")]
mod futex;
mod ghost;
#[cfg(feature = "std")]
mod memory;
#[cfg(feature = "std")]
mod park;
mod retry;
#[cfg(feature = "std")]
mod room;
mod wait;
#[cfg(feature = "std")]
mod wait_list;

pub use atomic::Atomic;
pub use cell::{Tracker, UnsafeCell};
#[cfg(feature = "std")]
pub(crate) use futex::Futex;
pub use ghost::{Ghost, Identity, Log, Op, Step};
#[cfg(feature = "std")]
pub(crate) use memory::reclaim;
#[cfg(feature = "std")]
pub use memory::{Guard, allocate, destroy};
#[cfg(feature = "std")]
pub use park::FUTEX_SOURCE;
#[cfg(feature = "std")]
pub(crate) use park::{Lock, Unparker};
pub use retry::Retry;
#[cfg(feature = "std")]
pub(crate) use room::{Line, WaitingRoom};
pub use wait::{Backoff, Spin};
#[cfg(feature = "std")]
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
