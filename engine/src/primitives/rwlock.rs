//! A lock for many readers or one writer.
//!
//! A writer that finds readers raises a flag, which keeps new readers out until a writer has had
//! the lock, as on Linux. So a thread that takes a read lock twice can deadlock. std leaves the
//! preference open, and the other one is covered too: it is a writer that is slow to raise the flag.

use std::cell::UnsafeCell;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{LockResult, TryLockError, TryLockResult};

use super::mutex::{HELD, Hold, VERSION, lock_basics};
use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Access, Patience, Reaction};
use crate::runtime;
use crate::site::Source;

const WRITER_WAITS: u64 = 2 * HELD;
const READER: u64 = 4 * HELD;

fn wording(read: Option<u64>, wrote: Option<u64>) -> &'static str {
    let Some(old) = read else { return "unlock {} for writing" };
    match wrote {
        None => "find {} locked",
        Some(new) if new & HELD != 0 => "lock {} for writing",
        Some(new) if new == old.wrapping_add(READER) => "lock {} for reading",
        Some(new) if new == old.wrapping_sub(READER) => "unlock {} for reading",
        Some(new) if new & WRITER_WAITS != 0 => "wait to write {}, keeping new readers out",
        Some(_) => "wait to write {}, letting new readers in",
    }
}

/// As in std, but never poisoned. A waiting writer may keep new readers out.
pub struct RwLock<T: ?Sized, P: Platform> {
    word: P::Word,
    data: UnsafeCell<T>,
}

/// Shared access to a [`RwLock`]'s data.
pub struct RwLockReadGuard<'a, T: ?Sized, P: Platform> {
    lock: &'a RwLock<T, P>,
    source: Source,
    not_send: PhantomData<*const ()>,
}

/// Exclusive access to a [`RwLock`]'s data.
pub struct RwLockWriteGuard<'a, T: ?Sized, P: Platform> {
    lock: &'a RwLock<T, P>,
    hold: Hold<'a, P::Word>,
    not_send: PhantomData<*const ()>,
}

// SAFETY: a writer reaches the data alone, and readers share it.
unsafe impl<T: ?Sized + Send + Sync, P: Platform> Sync for RwLock<T, P> {}
// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync, P: Platform> Sync for RwLockReadGuard<'_, T, P> {}
// SAFETY: as above.
unsafe impl<T: ?Sized + Sync, P: Platform> Sync for RwLockWriteGuard<'_, T, P> {}

lock_basics!(RwLock, RwLockReadGuard, RwLockWriteGuard);

impl<T: ?Sized, P: Platform> RwLock<T, P> {
    #[track_caller]
    fn share(&self, patience: Patience) -> Option<RwLockReadGuard<'_, T, P>> {
        let react = |old: u64| match old & (HELD | WRITER_WAITS) {
            // Leaked guards must not carry into the version.
            0 if old as u32 <= u32::MAX / 2 => Reaction::Write(old + READER),
            _ => Reaction::Wait,
        };
        let source = Location::caller();
        let is_held = self.word.access(Access::Guarded(&react, Acquire, patience), source).1;
        is_held.then(|| RwLockReadGuard { lock: self, source, not_send: PhantomData })
    }

    /// Takes the lock if it is free. If readers hold it, and `may_flag`, raises the flag.
    #[track_caller]
    fn take(&self, patience: Patience, may_flag: bool) -> Option<RwLockWriteGuard<'_, T, P>> {
        let is_free = |old: u64| (old & !WRITER_WAITS).is_multiple_of(VERSION);
        let react = |old| match old & (HELD | WRITER_WAITS) {
            _ if is_free(old) => Reaction::Write(old & !WRITER_WAITS | HELD),
            0 if may_flag => Reaction::Write(old | WRITER_WAITS),
            _ => Reaction::Wait,
        };
        let found = self.word.wait(Acquire, patience, react).0;
        let source = Location::caller();
        let hold = is_free(found).then(|| Hold::new(&self.word, found & !WRITER_WAITS, source))?;
        Some(RwLockWriteGuard { lock: self, hold, not_send: PhantomData })
    }

    /// As in std.
    #[track_caller]
    pub fn read(&self) -> LockResult<RwLockReadGuard<'_, T, P>> {
        Ok(self.share(Patience::Endless).expect("an endless wait ends with the lock"))
    }

    /// As in std.
    #[track_caller]
    pub fn try_read(&self) -> TryLockResult<RwLockReadGuard<'_, T, P>> {
        self.share(Patience::None).ok_or(TryLockError::WouldBlock)
    }

    /// As in std.
    #[track_caller]
    pub fn write(&self) -> LockResult<RwLockWriteGuard<'_, T, P>> {
        let mut may_flag = true;
        loop {
            if let Some(guard) = self.take(Patience::Endless, may_flag) {
                return Ok(guard);
            }
            // To be slow would cost a preemption, which a lock that prefers readers does not need.
            if runtime::bounds_preemptions() && runtime::choose(2) == 1 {
                self.word.attempt(Relaxed, |old| match old & WRITER_WAITS {
                    0 => Reaction::Read,
                    _ => Reaction::Write(old & !WRITER_WAITS),
                });
                may_flag = false;
            }
        }
    }

    /// As in std.
    #[track_caller]
    pub fn try_write(&self) -> TryLockResult<RwLockWriteGuard<'_, T, P>> {
        self.take(Patience::None, false).ok_or(TryLockError::WouldBlock)
    }
}

impl<T: ?Sized, P: Platform> Deref for RwLockReadGuard<'_, T, P> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: there is no writer.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: ?Sized, P: Platform> Drop for RwLockReadGuard<'_, T, P> {
    fn drop(&mut self) {
        let leave = |old: u64| Reaction::Write(old.wrapping_sub(READER));
        self.lock.word.access(Access::Guarded(&leave, Release, Patience::None), self.source);
    }
}

impl<T: ?Sized, P: Platform> Deref for RwLockWriteGuard<'_, T, P> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the lock is held.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: ?Sized, P: Platform> DerefMut for RwLockWriteGuard<'_, T, P> {
    fn deref_mut(&mut self) -> &mut T {
        self.hold.lend();
        // SAFETY: the lock is held.
        unsafe { &mut *self.lock.data.get() }
    }
}
