//! `Arc` and `Mutex`, whose synchronisation an engine can see.

use std::fmt;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::{self, LockResult, TryLockError, TryLockResult};

use ghostlin_structures::__private::{Atomic, Spin};

use crate::Instrumented;

/// Shared ownership. Each drop happens before the last one.
pub struct Arc<T>(sync::Arc<(Atomic<usize, Instrumented>, T)>);

impl<T> Arc<T> {
    /// As in std.
    pub fn new(value: T) -> Self {
        Self(sync::Arc::new((Atomic::new(0), value)))
    }
}

impl<T> Clone for Arc<T> {
    fn clone(&self) -> Self {
        Self(sync::Arc::clone(&self.0))
    }
}

impl<T> Deref for Arc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.1
    }
}

impl<T> Drop for Arc<T> {
    fn drop(&mut self) {
        // No other modelled thread runs between this and std's own decrement.
        self.0.0.fetch_add(1, AcqRel);
    }
}

impl<T: fmt::Debug> fmt::Debug for Arc<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

/// A lock, as in std.
pub struct Mutex<T> {
    locked: Atomic<bool, Instrumented>,
    /// Never contended: it is taken only while `locked` is held.
    data: sync::Mutex<T>,
}

/// Access to a [`Mutex`]'s data.
pub struct MutexGuard<'a, T> {
    locked: &'a Atomic<bool, Instrumented>,
    data: ManuallyDrop<sync::MutexGuard<'a, T>>,
}

impl<T> Mutex<T> {
    /// As in std.
    pub fn new(value: T) -> Self {
        Self { locked: Atomic::new(false), data: sync::Mutex::new(value) }
    }

    /// As in std, but never poisoned.
    #[track_caller]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        let mut spin = Spin::<Instrumented>::new();
        loop {
            match self.try_lock() {
                Ok(guard) => return Ok(guard),
                Err(_) => spin.wait(),
            }
        }
    }

    /// As in std, but never poisoned.
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        if self.locked.compare_exchange(false, true, Acquire, Relaxed).is_err() {
            return Err(TryLockError::WouldBlock);
        }
        let data = self.data.lock().unwrap_or_else(sync::PoisonError::into_inner);
        Ok(MutexGuard { locked: &self.locked, data: ManuallyDrop::new(data) })
    }
}

impl<T: Default> Default for Mutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.data
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.data
    }
}

impl<T> Drop for MutexGuard<'_, T> {
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        unsafe { ManuallyDrop::drop(&mut self.data) };
        self.locked.store(false, Release);
    }
}

/// Shows no data, because locking would be a step of the execution.
impl<T> fmt::Debug for Mutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Mutex { .. }")
    }
}

impl<T: fmt::Debug> fmt::Debug for MutexGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
