//! Concurrent collections with explicit, model-checked atomic orderings.
//!
//! Each structure is written once, against a [`Backend`]. By default that is the processor's own
//! atomics, and nothing is recorded. The `ghostlin` crate runs the same source with ghost events,
//! on real threads or under a model checker. Under `--cfg loom` the default is loom's atomics, so
//! a `loom::model` test sees inside these collections.
//!
//! ```
//! let queue = ghostlin_structures::SegQueue::new();
//! queue.push("job");
//! assert_eq!(queue.pop(), Some("job"));
//! ```
//!
//! | feature | default | gives |
//! |---|---|---|
//! | `std` | yes | Everything. Without it the crate is `no_std`, needs `alloc`, and has [`SpinLock`], [`Arc`], [`SegQueue`] and [`Snapshot`] |
//! | `lock_api` | yes | `SpinLock<()>` as a `RawMutex` of lock_api 0.5, which needs Rust 1.95. All else needs 1.85 |
//! | `serde` | no | `Serialize` and `Deserialize` for the map, the sets, `Arc` and `SpinLock` |

#![cfg_attr(not(feature = "std"), no_std)]

#[cfg(all(loom, not(feature = "std")))]
compile_error!("`--cfg loom` needs the feature `std`");

extern crate alloc;

mod arc;
mod backend;
#[cfg(feature = "std")]
pub mod channel;
mod compat;
mod drain;
mod queue;
#[cfg(feature = "std")]
mod search;
#[cfg(feature = "serde")]
mod serde;
mod snapshot;
mod spin_lock;
#[cfg(feature = "std")]
mod stack;
mod sync;

pub use arc::*;
pub use backend::{Backend, DefaultBackend, Native, Records};
pub use drain::IntoIter;
pub use queue::*;
#[cfg(feature = "std")]
pub use search::*;
pub use snapshot::*;
pub use spin_lock::{SpinLock, SpinLockGuard};
#[cfg(feature = "std")]
pub use stack::*;

/// Drops and frees all that this thread has removed from any collection, and all that other threads
/// have handed on, unless a thread that is inside an operation holds it back, or is dropping it.
/// Otherwise that happens in batches, at the end of later operations.
///
/// A removed value's destructor that panics is reported by the panic hook, and unwinds no further.
/// In such a destructor, and once this thread is exiting, a flush runs none. What those destructors
/// remove is dropped too, to a depth of a million, or of 64 while other threads keep removing.
///
/// A thread hands its last removals on as it exits, and `thread::scope` does not wait for that. So a
/// flush straight after a scope misses them: `join` each worker, or let it flush before it ends.
///
/// ```
/// let value = std::sync::Arc::new(());
/// let map = ghostlin_structures::SkipMap::from_iter([(1, value.clone())]);
/// std::thread::scope(|scope| scope.spawn(|| drop(map.remove(&1))).join().unwrap());
/// ghostlin_structures::flush();
/// assert_eq!(std::sync::Arc::strong_count(&value), 1);
/// ```
#[cfg(feature = "std")]
pub fn flush() {
    <DefaultBackend as backend::Primitives>::flush();
}

/// What the `ghostlin` crate's backend is built from. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::backend::*;
    pub use crate::sync::*;
}
