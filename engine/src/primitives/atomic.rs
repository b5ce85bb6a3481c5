//! std's atomic types.

use std::marker::PhantomData;
use std::panic::Location;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};

use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Access, Exchange};
use crate::gate;
use crate::runtime::{self, Guarantee, is_exploring};
use crate::site::validate;

#[inline]
#[track_caller]
fn access(word: &impl Word, mut access: Access) -> (u64, bool) {
    access.for_each_ordering(|role, order| validate(role, *order));
    word.access(access, Location::caller())
}

/// `fetch_update` as a marked loop. It runs behind the gate, since a mark left on the stack would
/// keep the state of a loop around it from repeating.
#[track_caller]
fn update_in_rounds(
    word: &impl Word,
    success: Ordering,
    failure: Ordering,
    mut update: impl FnMut(u64) -> Option<u64>,
) -> Result<u64, u64> {
    let source = Location::caller();
    let access = |mut access: Access| {
        access.for_each_ordering(|role, order| validate(role, *order));
        word.access(access, source)
    };
    gate::enter(|_| {
        let mut failed = None;
        loop {
            let start = failed.insert(runtime::start_round(failed, Guarantee::SameLocals, source));
            let (expected, _) = access(Access::Load(failure));
            let new = update(expected).ok_or(expected)?;
            runtime::decide_round(Some((start, Guarantee::SameLocals)));
            if access(Access::Exchange(Exchange { expected, new, success, failure, weak: true })).1
            {
                return Ok(expected);
            }
        }
    })
}

/// The bits of an integer. Reports show them as signed. On real threads the bits beyond its size are
/// zero, because a write through `get_mut` leaves those as they are.
#[inline]
fn widen<V>(sign_extended: u64, is_signed: bool) -> u64 {
    let is_cut = is_signed && size_of::<V>() < size_of::<u64>() && !is_exploring();
    if is_cut { sign_extended & u64::MAX >> (64 - 8 * size_of::<V>()) } else { sign_extended }
}

macro_rules! updates {
    ($value:ty: $($updates:tt)*) => {
        updates!($value, $value: $($updates)*);
    };
    ($value:ty, $operand:ty: $($name:ident = $update:expr,)*) => {$(
        /// As in std.
        #[track_caller]
        pub fn $name(&self, operand: $operand, order: Ordering) -> $value {
            let update: fn($value, $operand) -> $value = $update;
            let update = |old| Self::encode(update(Self::decode(old), operand));
            Self::decode(access(&self.0, Access::Update(&update, order)).0)
        }
    )*};
}

macro_rules! exchanges {
    ($value:ty: $($name:ident = $weak:literal,)*) => {$(
        /// As in std.
        #[track_caller]
        pub fn $name(&self, current: $value, new: $value, success: Ordering, failure: Ordering) -> Result<$value, $value> {
            let (expected, new) = (Self::encode(current), Self::encode(new));
            let exchange = Exchange { expected, new, success, failure, weak: $weak };
            let (old, wrote) = access(&self.0, Access::Exchange(exchange));
            if wrote { Ok(Self::decode(old)) } else { Err(Self::decode(old)) }
        }
    )*};
}

