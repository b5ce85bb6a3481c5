//! The traits of `Arc` that only pass a call on to its value, and its conversions.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::error::Error;
use std::hash::{Hash, Hasher};
use std::{fmt, sync};

use super::Arc;
use crate::primitives::Platform;

impl<T: ?Sized, P: Platform> AsRef<T> for Arc<T, P> {
    fn as_ref(&self) -> &T {
        self
    }
}

impl<T: ?Sized, P: Platform> Borrow<T> for Arc<T, P> {
    fn borrow(&self) -> &T {
        self
    }
}

impl<T: Default, P: Platform> Default for Arc<T, P> {
    #[track_caller]
    fn default() -> Self {
        Self::new(T::default())
    }
}

macro_rules! conversions {
    ($([$($generics:tt)*] $from:ty => $to:ty,)*) => {$(
        impl<P: Platform, $($generics)*> From<$from> for Arc<$to, P> {
            #[track_caller]
            fn from(value: $from) -> Self {
                Self::from_std(sync::Arc::<$to>::from(value))
            }
        }
    )*};
}

conversions! {
    [T] T => T,
    [T: ?Sized] Box<T> => T,
    [T] Vec<T> => [T],
    [T: Clone] &[T] => [T],
    [T, const N: usize] [T; N] => [T],
    [] &str => str,
    [] String => str,
}

impl<T, P: Platform> FromIterator<T> for Arc<[T], P> {
    #[track_caller]
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::from_std(items.into_iter().collect())
    }
}

macro_rules! formats {
    ($($format:ident),*) => {$(
        impl<T: ?Sized + fmt::$format, P: Platform> fmt::$format for Arc<T, P> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                (**self).fmt(f)
            }
        }
    )*};
}

formats!(Debug, Display);

impl<T: ?Sized, P: Platform> fmt::Pointer for Arc<T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&self.value, f)
    }
}

impl<T: ?Sized + Error, P: Platform> Error for Arc<T, P> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        (**self).source()
    }
}

impl<T: ?Sized + PartialEq, P: Platform> PartialEq for Arc<T, P> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: ?Sized + Eq, P: Platform> Eq for Arc<T, P> {}

impl<T: ?Sized + PartialOrd, P: Platform> PartialOrd for Arc<T, P> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (**self).partial_cmp(other)
    }
}

impl<T: ?Sized + Ord, P: Platform> Ord for Arc<T, P> {
    fn cmp(&self, other: &Self) -> Ordering {
        (**self).cmp(other)
    }
}

impl<T: ?Sized + Hash, P: Platform> Hash for Arc<T, P> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}
