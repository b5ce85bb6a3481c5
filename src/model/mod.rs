//! Atomics, cells and threads for your own structure, shaped like loom's.
//!
//! Code that takes these from here runs on either engine, and on real threads too. Under
//! exploration it must be deterministic, and every waiting loop needs [`hint::spin_loop`] or
//! [`thread::yield_now`]. Its threads share one real thread, so a lock from elsewhere that is held
//! across one of these atomics hangs the exploration: use [`sync::Mutex`].

mod atomic;
mod locks;
pub mod memory;
pub mod thread;

/// Marks this thread's last atomic access as the point where the harness's operation takes effect.
///
/// This is optional. With commit points the checker needs no search, which makes long runs on real
/// threads cheap; a wrong one is reported as an annotation fault, never as a violation.
pub fn commit() {
    crate::instrumented::with_journal(|journal| journal.commit_wrapper());
}

/// Shared ownership, a lock, and atomics.
pub mod sync {
    pub use super::locks::{Arc, Mutex, MutexGuard};

    /// Atomic types, as in std. `with_mut` takes the place of `get_mut`.
    pub mod atomic {
        pub use std::sync::atomic::Ordering;

        pub use super::super::atomic::*;
    }
}

/// Hints to the scheduler.
pub mod hint {
    use ghostlin_engine::runtime;

    /// Ends a round of a waiting loop. Once a round has seen only what the one before it saw, an
    /// engine lets the thread sleep until one of those values changes.
    #[track_caller]
    pub fn spin_loop() {
        if runtime::is_exploring() {
            runtime::spin(None, std::panic::Location::caller());
        } else {
            crate::instrumented::sleep_if_cancelled();
            std::hint::spin_loop();
        }
    }
}

/// Non-atomic memory.
pub mod cell {
    use ghostlin_structures::__private::Tracker;

    use crate::Instrumented;

    /// A cell whose accesses are checked for data races under exploration.
    pub struct UnsafeCell<T: ?Sized> {
        tracker: Tracker<Instrumented>,
        value: std::cell::UnsafeCell<T>,
    }

    impl<T> UnsafeCell<T> {
        /// Creating the cell counts as a write.
        #[track_caller]
        pub fn new(value: T) -> Self {
            Self { tracker: Tracker::new(), value: value.into() }
        }

        /// Gives the value back.
        #[track_caller]
        pub fn into_inner(self) -> T {
            self.tracker.write();
            self.value.into_inner()
        }
    }

    impl<T: ?Sized> UnsafeCell<T> {
        /// Reads, for as long as `read` runs.
        #[track_caller]
        pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
            self.tracker.read();
            let result = read(self.value.get());
            self.tracker.read();
            result
        }

        /// Writes, for as long as `write` runs.
        #[track_caller]
        pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
            self.tracker.write();
            let result = write(self.value.get());
            self.tracker.write();
            result
        }
    }

    impl<T: Default> Default for UnsafeCell<T> {
        #[track_caller]
        fn default() -> Self {
            Self::new(T::default())
        }
    }

    impl<T: ?Sized> std::fmt::Debug for UnsafeCell<T> {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.pad("UnsafeCell { .. }")
        }
    }
}
