//! A test-and-test-and-set lock, specified as in Park et al. (PLDI 2024), section 6.1.
//!
//! Invariant: `locked` is true exactly while one guard exists (or was leaked), and only that guard
//! reaches the data.
//!
//! Every operation commits with its access to `locked`. `lock` blocks, and is not fair; the rest
//! are wait-free. `try_lock` never fails spuriously.

use core::cell::UnsafeCell;
use core::fmt;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::backend::{Backend, DefaultBackend};
use crate::sync::{Atomic, Log, Spin, Tracker, const_unless_loom};

/// A lock that spins, and yields the processor if that takes long; a drop-in for `spin::Mutex`.
///
/// `SpinLock<()>` is also a `RawMutex` of lock_api 0.4, and with the default feature `lock_api` of 0.5.
///
/// ```
/// # use ghostlin_structures::SpinLock;
/// let total = SpinLock::new(0);
/// std::thread::scope(|scope| {
///     scope.spawn(|| *total.lock() += 1);
///     scope.spawn(|| *total.lock() += 2);
/// });
/// assert_eq!(total.into_inner(), 3);
/// ```
///
/// It can be shared only if its data can be sent:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::SpinLock::new(std::rc::Rc::new(0)));
/// ```
///
/// # Where it is not a drop-in
///
/// - It needs `std`, to yield. The second type parameter is a backend, and not a relax strategy.
/// - The guard is a [`SpinLockGuard`], and `Debug` prints `SpinLock`.
/// - Under `--cfg loom`, `new` is not `const`, and it is no `RawMutex`.
pub struct SpinLock<T: ?Sized, B: Backend = DefaultBackend> {
    locked: Atomic<bool, B>,
    log: Log<B>,
    tracker: Tracker<B>,
    data: UnsafeCell<T>,
}

// SAFETY: one thread at a time reaches the data (the invariant), so it need only be `Send`.
unsafe impl<T: ?Sized + Send, B: Backend> Sync for SpinLock<T, B> {}

/// Access to a [`SpinLock`]'s data. Dropping it unlocks.
///
/// It can be shared only if the data can:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::SpinLock::new(std::cell::Cell::new(0)).lock());
/// ```
#[must_use = "the lock is released at once if the guard is not kept"]
pub struct SpinLockGuard<'a, T: ?Sized, B: Backend = DefaultBackend> {
    lock: &'a SpinLock<T, B>,
    borrows: PhantomData<&'a mut T>,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync, B: Backend> Sync for SpinLockGuard<'_, T, B> {}

impl<T> SpinLock<T> {
    const_unless_loom! {
        /// Creates an unlocked lock.
        ///
        /// ```
        /// # use ghostlin_structures::SpinLock;
        /// static NAMES: SpinLock<Vec<&str>> = SpinLock::new(Vec::new());
        /// NAMES.lock().push("first");
        /// ```
        pub fn new(value: T) -> Self {
            Self {
                locked: Atomic::constant(false),
                log: Log::constant(),
                tracker: Tracker::constant(),
                data: UnsafeCell::new(value),
            }
        }
    }
}

impl<T, B: Backend> SpinLock<T, B> {
    /// Creates an unlocked lock on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{Native, SpinLock};
    /// assert_eq!(*SpinLock::<_, Native>::with_backend(7).lock(), 7);
    /// ```
    pub fn with_backend(value: T) -> Self {
        Self {
            locked: Atomic::new(false),
            log: Log::new("mutex"),
            tracker: Tracker::new(),
            data: UnsafeCell::new(value),
        }
    }

    /// Gives the data back.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::SpinLock::new(7).into_inner(), 7);
    /// ```
    pub fn into_inner(self) -> T {
        self.tracker.write();
        self.data.into_inner()
    }
}

