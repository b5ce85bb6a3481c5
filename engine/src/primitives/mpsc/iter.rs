//! A receiver's iterators.

use super::Receiver;
use crate::primitives::Platform;

/// As in std.
pub struct Iter<'a, T, P: Platform>(pub(super) &'a Receiver<T, P>);

/// As in std.
pub struct TryIter<'a, T, P: Platform>(pub(super) &'a Receiver<T, P>);

/// As in std.
pub struct IntoIter<T, P: Platform>(Receiver<T, P>);

macro_rules! iterators {
    ($($name:ident $(<$lifetime:lifetime>)? = $receive:ident,)*) => {$(
        impl<T, P: Platform> Iterator for $name<$($lifetime,)? T, P> {
            type Item = T;

            #[track_caller]
            fn next(&mut self) -> Option<T> {
                self.0.$receive().ok()
            }
        }

        impl<T, P: Platform> std::fmt::Debug for $name<$($lifetime,)? T, P> {
            crate::primitives::platform::opaque_debug!($name);
        }
    )*};
}

iterators!(Iter<'_> = recv, TryIter<'_> = try_recv, IntoIter = recv,);

impl<'a, T, P: Platform> IntoIterator for &'a Receiver<T, P> {
    type Item = T;
    type IntoIter = Iter<'a, T, P>;

    fn into_iter(self) -> Self::IntoIter {
        Iter(self)
    }
}

impl<T, P: Platform> IntoIterator for Receiver<T, P> {
    type Item = T;
    type IntoIter = IntoIter<T, P>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self)
    }
}
