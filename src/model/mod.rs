//! Atomics, cells and threads for your own structure, shaped like loom's.
//!
//! Code that takes these from here runs on either engine, and on real threads too. Under
//! exploration it must be deterministic, and every waiting loop needs [`hint::spin_loop`] or
//! [`thread::yield_now`]. Its threads share one real thread, so a lock from elsewhere that is held
//! across one of these atomics hangs the exploration: use those of [`sync`].
//!
//! [`Retry`] and [`thread::spawn_alike`] tell the engine what it need not explore.
//!
//! # What a port cannot have
//!
//! `new` is not `const` for an atomic or a lock: wrap it in a [`PerExecution`](sync::PerExecution).
//! An atomic cannot be zeroed memory, and has no `as_ptr` or `from_ptr`. Locks are never poisoned.
//! An `Arc` is not coerced to an `Arc<dyn Trait>` and cannot be `self`, and a `Weak` has no raw
//! form. Raw memory and dependencies are not seen. On Linux, `ghostlin test` explores code that
//! needs any of these, on std's own types and with no port.

pub mod memory;
pub mod thread;

pub use ghostlin_engine::modelled_thread_local as thread_local;
pub use ghostlin_engine::primitives::Retry;
use ghostlin_structures::__private::Primitives;

use crate::instrumented::Instrumented;

/// Marks this thread's last atomic access as the point where the harness's operation takes effect.
///
/// This is optional. With commit points the checker needs no search, which makes long runs on real
/// threads cheap; a wrong one is reported as an annotation fault, never as a violation.
pub fn commit() {
    crate::instrumented::with_journal(|journal| journal.commit_wrapper());
}

/// Under exploration, an error from `check` is a [broken invariant](crate::FaultKind::Invariant).
/// On real threads `check` is not called.
///
/// No other thread runs meanwhile. Loads give the newest values, and neither they nor reads of
/// cells count as accesses, so `check` sees the whole structure as it is and disturbs nothing. It
/// must not write or lock: [`Mutex::data_ptr`](sync::Mutex::data_ptr) reaches what a lock guards.
///
/// An exploration makes one interleaving of each execution, so this does not see every state that
/// the other threads could be in.
pub fn invariant(check: impl FnOnce() -> Result<(), String>) {
    Instrumented::inspect(check);
}

/// Any number below `count`: each in turn under exploration, and a random one on real threads.
/// Use it for a structure's own random choices, such as a tower's height.
///
/// # Panics
///
/// If `count` is 0.
#[track_caller]
pub fn choose(count: usize) -> usize {
    assert!(count > 0, "there is no number below 0 to choose");
    Instrumented::choose(count)
}

#[doc(hidden)]
pub use ghostlin_engine::modelled_lazy_static as __lazy_static;

/// As in the crate `lazy_static`, with a value for each execution, which is never dropped. An
/// initialiser that panics poisons it. It can be used only on the views engine.
#[doc(hidden)]
#[macro_export]
macro_rules! __model_lazy_static {
    ($($statics:tt)*) => {
        $crate::model::__lazy_static!([$crate::Instrumented] $($statics)*);
    };
}

#[doc(inline)]
pub use __model_lazy_static as lazy_static;

/// Shared ownership, locks, channels and atomics.
pub mod sync {
    ghostlin_engine::sync_types!(crate::Instrumented);

    /// Channels, as in std.
    pub mod mpsc {
        ghostlin_engine::channel_types!(crate::Instrumented);
    }

    /// Atomic types, as in std. [`PerExecution`] makes one in a constant.
    pub mod atomic {
        pub use std::sync::atomic::{Ordering, compiler_fence};

        use ghostlin_structures::__private::Primitives;

        ghostlin_engine::atomic_types!(crate::Instrumented);

        /// As [`std::sync::atomic::fence`].
        #[track_caller]
        pub fn fence(order: Ordering) {
            crate::Instrumented::fence(order);
        }
    }
}

/// Allocation, with a check for leaks. [`memory`] checks more.
pub mod alloc {
    pub use ghostlin_engine::primitives::{Track, alloc, alloc_zeroed, dealloc};
}

/// Running futures.
pub mod future {
    use ghostlin_engine::primitives;

    /// A place for one task's waker.
    pub type AtomicWaker = primitives::AtomicWaker<crate::Instrumented>;

    /// Polls `future` until it is ready. Under exploration it may be polled once without having
    /// been woken.
    #[track_caller]
    pub fn block_on<F: Future>(future: F) -> F::Output {
        primitives::block_on::<F, crate::Instrumented>(future)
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
            crate::record::threads::current::sleep_if_cancelled();
            std::hint::spin_loop();
        }
    }
}

/// Non-atomic memory.
pub mod cell {
    use ghostlin_engine::primitives;
    pub use ghostlin_engine::primitives::{ConstPtr, MutPtr};

    /// As in std, and checked for data races under exploration.
    pub type Cell<T> = primitives::Cell<T, crate::Instrumented>;
    /// A cell whose accesses are checked for data races under exploration.
    pub type UnsafeCell<T> = primitives::UnsafeCell<T, crate::Instrumented>;
}
