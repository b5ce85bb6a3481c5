//! Loom 0.7's API on Ghostlin's engine.
//!
//! ```should_panic
//! use ghostlin_loom as loom;
//! use loom::sync::Arc;
//! use loom::sync::atomic::{AtomicUsize, Ordering::Relaxed};
//!
//! loom::model(|| {
//!     let count = Arc::new(AtomicUsize::new(0));
//!     let shared = count.clone();
//!     let other = loom::thread::spawn(move || shared.store(shared.load(Relaxed) + 1, Relaxed));
//!     count.store(count.load(Relaxed) + 1, Relaxed);
//!     other.join().unwrap();
//!     assert_eq!(count.load(Relaxed), 2); // An update can be lost.
//! });
//! ```
//!
//! The types are the engine's own, and work only inside [`model()`].

pub mod model;
mod report;
pub mod sync;
pub mod thread;

use ghostlin_engine::runtime;
use ghostlin_engine::runtime::Pause;

pub use ghostlin_engine::modelled_thread_local as thread_local;
pub use model::model;

#[doc(hidden)]
pub mod __private {
    pub use ghostlin_engine::modelled_lazy_static;
    pub use ghostlin_engine::primitives::Explored;
}

/// As in the crate `lazy_static`, with a value for each execution.
#[macro_export]
macro_rules! lazy_static {
    ($($statics:tt)*) => {
        $crate::__private::modelled_lazy_static!([$crate::__private::Explored] $($statics)*);
    };
}

/// The default for [`Builder::max_threads`](model::Builder::max_threads), which may be up to 16.
pub const MAX_THREADS: usize = 5;

fn pause(pause: Option<Pause>) {
    if runtime::is_exploring() {
        runtime::pause(pause);
    }
}

/// Explores from here on, after [`stop_exploring`] or with
/// [`expect_explicit_explore`](model::Builder::expect_explicit_explore).
pub fn explore() {
    pause(None);
}

/// Tries only one way through what follows, until [`explore`].
pub fn stop_exploring() {
    pause(Some(Pause::ForNow));
}

/// Tries only one way through the rest of this execution.
pub fn skip_branch() {
    pause(Some(Pause::ForGood));
}

/// Allocation, with a check for leaks.
pub mod alloc {
    pub use std::alloc::Layout;

    pub use ghostlin_engine::primitives::{Track, alloc, alloc_zeroed, dealloc};
}

/// Cells, whose accesses are checked for data races.
pub mod cell {
    use ghostlin_engine::primitives::{self, Explored};
    pub use ghostlin_engine::primitives::{ConstPtr, MutPtr};

    /// As in std.
    pub type Cell<T> = primitives::Cell<T, Explored>;
    /// As in std, but each access says whether it reads or writes.
    pub type UnsafeCell<T> = primitives::UnsafeCell<T, Explored>;
}

/// Running futures.
#[cfg(feature = "futures")]
pub mod future {
    use ghostlin_engine::primitives::{self, Explored};

    /// A place for one task's waker.
    pub type AtomicWaker = primitives::AtomicWaker<Explored>;

    /// Polls `future` until it is ready. It may be polled once without having been woken.
    #[track_caller]
    pub fn block_on<F: Future>(future: F) -> F::Output {
        primitives::block_on::<F, Explored>(future)
    }
}

/// Hints.
pub mod hint {
    /// The same as [`yield_now`](crate::thread::yield_now).
    #[track_caller]
    pub fn spin_loop() {
        crate::thread::yield_now();
    }

    /// # Safety
    ///
    /// As in std, though this one only panics.
    #[track_caller]
    pub unsafe fn unreachable_unchecked() -> ! {
        unreachable!("unreachable_unchecked was reached!");
    }
}

/// What [`lazy_static!`](crate::lazy_static!) is made of.
pub mod lazy_static {
    pub use std::thread::panicking;

    use ghostlin_engine::primitives::{self, Explored};

    pub use crate::thread::{AccessError, yield_now};

    /// A static that each execution makes on first use, and drops when all its threads have ended,
    /// the newest first. As in loom, a reference that is used after that dangles, although its type
    /// says `'static`.
    pub type Lazy<T> = primitives::Lazy<T, Explored>;
}
