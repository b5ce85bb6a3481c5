//! Emptying a stack or queue that has one owner: its iterator and its destructor.

/// A collection that can be emptied through `&mut`.
pub trait PopMut {
    /// The element type.
    type Item;

    /// Takes the next element.
    fn pop_mut(&mut self) -> Option<Self::Item>;
}

/// Yields a stack's or queue's elements in the order that `pop` would.
#[derive(Debug)]
pub struct IntoIter<C>(pub(crate) C);

impl<C: PopMut> Iterator for IntoIter<C> {
    type Item = C::Item;

    fn next(&mut self) -> Option<C::Item> {
        self.0.pop_mut()
    }
}

/// Drops every element. As in `Vec`, one destructor that panics does not stop the others.
pub(crate) fn drain_on_drop<C: PopMut>(collection: &mut C) {
    struct Rest<'a, C: PopMut>(&'a mut C);

    impl<C: PopMut> Drop for Rest<'_, C> {
        fn drop(&mut self) {
            while self.0.pop_mut().is_some() {}
        }
    }

    // A failed loom model unwinds threads in the middle of operations, so slots may be unwritten.
    #[cfg(loom)]
    if std::thread::panicking() {
        return;
    }
    let rest = Rest(collection);
    while rest.0.pop_mut().is_some() {}
    core::mem::forget(rest);
}

/// Implements `IntoIterator` for a `Collection<T, B>` that implements [`PopMut`]. Given the method
/// that pushes, it also implements `Extend` and `FromIterator`.
macro_rules! owning_iterator {
    ($collection:ident, $push:ident) => {
        owning_iterator!($collection);

        /// Pushes the values in order.
        impl<T, B: $crate::Backend> Extend<T> for $collection<T, B> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                values.into_iter().for_each(|value| self.$push(value));
            }
        }

        /// Pushes the values in order.
        impl<T> FromIterator<T> for $collection<T> {
            fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
                let mut collection = Self::new();
                collection.extend(values);
                collection
            }
        }
    };
    ($collection:ident) => {
        impl<T, B: $crate::Backend> IntoIterator for $collection<T, B> {
            type Item = T;
            type IntoIter = $crate::IntoIter<Self>;

            fn into_iter(self) -> Self::IntoIter {
                $crate::drain::IntoIter(self)
            }
        }
    };
}
pub(crate) use owning_iterator;
