//! Iterators over what a receiver gets.

use std::fmt;
use std::iter::FusedIterator;

use super::Receiver;
use crate::backend::{Backend, DefaultBackend};

/// Waits for each message, and ends when the channel is empty and every sender is gone.
pub struct Iter<'a, T, B: Backend = DefaultBackend>(&'a Receiver<T, B>);

/// Yields the messages that need no waiting.
pub struct TryIter<'a, T, B: Backend = DefaultBackend>(&'a Receiver<T, B>);

/// An [`Iter`] that owns its receiver.
pub struct IntoIter<T, B: Backend = DefaultBackend>(Receiver<T, B>);

impl<T, B: Backend> Receiver<T, B> {
    /// Calls [`recv`](Self::recv) until it fails.
    ///
    /// ```
    /// let (sender, receiver) = ghostlin_structures::channel::bounded(1);
    /// std::thread::spawn(move || (1..=3).try_for_each(|job| sender.send(job)));
    /// assert!(receiver.iter().eq([1, 2, 3]));
    /// ```
    pub fn iter(&self) -> Iter<'_, T, B> {
        Iter(self)
    }

    /// Calls [`try_recv`](Self::try_recv) until it fails.
    ///
    /// ```
    /// let (sender, receiver) = ghostlin_structures::channel::unbounded();
    /// (1..=3).for_each(|job| sender.send(job).unwrap());
    /// assert!(receiver.try_iter().eq([1, 2, 3]));
    /// ```
    pub fn try_iter(&self) -> TryIter<'_, T, B> {
        TryIter(self)
    }
}

impl<'a, T, B: Backend> IntoIterator for &'a Receiver<T, B> {
    type Item = T;
    type IntoIter = Iter<'a, T, B>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T, B: Backend> IntoIterator for Receiver<T, B> {
    type Item = T;
    type IntoIter = IntoIter<T, B>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self)
    }
}

macro_rules! iterators {
    ($($name:ident $(<$lifetime:lifetime>)?: $receive:ident),*) => {$(
        impl<T, B: Backend> Iterator for $name<$($lifetime,)? T, B> {
            type Item = T;

            #[inline]
            fn next(&mut self) -> Option<T> {
                self.0.$receive().ok()
            }
        }

        impl<T, B: Backend> fmt::Debug for $name<$($lifetime,)? T, B> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(concat!(stringify!($name), " { .. }"))
            }
        }
    )*};
}

iterators!(Iter<'_>: recv, TryIter<'_>: try_recv, IntoIter: recv);

impl<T, B: Backend> FusedIterator for Iter<'_, T, B> {}
impl<T, B: Backend> FusedIterator for IntoIter<T, B> {}
