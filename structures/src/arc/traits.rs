//! The traits that an `Arc` passes on to its value.

use core::borrow::Borrow;
use core::cmp::Ordering;
use core::error::Error;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::Arc;
use crate::backend::Backend;

impl<T: ?Sized, B: Backend> Unpin for Arc<T, B> {}
impl<T: ?Sized + RefUnwindSafe, B: Backend> UnwindSafe for Arc<T, B> {}

impl<T: ?Sized, B: Backend> AsRef<T> for Arc<T, B> {
    fn as_ref(&self) -> &T {
        self
    }
}

impl<T: ?Sized, B: Backend> Borrow<T> for Arc<T, B> {
    fn borrow(&self) -> &T {
        self
    }
}

impl<T: ?Sized, B: Backend> fmt::Pointer for Arc<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&Self::as_ptr(self), f)
    }
}

/// Implements traits whose methods take `&self`, by calling the value's.
macro_rules! forward {
    ($($(#[$meta:meta])* $trait:path {
        $(fn $method:ident(&self $(, $argument:ident: $type:ty)?) -> $result:ty;)*
    })*) => {$(
        $(#[$meta])*
        impl<T: ?Sized + $trait, B: Backend> $trait for Arc<T, B> {$(
            #[inline]
            fn $method(&self $(, $argument: $type)?) -> $result {
                T::$method(self $(, $argument)?)
            }
        )*}
    )*};
}
#[cfg(feature = "std")]
pub(super) use forward;

forward! {
    fmt::Debug { fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result; }
    fmt::Display { fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result; }
    Error { fn source(&self) -> Option<&(dyn Error + 'static)>; }
    PartialEq { fn eq(&self, other: &Self) -> bool; }
    Eq {}
    PartialOrd {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering>;
        fn lt(&self, other: &Self) -> bool;
        fn le(&self, other: &Self) -> bool;
        fn gt(&self, other: &Self) -> bool;
        fn ge(&self, other: &Self) -> bool;
    }
    Ord { fn cmp(&self, other: &Self) -> Ordering; }
}

impl<T: ?Sized + Hash, B: Backend> Hash for Arc<T, B> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        T::hash(self, state);
    }
}
