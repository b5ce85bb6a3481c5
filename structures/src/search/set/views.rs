//! The map's entries and iterators, without their values.

use std::borrow::Borrow;
use std::fmt;
use std::ops::{Deref, RangeBounds};

use crate::backend::{Backend, DefaultBackend, Records};
use crate::search::map;
use crate::search::policy::{Policy, Template};

/// A key of a [`SkipSet`](super::SkipSet). It stays readable after it is removed.
///
/// A reference into an entry cannot outlive it:
///
/// ```compile_fail,E0505
/// # let set = ghostlin_structures::SkipSet::new();
/// let entry = set.insert(String::new());
/// let key: &String = &entry;
/// drop(entry);
/// assert!(key.is_empty());
/// ```
pub struct Entry<'a, T, B: Backend = DefaultBackend, P: Policy = Template>(
    pub(super) map::Entry<'a, T, (), B, P>,
);

impl<T, B: Backend, P: Policy> Entry<'_, T, B, P> {
    /// The key.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(*set.front().unwrap().value(), 1);
    /// ```
    pub fn value(&self) -> &T {
        self.0.key()
    }

    /// Whether the entry has been removed or replaced.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert!(set.pop_front().unwrap().is_removed());
    /// ```
    pub fn is_removed(&self) -> bool
    where
        B: Records<T>,
    {
        self.0.is_removed()
    }
}

impl<'a, T: Ord, B: Backend, P: Policy> Entry<'a, T, B, P> {
    /// The entry with the next larger key, even if this one has been removed.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(*set.front().unwrap().next().unwrap(), 5);
    /// ```
    pub fn next(&self) -> Option<Entry<'a, T, B, P>> {
        self.0.next().map(Entry)
    }

    /// Becomes the [`next`](Self::next) entry if there is one, and says whether it did.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// let mut entry = set.front().unwrap();
    /// assert!(entry.move_next() && *entry == 5);
    /// ```
    pub fn move_next(&mut self) -> bool {
        self.0.move_next()
    }

    /// The entry with the next smaller key, even if this one has been removed.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(*set.back().unwrap().prev().unwrap(), 1);
    /// ```
    pub fn prev(&self) -> Option<Entry<'a, T, B, P>> {
        self.0.prev().map(Entry)
    }

    /// Becomes the [`prev`](Self::prev) entry if there is one, and says whether it did.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// let mut entry = set.back().unwrap();
    /// assert!(entry.move_prev() && *entry == 1);
    /// ```
    pub fn move_prev(&mut self) -> bool {
        self.0.move_prev()
    }

    /// Removes this entry, and says whether it was still in the set.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// let entry = set.front().unwrap();
    /// assert!(entry.remove() && !entry.remove());
    /// ```
    pub fn remove(&self) -> bool
    where
        T: Send + 'static,
        B: Records<T>,
    {
        self.0.remove()
    }
}

impl<T, B: Backend, P: Policy> Clone for Entry<'_, T, B, P> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T, B: Backend, P: Policy> Deref for Entry<'_, T, B, P> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value()
    }
}

impl<T: fmt::Debug, B: Backend, P: Policy> fmt::Debug for Entry<'_, T, B, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry").field("value", self.value()).finish()
    }
}

/// The entries of a [`SkipSet`](super::SkipSet), in order.
pub struct Iter<'a, T, B: Backend = DefaultBackend, P: Policy = Template>(
    pub(super) map::Iter<'a, T, (), B, P>,
);

impl<'a, T: Ord, B: Backend, P: Policy> Iterator for Iter<'a, T, B, P> {
    type Item = Entry<'a, T, B, P>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(Entry)
    }
}

impl<T: Ord, B: Backend, P: Policy> DoubleEndedIterator for Iter<'_, T, B, P> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back().map(Entry)
    }
}

/// The entries of a [`SkipSet`](super::SkipSet) in a range, in order.
pub struct Range<'a, Q: ?Sized, R, T, B: Backend = DefaultBackend, P: Policy = Template>(
    pub(super) map::Range<'a, Q, R, T, (), B, P>,
);

impl<'a, Q, R, T, B: Backend, P: Policy> Iterator for Range<'a, Q, R, T, B, P>
where
    T: Ord + Borrow<Q>,
    R: RangeBounds<Q>,
    Q: Ord + ?Sized,
{
    type Item = Entry<'a, T, B, P>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(Entry)
    }
}

impl<Q, R, T, B: Backend, P: Policy> DoubleEndedIterator for Range<'_, Q, R, T, B, P>
where
    T: Ord + Borrow<Q>,
    R: RangeBounds<Q>,
    Q: Ord + ?Sized,
{
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back().map(Entry)
    }
}

impl<Q: ?Sized, R: fmt::Debug, T: fmt::Debug, B: Backend, P: Policy> fmt::Debug
    for Range<'_, Q, R, T, B, P>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The keys of a [`SkipSet`](super::SkipSet), moved out in order.
pub struct IntoIter<T, B: Backend = DefaultBackend, P: Policy = Template>(
    pub(super) map::IntoIter<T, (), B, P>,
);

impl<T, B: Backend, P: Policy> Iterator for IntoIter<T, B, P> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.next().map(|(key, ())| key)
    }
}

/// A view of a [`SkipSet`](super::SkipSet) that reads as a [`map::Pinned`] does.
pub struct Pinned<'a, T, B: Backend = DefaultBackend, P: Policy = Template>(
    pub(super) map::Pinned<'a, T, (), B, P>,
);

impl<T: Ord, B: Backend, P: Policy> Pinned<'_, T, B, P> {
    /// The set's own copy of this key.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(set.pin().get(&5), Some(&5));
    /// ```
    pub fn get<Q>(&self, key: &Q) -> Option<&T>
    where
        T: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.0.get_key_value(key).map(|(key, ())| key)
    }

    /// Whether this key is present.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert!(set.pin().contains(&5));
    /// ```
    pub fn contains<Q>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.0.contains_key(key)
    }

    /// Every key, in order.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert!(set.pin().iter().eq(&[1, 5]));
    /// ```
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.range::<T, _>(..)
    }

    /// The keys in `range`, in order.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert!(set.pin().range(..5).eq(&[1]));
    /// ```
    pub fn range<Q, R>(&self, range: R) -> impl Iterator<Item = &T>
    where
        T: Borrow<Q>,
        R: RangeBounds<Q>,
        Q: Ord + ?Sized,
    {
        self.0.range(range).map(|(key, ())| key)
    }
}

macro_rules! debug_as_inner {
    ($($view:ty),*) => {$(
        impl<T, B: Backend, P: Policy> fmt::Debug for $view {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

debug_as_inner!(Iter<'_, T, B, P>, IntoIter<T, B, P>, Pinned<'_, T, B, P>);
