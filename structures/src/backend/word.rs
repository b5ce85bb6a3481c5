//! The values that fit in an atomic location.

use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize, Ordering};

use crate::compat::{fetch_byte_add, fetch_byte_sub, fetch_or};

/// The arguments of a compare-and-swap.
#[derive(Clone, Copy, Debug)]
pub struct Exchange<V> {
    /// The value that must be there.
    pub expected: V,
    /// The value that replaces it.
    pub new: V,
    /// The ordering when it succeeds.
    pub success: Ordering,
    /// The ordering of its load when it fails.
    pub failure: Ordering,
    /// Whether it may fail although the values match.
    pub weak: bool,
}

/// A read-modify-write that always succeeds. On a pointer, arithmetic works on the address.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug)]
pub enum Update<V> {
    Swap(V),
    Add(usize),
    Sub(usize),
    Or(usize),
}

impl<V: Word> Update<V> {
    /// The value that this update leaves in place of `old`.
    pub fn apply(self, old: V) -> V {
        let old = old.to_bits();
        V::from_bits(match self {
            Self::Swap(new) => return new,
            Self::Add(operand) => old.wrapping_add(operand as u64),
            Self::Sub(operand) => old.wrapping_sub(operand as u64),
            Self::Or(operand) => old | operand as u64,
        })
    }
}

/// A value with a native atomic type of the same size and alignment.
///
/// # Safety
///
/// `Std` is that type.
#[allow(missing_docs)]
pub unsafe trait Word: Copy + PartialEq {
    type Std;
    const IS_POINTER: bool = false;

    fn to_bits(self) -> u64;
    /// Truncates. A pointer takes back the provenance that `to_bits` exposed.
    fn from_bits(bits: u64) -> Self;

    fn load(atomic: &Self::Std, order: Ordering) -> Self;
    fn store(atomic: &Self::Std, value: Self, order: Ordering);
    fn update(atomic: &Self::Std, update: Update<Self>, order: Ordering) -> Self;
    fn compare_exchange(atomic: &Self::Std, exchange: Exchange<Self>) -> Result<Self, Self>;
}

macro_rules! forward_to_std {
    ($add:path, $sub:path, $or:path, $operand:expr) => {
        #[inline(always)]
        fn load(atomic: &Self::Std, order: Ordering) -> Self {
            atomic.load(order)
        }

        #[inline(always)]
        fn store(atomic: &Self::Std, value: Self, order: Ordering) {
            atomic.store(value, order);
        }

        #[inline(always)]
        fn update(atomic: &Self::Std, update: Update<Self>, order: Ordering) -> Self {
            match update {
                Update::Swap(new) => atomic.swap(new, order),
                Update::Add(operand) => $add(atomic, $operand(operand), order),
                Update::Sub(operand) => $sub(atomic, $operand(operand), order),
                Update::Or(operand) => $or(atomic, $operand(operand), order),
            }
        }

        #[inline(always)]
        fn compare_exchange(atomic: &Self::Std, cas: Exchange<Self>) -> Result<Self, Self> {
            if cas.weak {
                atomic.compare_exchange_weak(cas.expected, cas.new, cas.success, cas.failure)
            } else {
                atomic.compare_exchange(cas.expected, cas.new, cas.success, cas.failure)
            }
        }
    };
}

macro_rules! integer_word {
    ($integer:ty, $std:ident) => {
        // SAFETY: each use names the integer's own atomic type.
        unsafe impl Word for $integer {
            type Std = $std;

            #[inline]
            fn to_bits(self) -> u64 {
                self as u64
            }

            #[inline]
            fn from_bits(bits: u64) -> Self {
                bits as Self
            }

            forward_to_std!($std::fetch_add, $std::fetch_sub, $std::fetch_or, |operand| operand
                as Self);
        }
    };
}

integer_word!(u32, AtomicU32);
integer_word!(usize, AtomicUsize);

// SAFETY: `AtomicBool` holds a `bool`.
unsafe impl Word for bool {
    type Std = AtomicBool;

    #[inline]
    fn to_bits(self) -> u64 {
        self.into()
    }

    #[inline]
    fn from_bits(bits: u64) -> Self {
        bits & 1 == 1
    }

    forward_to_std!(
        AtomicBool::fetch_xor,
        AtomicBool::fetch_xor,
        AtomicBool::fetch_or,
        |operand| operand & 1 == 1
    );
}

// SAFETY: `AtomicPtr<T>` holds a `*mut T`.
unsafe impl<T> Word for *mut T {
    type Std = AtomicPtr<T>;
    const IS_POINTER: bool = true;

    #[inline]
    fn to_bits(self) -> u64 {
        self.expose_provenance() as u64
    }

    #[inline]
    fn from_bits(bits: u64) -> Self {
        core::ptr::with_exposed_provenance_mut(bits as usize)
    }

    forward_to_std!(fetch_byte_add, fetch_byte_sub, fetch_or, core::convert::identity);
}