impl<T: ?Sized, B: Backend> SpinLock<T, B> {
    /// Waits for the lock.
    ///
    /// ```
    /// # let lock = ghostlin_structures::SpinLock::new(1);
    /// *lock.lock() += 1;
    /// assert_eq!(*lock.lock(), 2);
    /// ```
    #[inline]
    pub fn lock(&self) -> SpinLockGuard<'_, T, B> {
        let op = self.log.call("lock");
        let mut spin = Spin::<B>::new();
        while !spin.deciding(|| self.acquire()) {
            spin.wait();
            // Relaxed: only a hint, which keeps the cache line shared while we wait.
            while self.locked.load(Relaxed) {
                spin.wait();
            }
        }
        op.commit();
        op.done();
        self.guard()
    }

    /// Takes the lock unless it is held.
    ///
    /// ```
    /// # let lock = ghostlin_structures::SpinLock::new(());
    /// let guard = lock.try_lock();
    /// assert!(guard.is_some() && lock.try_lock().is_none());
    /// ```
    #[inline]
    pub fn try_lock(&self) -> Option<SpinLockGuard<'_, T, B>> {
        let op = self.log.call("try_lock");
        let acquired = self.acquire();
        op.commit();
        op.returns(|| acquired);
        acquired.then(|| self.guard())
    }

    /// Whether the lock is held. This synchronises with nothing.
    ///
    /// ```
    /// # let lock = ghostlin_structures::SpinLock::new(());
    /// let _guard = lock.lock();
    /// assert!(lock.is_locked());
    /// ```
    #[inline]
    pub fn is_locked(&self) -> bool {
        let op = self.log.call("is_locked");
        let locked = self.locked.load(Relaxed);
        op.commit();
        op.returns(|| locked);
        locked
    }

    /// Unlocks without a guard.
    ///
    /// # Safety
    ///
    /// The caller holds the lock, and neither its guard nor any borrow from it is used again.
    ///
    /// ```
    /// # let lock = ghostlin_structures::SpinLock::new(());
    /// std::mem::forget(lock.lock());
    /// // SAFETY: the guard is gone.
    /// unsafe { lock.force_unlock() };
    /// assert!(!lock.is_locked());
    /// ```
    #[inline]
    pub unsafe fn force_unlock(&self) {
        let op = self.log.call("unlock");
        // Release: pairs with the next `acquire`.
        self.locked.store(false, Release);
        op.commit();
        op.done();
    }

    /// Reaches the data without locking.
    ///
    /// ```
    /// # let mut lock = ghostlin_structures::SpinLock::new(1);
    /// *lock.get_mut() = 2;
    /// assert_eq!(lock.into_inner(), 2);
    /// ```
    pub fn get_mut(&mut self) -> &mut T {
        self.tracker.write();
        self.data.get_mut()
    }

    #[inline(always)]
    fn acquire(&self) -> bool {
        // Acquire: pairs with the last unlock.
        self.locked.compare_exchange(false, true, Acquire, Relaxed).is_ok()
    }

    #[inline(always)]
    fn guard(&self) -> SpinLockGuard<'_, T, B> {
        self.tracker.write();
        SpinLockGuard { lock: self, borrows: PhantomData }
    }
}

impl<'a, T: ?Sized, B: Backend> SpinLockGuard<'a, T, B> {
    /// Keeps the lock for ever, in exchange for a plain reference.
    ///
    /// ```
    /// # use ghostlin_structures::{SpinLock, SpinLockGuard};
    /// let lock = SpinLock::new(1);
    /// *SpinLockGuard::leak(lock.lock()) += 1;
    /// assert!(lock.is_locked());
    /// ```
    pub fn leak(this: Self) -> &'a mut T {
        let data = this.lock.data.get();
        core::mem::forget(this);
        // SAFETY: the lock stays held, and this reference replaces its guard.
        unsafe { &mut *data }
    }
}

impl<T: ?Sized, B: Backend> Deref for SpinLockGuard<'_, T, B> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the invariant.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: ?Sized, B: Backend> DerefMut for SpinLockGuard<'_, T, B> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the invariant.
        unsafe { &mut *self.lock.data.get() }
    }
}

impl<T: ?Sized, B: Backend> Drop for SpinLockGuard<'_, T, B> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: this guard holds the lock, and is going.
        unsafe { self.lock.force_unlock() }
    }
}

impl<T: ?Sized + fmt::Debug, B: Backend> fmt::Debug for SpinLock<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lock = f.debug_struct("SpinLock");
        match self.try_lock() {
            Some(guard) => lock.field("data", &&*guard).finish(),
            None => lock.field("data", &format_args!("<locked>")).finish(),
        }
    }
}

impl<T: ?Sized + fmt::Debug, B: Backend> fmt::Debug for SpinLockGuard<'_, T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T: ?Sized + fmt::Display, B: Backend> fmt::Display for SpinLockGuard<'_, T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T: Default> Default for SpinLock<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for SpinLock<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

// SAFETY: the invariant gives mutual exclusion, and any thread may unlock.
#[cfg(all(feature = "lock_api", not(loom)))]
unsafe impl lock_api::RawMutex for SpinLock<()> {
    const INIT: Self = Self::new(());
    type Guard = lock_api::GuardSend;

    #[inline]
    fn lock(&self) -> Self::Guard {
        core::mem::forget(self.lock());
        Self::Guard::default()
    }

    #[inline]
    fn try_lock(&self) -> Option<Self::Guard> {
        core::mem::forget(self.try_lock()?);
        Some(Self::Guard::default())
    }

    #[inline]
    unsafe fn unlock(&self, _: Self::Guard) {
        // SAFETY: the caller holds the lock.
        unsafe { self.force_unlock() }
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.is_locked()
    }
}

// SAFETY: as above.
#[cfg(not(loom))]
unsafe impl lock_api_0_4::RawMutex for SpinLock<()> {
    const INIT: Self = Self::new(());
    type GuardMarker = lock_api_0_4::GuardSend;

    #[inline]
    fn lock(&self) {
        core::mem::forget(self.lock());
    }

    #[inline]
    fn try_lock(&self) -> bool {
        self.try_lock().map(core::mem::forget).is_some()
    }

    #[inline]
    unsafe fn unlock(&self) {
        // SAFETY: the caller holds the lock.
        unsafe { self.force_unlock() }
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.is_locked()
    }
}
