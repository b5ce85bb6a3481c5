//! What std has gained since Rust 1.85. A newer compiler uses std's own, and so loses no speed.

use core::mem::MaybeUninit;
use core::num::NonZero;
use core::ptr::{self, NonNull};
use core::sync::atomic::{AtomicPtr, Ordering};

#[rustversion::since(1.95)]
#[clippy::msrv = "1.95"]
#[inline(always)]
pub(crate) fn cold_path() {
    core::hint::cold_path();
}

#[rustversion::before(1.95)]
#[cold]
#[inline]
pub(crate) fn cold_path() {}

#[cfg(feature = "std")]
#[rustversion::since(1.88)]
#[clippy::msrv = "1.88"]
#[inline(always)]
pub(crate) fn select_unpredictable<T>(condition: bool, if_true: T, if_false: T) -> T {
    core::hint::select_unpredictable(condition, if_true, if_false)
}

#[cfg(feature = "std")]
#[rustversion::before(1.88)]
#[inline(always)]
pub(crate) fn select_unpredictable<T>(condition: bool, if_true: T, if_false: T) -> T {
    if condition { if_true } else { if_false }
}

/// A pointer without provenance.
#[inline(always)]
pub(crate) const fn dangling_at<T>(address: NonZero<usize>) -> NonNull<T> {
    // SAFETY: the address is not zero.
    unsafe { NonNull::new_unchecked(ptr::without_provenance_mut(address.get())) }
}

/// Fills `room`, which is as long as `values`. If a `clone` panics, the earlier ones are dropped.
#[rustversion::since(1.95)]
#[clippy::msrv = "1.95"]
#[inline]
pub(crate) fn write_clones<T: Clone>(room: &mut [MaybeUninit<T>], values: &[T]) {
    room.write_clone_of_slice(values);
}

#[rustversion::before(1.95)]
pub(crate) fn write_clones<T: Clone>(room: &mut [MaybeUninit<T>], values: &[T]) {
    room.iter_mut().zip(values.to_vec()).for_each(|(place, value)| _ = place.write(value));
}

/// Defines updates of an atomic pointer's address. An older compiler makes them on an integer.
macro_rules! pointer_updates {
    ($($name:ident: $on_integer:ident,)*) => {$(
        #[rustversion::since(1.91)]
        #[clippy::msrv = "1.91"]
        #[inline(always)]
        pub(crate) fn $name<T>(atomic: &AtomicPtr<T>, operand: usize, order: Ordering) -> *mut T {
            atomic.$name(operand, order)
        }

        #[rustversion::before(1.91)]
        #[inline(always)]
        pub(crate) fn $name<T>(atomic: &AtomicPtr<T>, operand: usize, order: Ordering) -> *mut T {
            // SAFETY: the two atomics have one layout, and every access is atomic.
            let word = unsafe { core::sync::atomic::AtomicUsize::from_ptr(atomic.as_ptr().cast()) };
            ptr::with_exposed_provenance_mut(word.$on_integer(operand, order))
        }
    )*};
}

pointer_updates! {
    fetch_byte_add: fetch_add,
    fetch_byte_sub: fetch_sub,
    fetch_or: fetch_or,
}
