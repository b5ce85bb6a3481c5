//! Modelled atomics, cells, locks and threads, each written once for every [`Platform`].
//!
//! A lock or a wait is one guarded access to a word. Where a primitive keeps more than fits in
//! its word, such as a queue, it updates the word first. No other modelled thread runs before it
//! has updated the rest, so the word's modification order is the order of those changes.

mod aliases;
mod arc;
mod atomic;
mod barrier;
mod cell;
mod condvar;
mod future;
mod leaks;
mod locals;
pub mod mpsc;
mod mutex;
mod notify;
mod once;
mod per_execution;
mod platform;
mod retry;
mod rwlock;
mod scope;
pub mod thread;

pub use arc::{Arc, Weak};
pub use atomic::*;
pub use barrier::Barrier;
pub use cell::{Cell, ConstPtr, MutPtr, UnsafeCell};
pub use condvar::{Condvar, WaitTimeoutResult};
pub use future::{AtomicWaker, block_on};
pub use leaks::{Track, alloc, alloc_zeroed, dealloc};
pub use locals::{AccessError, Lazy, LocalKey};
pub use mutex::{Mutex, MutexGuard};
pub use notify::Notify;
pub use once::{LazyLock, Once, OnceLock, OnceState};
pub use per_execution::PerExecution;
pub use platform::{Explored, Platform, RealToo, Tracker, Word};
pub use retry::Retry;
pub use rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard};
pub use scope::{Alike, Scope, ScopedJoinHandle, scope, spawn_alike};
