//! std's atomic types, on the instrumented backend.

use std::marker::PhantomData;
use std::sync::atomic::Ordering;

use ghostlin_engine::Access;
use ghostlin_structures::__private::{Exchange, Primitives, Word};

use crate::Instrumented;
use crate::instrumented::Location;

/// As [`std::sync::atomic::fence`].
#[track_caller]
pub fn fence(order: Ordering) {
    Instrumented::fence(order);
}

macro_rules! updates {
    ($value:ty: $($name:ident = $update:expr,)*) => {$(
        /// As in std.
        #[track_caller]
        pub fn $name(&self, operand: $value, order: Ordering) -> $value {
            let update: fn($value, $value) -> $value = $update;
            let update = |old| Self::encode(update(Self::decode(old), operand));
            Self::decode(self.0.access(Access::Update(&update, order)).0)
        }
    )*};
}

macro_rules! exchanges {
    ($value:ty: $($name:ident = $weak:literal,)*) => {$(
        /// As in std.
        #[track_caller]
        pub fn $name(&self, current: $value, new: $value, success: Ordering, failure: Ordering) -> Result<$value, $value> {
            let exchange = Exchange { expected: current, new, success, failure, weak: $weak };
            self.0.exchange(exchange, Self::encode, Self::decode)
        }
    )*};
}

macro_rules! atomic {
    ($name:ident $(<$t:ident>)?, $value:ty, $holds_pointer:literal, $encode:expr, $decode:expr) => {
        #[doc = concat!("As [`std::sync::atomic::", stringify!($name), "`].")]
        pub struct $name $(<$t>)? (Location, PhantomData<fn($value) -> $value>);

        impl $(<$t>)? $name $(<$t>)? {
            fn encode(value: $value) -> u64 {
                $encode(value)
            }

            fn decode(bits: u64) -> $value {
                $decode(bits)
            }

            /// Creating an atomic is a non-atomic write: it must happen before every access.
            #[track_caller]
            pub fn new(value: $value) -> Self {
                Self(Location::with_bits(Self::encode(value), $holds_pointer), PhantomData)
            }

            /// As in std.
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                Self::decode(self.0.access(Access::Load(order)).0)
            }

            /// As in std.
            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                self.0.access(Access::Store(Self::encode(value), order));
            }

            updates!($value: swap = |_, new| new,);
            exchanges!($value: compare_exchange = false, compare_exchange_weak = true,);

            /// As in std.
            #[track_caller]
            pub fn fetch_update(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                mut update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut old = self.load(fetch_order);
                loop {
                    let new = update(old).ok_or(old)?;
                    match self.compare_exchange_weak(old, new, set_order, fetch_order) {
                        Err(found) => old = found,
                        done => return done,
                    }
                }
            }

            /// Non-atomic access, which every other access must happen before.
            #[track_caller]
            pub fn with_mut<R>(&mut self, access: impl FnOnce(&mut $value) -> R) -> R {
                let mut value = Self::decode(self.0.exclusive(None));
                let result = access(&mut value);
                self.0.exclusive(Some(Self::encode(value)));
                result
            }

            /// As in std.
            #[track_caller]
            pub fn into_inner(mut self) -> $value {
                Self::decode(self.0.exclusive(None))
            }
        }

        impl $(<$t>)? Default for $name $(<$t>)? {
            #[track_caller]
            fn default() -> Self {
                Self::new(Self::decode(0))
            }
        }

        impl $(<$t>)? From<$value> for $name $(<$t>)? {
            #[track_caller]
            fn from(value: $value) -> Self {
                Self::new(value)
            }
        }

        /// Shows no value, because a load would be a step of the execution.
        impl $(<$t>)? std::fmt::Debug for $name $(<$t>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

macro_rules! bitwise {
    ($name:ident, $value:ty) => {
        impl $name {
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
        atomic!($name, $value, false, |value| value as u64, |bits| bits as $value);
        bitwise!($name, $value);

        impl $name {
            updates! { $value:
                fetch_add = <$value>::wrapping_add,
                fetch_sub = <$value>::wrapping_sub,
                fetch_max = Ord::max,
                fetch_min = Ord::min,
            }
        }
    )*};
}

atomic!(AtomicPtr<T>, *mut T, true, Word::to_bits, Word::from_bits);
atomic!(AtomicBool, bool, false, Word::to_bits, Word::from_bits);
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