macro_rules! atomic {
    ($name:ident $(<$t:ident>)?, $value:ty, $holds_pointer:literal, $encode:expr, $decode:expr) => {
        #[doc = concat!("As [`std::sync::atomic::", stringify!($name), "`].")]
        pub struct $name<$($t,)? P: Platform>(P::Word, PhantomData<fn($value) -> $value>);

        impl<$($t,)? P: Platform> $name<$($t,)? P> {
            fn encode(value: $value) -> u64 {
                $encode(value)
            }

            fn decode(bits: u64) -> $value {
                $decode(bits)
            }

            /// Creating an atomic is a non-atomic write: it must happen before every access.
            #[track_caller]
            pub fn new(value: $value) -> Self {
                Self(Word::new(Self::encode(value), $holds_pointer), PhantomData)
            }

            /// As in std.
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                Self::decode(access(&self.0, Access::Load(order)).0)
            }

            /// As in std.
            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                access(&self.0, Access::Store(Self::encode(value), order));
            }

            updates!($value: swap = |_, new| new,);
            exchanges!($value: compare_exchange = false, compare_exchange_weak = true,);

            /// As in std.
            #[track_caller]
            pub fn compare_and_swap(&self, current: $value, new: $value, order: Ordering) -> $value {
                let failure = match order {
                    Release => Relaxed,
                    AcqRel => Acquire,
                    order => order,
                };
                self.compare_exchange(current, new, order, failure).unwrap_or_else(|found| found)
            }

            /// As in std. If `update` captures nothing, its failed rounds are not explored, as
            /// with a [`Retry`](super::Retry). One that captures something could be counting them.
            #[track_caller]
            pub fn fetch_update<F: FnMut($value) -> Option<$value>>(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                mut update: F,
            ) -> Result<$value, $value> {
                if size_of::<F>() == 0 && is_exploring() {
                    let update = |old| update(Self::decode(old)).map(Self::encode);
                    let done = update_in_rounds(&self.0, set_order, fetch_order, update);
                    return done.map(Self::decode).map_err(Self::decode);
                }
                let mut old = self.load(fetch_order);
                loop {
                    let new = update(old).ok_or(old)?;
                    match self.compare_exchange_weak(old, new, set_order, fetch_order) {
                        Err(newer) => old = newer,
                        done => return done,
                    }
                }
            }

            /// As [`fetch_update`](Self::fetch_update).
            #[track_caller]
            pub fn try_update(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                self.fetch_update(set_order, fetch_order, update)
            }

            /// As in std.
            #[track_caller]
            pub fn update(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                mut update: impl FnMut($value) -> $value,
            ) -> $value {
                let always = move |old| Some(update(old));
                self.fetch_update(set_order, fetch_order, always).unwrap_or_else(|old| old)
            }

            /// As in std. It counts as a non-atomic write, at the call. Under exploration it costs
            /// 8 bytes that are never freed, which [`with_mut`](Self::with_mut) does not.
            #[track_caller]
            pub fn get_mut(&mut self) -> &mut $value {
                let bits = std::ptr::from_mut(self.0.lend(|bits| Self::encode(Self::decode(bits))));
                let low = if cfg!(target_endian = "big") { 8 - size_of::<$value>() } else { 0 };
                // SAFETY: the low bytes of the word are the value, and are aligned for it.
                unsafe { &mut *bits.byte_add(low).cast() }
            }

            /// Non-atomic access, which every other access must happen before.
            #[track_caller]
            pub fn with_mut<R>(&mut self, access: impl FnOnce(&mut $value) -> R) -> R {
                /// Writes the value back, even if `access` panics.
                struct Lent<'a, W: Word, V: Copy>(&'a mut W, V, fn(V) -> u64);

                impl<W: Word, V: Copy> Drop for Lent<'_, W, V> {
                    fn drop(&mut self) {
                        if std::thread::panicking() {
                            self.0.exclusive(Some(self.2(self.1)));
                        }
                    }
                }

                let value = Self::decode(self.0.exclusive(None));
                let mut lent = Lent(&mut self.0, value, Self::encode);
                let result = access(&mut lent.1);
                lent.0.exclusive(Some(Self::encode(lent.1)));
                result
            }

            /// A non-atomic read.
            ///
            /// # Safety
            ///
            /// Every write happens before it or after it. An exploration checks that.
            #[track_caller]
            pub unsafe fn unsync_load(&self) -> $value {
                Self::decode(self.0.read_unsynchronised())
            }

            /// As in std.
            #[track_caller]
            pub fn into_inner(mut self) -> $value {
                Self::decode(self.0.exclusive(None))
            }
        }

        impl<$($t,)? P: Platform> Default for $name<$($t,)? P> {
            #[track_caller]
            fn default() -> Self {
                Self::new(Self::decode(0))
            }
        }

        impl<$($t,)? P: Platform> From<$value> for $name<$($t,)? P> {
            #[track_caller]
            fn from(value: $value) -> Self {
                Self::new(value)
            }
        }

        impl<$($t,)? P: Platform> std::fmt::Debug for $name<$($t,)? P> {
            opaque_debug!($name);
        }
    };
}

macro_rules! bitwise {
    ($name:ident, $value:ty) => {
        impl<P: Platform> $name<P> {
            updates! { $value:
                fetch_and = |old, operand| old & operand,
                fetch_nand = |old, operand| !(old & operand),
                fetch_or = |old, operand| old | operand,
                fetch_xor = |old, operand| old ^ operand,
            }
        }
    };
}

macro_rules! integers {
    ($($name:ident: $value:ty,)*) => {$(
        atomic!($name, $value, false, |value| widen::<$value>(value as u64, <$value>::MIN != 0), |bits| bits as $value);
        bitwise!($name, $value);

        impl<P: Platform> $name<P> {
            updates! { $value:
                fetch_add = <$value>::wrapping_add,
                fetch_sub = <$value>::wrapping_sub,
                fetch_max = Ord::max,
                fetch_min = Ord::min,
            }

            /// A `Relaxed` `fetch_add` whose result nobody looks at. Such additions commute, so
            /// they are explored in one order, unless another access comes between them.
            #[track_caller]
            pub fn count(&self, amount: $value) {
                let add = |old| Self::encode(Self::decode(old).wrapping_add(amount));
                access(&self.0, Access::Count(&add));
            }
        }
    )*};
}

atomic!(AtomicPtr<T>, *mut T, true, |pointer: *mut T| pointer.expose_provenance() as u64, |bits| {
    std::ptr::with_exposed_provenance_mut(bits as usize)
});
atomic!(AtomicBool, bool, false, u64::from, |bits| bits & 1 == 1);
bitwise!(AtomicBool, bool);
integers! {
    AtomicU8: u8,
    AtomicU16: u16,
    AtomicU32: u32,
    AtomicU64: u64,
    AtomicUsize: usize,
    AtomicI8: i8,
    AtomicI16: i16,
    AtomicI32: i32,
    AtomicI64: i64,
    AtomicIsize: isize,
}

impl<T, P: Platform> AtomicPtr<T, P> {
    updates! { *mut T, usize:
        fetch_ptr_add = <*mut T>::wrapping_add,
        fetch_ptr_sub = <*mut T>::wrapping_sub,
        fetch_byte_add = <*mut T>::wrapping_byte_add,
        fetch_byte_sub = <*mut T>::wrapping_byte_sub,
        fetch_and = |old, operand| old.map_addr(|address| address & operand),
        fetch_or = |old, operand| old.map_addr(|address| address | operand),
        fetch_xor = |old, operand| old.map_addr(|address| address ^ operand),
    }
}

impl<P: Platform> AtomicBool<P> {
    /// As in std.
    #[track_caller]
    pub fn fetch_not(&self, order: Ordering) -> bool {
        self.fetch_xor(true, order)
    }
}
