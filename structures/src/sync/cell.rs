//! Non-atomic locations that an engine watches for data races.

use super::const_unless_loom;
use crate::backend::{Backend, DefaultBackend, RawTracker};

/// Stands for data that is kept elsewhere. It has size zero on the native backend.
pub struct Tracker<B: Backend>(B::Tracker);

// SAFETY: every backend's trackers are thread-safe.
unsafe impl<B: Backend> Send for Tracker<B> {}
// SAFETY: as above.
unsafe impl<B: Backend> Sync for Tracker<B> {}

impl Tracker<DefaultBackend> {
    const_unless_loom! {
        /// `new`, for `const` constructors.
        #[inline(always)]
        pub fn constant() -> Self {
            #[cfg(loom)]
            return Self::new();
            #[cfg(not(loom))]
            Self(())
        }
    }
}

impl<B: Backend> Tracker<B> {
    /// Counts as the first write.
    #[inline(always)]
    #[track_caller]
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        Self(RawTracker::new())
    }

    /// Declares a read of the data.
    #[inline(always)]
    #[track_caller]
    pub fn read(&self) {
        self.0.read();
    }

    /// Declares a write to the data.
    #[inline(always)]
    #[track_caller]
    pub fn write(&self) {
        self.0.write();
    }
}

/// Like std's cell, but each access says whether it reads or writes.
pub struct UnsafeCell<T, B: Backend> {
    tracker: Tracker<B>,
    value: core::cell::UnsafeCell<T>,
}

impl<T, B: Backend> UnsafeCell<T, B> {
    /// Counts as the first write.
    #[inline(always)]
    #[track_caller]
    pub fn new(value: T) -> Self {
        Self { tracker: Tracker::new(), value: value.into() }
    }

    /// A pointer to read through, before this thread's next atomic access.
    #[inline(always)]
    #[track_caller]
    pub fn reading(&self) -> *const T {
        self.tracker.read();
        self.value.get()
    }

    /// A pointer to write through, before this thread's next atomic access.
    #[inline(always)]
    #[track_caller]
    pub fn writing(&self) -> *mut T {
        self.tracker.write();
        self.value.get()
    }

    /// Exclusive access, which counts as a write.
    #[inline(always)]
    #[track_caller]
    pub fn get_mut(&mut self) -> &mut T {
        self.tracker.write();
        self.value.get_mut()
    }

    /// Counts as a write.
    #[inline(always)]
    #[track_caller]
    pub fn into_inner(self) -> T {
        self.tracker.write();
        self.value.into_inner()
    }
}
