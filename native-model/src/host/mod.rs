//! What the real code takes for `std`: loom's atomics, locks and threads, a clock that repeats
//! itself, and statics, thread-locals and a heap that last for one execution.

#[macro_use]
pub mod statics;
pub mod alloc;

pub use std::*;

pub use statics::has_fault;

pub mod sync {
    pub use std::sync::PoisonError;

    pub use loom::sync::{Mutex, MutexGuard, atomic};

    /// The static that holds it is made before any thread starts.
    pub struct LazyLock<T>(T);

    impl<T> LazyLock<T> {
        pub fn new(make: fn() -> T) -> Self {
            Self(make())
        }
    }

    impl<T> std::ops::Deref for LazyLock<T> {
        type Target = T;

        fn deref(&self) -> &T {
            &self.0
        }
    }
}

pub mod thread {
    pub use std::thread::panicking;

    pub use loom::thread::{Thread, current, park};

    use super::time::{Duration, NOW, TICK};

    /// The real code yields only a few times before it sleeps, which is no waiting loop.
    pub fn yield_now() {}

    pub fn park_timeout(timeout: Duration) {
        loom::thread::park_timeout(timeout);
        NOW.set(NOW.get() + TICK);
    }
}

/// Each thread has its own clock, which moves by a tick for each timed sleep.
pub mod time {
    use std::cell::Cell;
    pub use std::time::Duration;

    pub const TICK: Duration = Duration::from_secs(1);

    thread_local!(pub static NOW: Cell<Duration> = Cell::default());

    #[derive(Clone, Copy, PartialEq, PartialOrd)]
    pub struct Instant(Duration);

    impl Instant {
        pub fn now() -> Self {
            Self(NOW.get())
        }

        pub fn checked_add(self, time: Duration) -> Option<Self> {
            self.0.checked_add(time).map(Self)
        }

        pub fn saturating_duration_since(self, earlier: Self) -> Duration {
            self.0.saturating_sub(earlier.0)
        }

        pub fn elapsed(self) -> Duration {
            Self::now().saturating_duration_since(self)
        }
    }
}

pub mod process {
    /// The real code aborts only while it unwinds, and that panic is the one to report.
    pub fn abort() {}
}
