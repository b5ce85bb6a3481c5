//! An atomic location. Each call site is known to the backend, which can trace and weaken it.

use alloc::vec::Vec;
use core::sync::atomic::Ordering;

use crate::backend::{Backend, DefaultBackend, Exchange, Primitives, RawAtomic, Update, Word};

/// Like std's atomics, for `bool`, `u32`, `usize` and `*mut T`.
#[repr(transparent)]
pub struct Atomic<V: Word, B: Backend>(B::Atomic<V>);

// SAFETY: every backend's atomics are thread-safe, and a word owns nothing.
unsafe impl<V: Word, B: Backend> Send for Atomic<V, B> {}
// SAFETY: as above.
unsafe impl<V: Word, B: Backend> Sync for Atomic<V, B> {}

impl<V: Word> Atomic<V, DefaultBackend> {
    /// `new`, for `const` constructors.
    #[cfg(not(loom))]
    #[inline(always)]
    pub const fn constant(value: V) -> Self {
        Self(<DefaultBackend as Primitives>::Atomic::<V>::new(value))
    }

    /// `new`, for constructors that are `const` without loom.
    #[cfg(loom)]
    pub fn constant(value: V) -> Self {
        Self(<<DefaultBackend as Primitives>::Atomic<V> as RawAtomic<V>>::new(value))
    }
}

macro_rules! updates {
    ($($name:ident: $update:ident($operand:ty),)*) => {$(
        /// As in std. Gives the old value.
        #[inline(always)]
        #[track_caller]
        pub fn $name(&self, operand: $operand, order: Ordering) -> V {
            self.0.update(Update::$update(operand), order)
        }
    )*};
}

macro_rules! exchanges {
    ($($name:ident: $weak:literal,)*) => {$(
        /// As in std.
        #[inline(always)]
        #[track_caller]
        pub fn $name(&self, expected: V, new: V, success: Ordering, failure: Ordering) -> Result<V, V> {
            self.0.compare_exchange(Exchange { expected, new, success, failure, weak: $weak })
        }
    )*};
}

impl<V: Word, B: Backend> Atomic<V, B> {
    /// Creating a location is a non-atomic write: it must happen before every access.
    #[inline(always)]
    #[track_caller]
    pub fn new(value: V) -> Self {
        Self(RawAtomic::new(value))
    }

    /// As in std.
    #[inline(always)]
    #[track_caller]
    pub fn load(&self, order: Ordering) -> V {
        self.0.load(order)
    }

    /// As in std.
    #[inline(always)]
    #[track_caller]
    pub fn store(&self, value: V, order: Ordering) {
        self.0.store(value, order);
    }

    updates! {
        swap: Swap(V),
        fetch_add: Add(usize),
        fetch_sub: Sub(usize),
        fetch_or: Or(usize),
    }

    exchanges! {
        compare_exchange: false,
        compare_exchange_weak: true,
    }

    /// A non-atomic read, which every other access must happen before.
    #[inline(always)]
    #[track_caller]
    pub fn read_mut(&mut self) -> V {
        self.0.read_mut()
    }

    /// A non-atomic write, which every other access must happen before.
    #[inline(always)]
    #[track_caller]
    pub fn write_mut(&mut self, value: V) {
        self.0.write_mut(value);
    }

    /// Inside `inspect`: every value so far, in modification order.
    pub fn past_values(&self) -> Vec<V> {
        self.0.past_values()
    }
}
