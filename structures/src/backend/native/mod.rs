//! The production backend: std's atomics, crossbeam's epochs, and no ghost state.

#[cfg(feature = "std")]
mod finalize;
mod heap;
#[cfg(feature = "std")]
mod pool;
#[cfg(feature = "std")]
mod random;
#[cfg(feature = "std")]
mod reclaim;

use core::alloc::Layout;
use core::cell::UnsafeCell;
use core::ptr::NonNull;
use core::sync::atomic::{self, Ordering};

use crossbeam_utils::Backoff;

#[cfg(not(feature = "std"))]
use self::heap as pool;
#[cfg(feature = "std")]
pub(super) use self::random::random;
use super::{
    Backend, Exchange, Primitives, RawAtomic, RawGhost, RawSpin, RawTracker, Records, Update, Word,
};
#[cfg(feature = "std")]
use super::{Finalizer, RawPin};

/// The backend that runs at full speed and records nothing.
#[derive(Debug)]
pub enum Native {}

impl Backend for Native {}
impl<K: ?Sized> Records<K> for Native {}

// SAFETY: atomics are std's, the pool hands each block to one owner, and `reclaim` waits for
// crossbeam's grace period.
unsafe impl Primitives for Native {
    type Atomic<V: Word> = NativeAtomic<V>;
    type Tracker = ();
    #[cfg(feature = "std")]
    type Pin = reclaim::Pin;
    type Spin = Backoff;
    type Round = ();
    type Ghost<T> = ();
    type Log = ();

    #[inline(always)]
    fn fence(order: Ordering) {
        atomic::fence(order);
    }

    #[inline(always)]
    fn allocate(layout: Layout, _: &'static str) -> NonNull<u8> {
        pool::allocate(layout)
    }

    fn allocate_zeroed(layout: Layout, _: &'static str) -> NonNull<u8> {
        pool::allocate_zeroed(layout)
    }

    #[inline(always)]
    unsafe fn free(block: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { pool::free(block, layout) }
    }

    #[cfg(feature = "std")]
    fn flush() {
        reclaim::flush();
    }

    #[inline]
    #[cfg(feature = "std")]
    fn backlog() -> usize {
        reclaim::backlog()
    }

    #[inline(always)]
    fn exploring() -> bool {
        false
    }

    #[inline(always)]
    fn new_log(_: &'static str, _: &[(&'static str, i64)]) {}
}

/// A `V` that is accessed as std's atomic of the same shape, so that `new` can be `const`.
#[derive(Debug)]
#[repr(transparent)]
pub struct NativeAtomic<V>(UnsafeCell<V>);

impl<V: Word> NativeAtomic<V> {
    #[inline(always)]
    pub const fn new(value: V) -> Self {
        Self(UnsafeCell::new(value))
    }

    #[inline(always)]
    fn std(&self) -> &V::Std {
        const { assert!(size_of::<V>() == size_of::<V::Std>()) };
        const { assert!(align_of::<V>() == align_of::<V::Std>()) };
        // SAFETY: the layouts agree, and all shared access goes through this reference.
        unsafe { &*self.0.get().cast() }
    }
}

impl<V: Word> RawAtomic<V> for NativeAtomic<V> {
    #[inline(always)]
    fn new(value: V) -> Self {
        Self::new(value)
    }

    #[inline(always)]
    fn load(&self, order: Ordering) -> V {
        V::load(self.std(), order)
    }

    #[inline(always)]
    fn store(&self, value: V, order: Ordering) {
        V::store(self.std(), value, order);
    }

    #[inline(always)]
    fn update(&self, update: Update<V>, order: Ordering) -> V {
        V::update(self.std(), update, order)
    }

    #[inline(always)]
    fn compare_exchange(&self, exchange: Exchange<V>) -> Result<V, V> {
        V::compare_exchange(self.std(), exchange)
    }

    #[inline(always)]
    fn read_mut(&mut self) -> V {
        *self.0.get_mut()
    }

    #[inline(always)]
    fn write_mut(&mut self, value: V) {
        *self.0.get_mut() = value;
    }
}

#[cfg(feature = "std")]
impl RawPin for reclaim::Pin {
    #[inline(always)]
    fn pin() -> Self {
        Self::new()
    }

    #[inline(always)]
    unsafe fn retire(&self, block: NonNull<u8>, layout: Layout, finalizer: Option<Finalizer>) {
        // SAFETY: the caller's promise.
        unsafe { self.retire_block(block, layout, finalizer) }
    }
}

impl RawTracker for () {
    #[inline(always)]
    fn new() {}
    #[inline(always)]
    fn read(&self) {}
    #[inline(always)]
    fn write(&self) {}
}

impl<T> RawGhost<T> for () {
    #[inline(always)]
    fn new(_: impl FnOnce() -> T) {}

    #[inline(always)]
    fn get(&self) -> Option<&T> {
        None
    }
}

impl RawSpin for Backoff {
    #[inline(always)]
    fn new() -> Self {
        Backoff::new()
    }

    #[inline]
    fn wait(&mut self) {
        self.snooze();
    }
}
