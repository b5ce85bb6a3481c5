//! A lock, and the hold on a word that a mutex and a writer share.

use std::cell::UnsafeCell;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::Acquire;
use std::sync::{LockResult, TryLockError, TryLockResult};

use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Access, Patience, Reaction};
use crate::execution::Wording;
use crate::runtime::{self, is_exploring};
use crate::site::Source;

/// The bit of a lock's word that an exclusive holder sets. An `RwLock` uses those above it.
pub(super) const HELD: u64 = 1;
/// The upper half counts the holders that may have changed the data. So a loop that polls under
/// the lock sees another value when there may be something new.
pub(super) const VERSION: u64 = 1 << 32;

fn wording(read: Option<u64>, wrote: Option<u64>) -> &'static str {
    match (read, wrote) {
        (None, _) => "unlock {}",
        (_, Some(_)) => "lock {}",
        (_, None) => "find {} locked",
    }
}

/// An exclusive hold on a lock's word.
pub(super) struct Hold<'a, W: Word> {
    word: &'a W,
    found: u64,
    has_changed: bool,
    source: Source,
}

impl<'a, W: Word> Hold<'a, W> {
    /// The hold of a thread that has set [`HELD`] in `found`.
    pub fn new(word: &'a W, found: u64, source: Source) -> Self {
        Self { word, found, has_changed: false, source }
    }

    /// The holder takes `&mut` to the data.
    pub fn lend(&mut self) {
        if !std::mem::replace(&mut self.has_changed, true) && is_exploring() {
            runtime::count_open_write(1);
        }
    }
}

impl<W: Word> Drop for Hold<'_, W> {
    fn drop(&mut self) {
        if self.has_changed && is_exploring() {
            runtime::note_change();
            runtime::count_open_write(-1);
        }
        let next = self.found.wrapping_add(VERSION * u64::from(self.has_changed));
        self.word.access(Access::Unlock(next), self.source);
    }
}

/// As in std, but never poisoned.
pub struct Mutex<T: ?Sized, P: Platform> {
    word: P::Word,
    data: UnsafeCell<T>,
}

// SAFETY: one thread at a time reaches the data.
unsafe impl<T: ?Sized + Send, P: Platform> Sync for Mutex<T, P> {}

/// Access to a [`Mutex`]'s data.
pub struct MutexGuard<'a, T: ?Sized, P: Platform> {
    pub(super) mutex: &'a Mutex<T, P>,
    hold: Hold<'a, P::Word>,
    not_send: PhantomData<*const ()>,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync, P: Platform> Sync for MutexGuard<'_, T, P> {}

impl<T, P: Platform> Mutex<T, P> {
    /// One that is a part of another primitive.
    pub(super) fn hidden(value: T, wording: Wording) -> Self {
        Self { word: P::Word::hidden(0).worded(wording), data: value.into() }
    }
}

impl<T: ?Sized, P: Platform> Mutex<T, P> {
    #[track_caller]
    fn take(&self, patience: Patience) -> Option<MutexGuard<'_, T, P>> {
        let react =
            |old| if old & HELD == 0 { Reaction::Write(old | HELD) } else { Reaction::Wait };
        let (found, is_held) = self.word.wait(Acquire, patience, react);
        let source = Location::caller();
        let hold = is_held.then(|| Hold::new(&self.word, found, source))?;
        Some(MutexGuard { mutex: self, hold, not_send: PhantomData })
    }

    #[track_caller]
    pub(super) fn hold(&self) -> MutexGuard<'_, T, P> {
        self.take(Patience::Endless).expect("an endless wait ends with the lock")
    }

    /// As in std.
    #[track_caller]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T, P>> {
        Ok(self.hold())
    }

    /// As in std.
    #[track_caller]
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T, P>> {
        self.take(Patience::None).ok_or(TryLockError::WouldBlock)
    }

    /// The data, without locking, as in parking_lot. No access through it is checked.
    pub fn data_ptr(&self) -> *mut T {
        self.data.get()
    }
}

impl<T: ?Sized, P: Platform> Deref for MutexGuard<'_, T, P> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the lock is held.
        unsafe { &*self.mutex.data.get() }
    }
}

impl<T: ?Sized, P: Platform> DerefMut for MutexGuard<'_, T, P> {
    fn deref_mut(&mut self) -> &mut T {
        self.hold.lend();
        // SAFETY: the lock is held.
        unsafe { &mut *self.mutex.data.get() }
    }
}

/// What a lock with a `word`, its `wording` and `data` has, whichever way it is taken.
macro_rules! lock_basics {
    ($lock:ident, $($guard:ident),*) => {
        impl<T, P: Platform> $lock<T, P> {
            /// As in std.
            #[track_caller]
            pub fn new(value: T) -> Self {
                Self { word: P::Word::new(0, false).worded(wording), data: value.into() }
            }

            /// As in std.
            pub fn into_inner(self) -> LockResult<T> {
                Ok(self.data.into_inner())
            }
        }

        impl<T: ?Sized, P: Platform> $lock<T, P> {
            /// As in std.
            pub fn get_mut(&mut self) -> LockResult<&mut T> {
                Ok(self.data.get_mut())
            }
        }

        impl<T: Default, P: Platform> Default for $lock<T, P> {
            #[track_caller]
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T, P: Platform> From<T> for $lock<T, P> {
            #[track_caller]
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        impl<T: ?Sized, P: Platform> UnwindSafe for $lock<T, P> {}
        impl<T: ?Sized, P: Platform> RefUnwindSafe for $lock<T, P> {}

        impl<T: ?Sized, P: Platform> fmt::Debug for $lock<T, P> {
            opaque_debug!($lock);
        }

        $(impl<T: ?Sized + fmt::Debug, P: Platform> fmt::Debug for $guard<'_, T, P> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<T: ?Sized + fmt::Display, P: Platform> fmt::Display for $guard<'_, T, P> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                (**self).fmt(f)
            }
        })*
    };
}
pub(super) use lock_basics;

lock_basics!(Mutex, MutexGuard);
