//! [`SkipSet`], with its entries and iterators.

mod views;

use std::borrow::Borrow;
use std::fmt;
use std::ops::{Bound, RangeBounds};

pub use views::{Entry, IntoIter, Iter, Pinned, Range};

use super::SkipMap;
use super::policy::{Policy, Template};
use crate::backend::{Backend, DefaultBackend, Records};

/// A lock-free ordered set, and a drop-in for `crossbeam_skiplist::SkipSet` 0.1.3.
///
/// It is a [`SkipMap`] without values. Each method has the [consistency](SkipMap#consistency) of
/// its namesake there, and `contains` that of `contains_key`.
///
/// ```
/// # use ghostlin_structures::SkipSet;
/// let set = SkipSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| set.insert(2));
///     scope.spawn(|| set.insert(1));
/// });
/// assert!(set.into_iter().eq([1, 2]));
/// ```
///
/// # Where it is not a drop-in
///
/// As for [`SkipMap`](SkipMap#where-it-is-not-a-drop-in).
pub struct SkipSet<T, B: Backend = DefaultBackend, P: Policy = Template>(SkipMap<T, (), B, P>);

impl<T> SkipSet<T> {
    /// Creates an empty set.
    ///
    /// ```
    /// assert!(ghostlin_structures::SkipSet::<u32>::new().is_empty());
    /// ```
    pub fn new() -> Self {
        Self::with_backend()
    }
}

impl<T, B: Backend, P: Policy> SkipSet<T, B, P> {
    /// Creates an empty set on the backend `B`, with the [policy](crate::policy) `P`.
    ///
    /// ```
    /// # use ghostlin_structures::{Native, SkipSet};
    /// assert!(SkipSet::<u32, Native>::with_backend().is_empty());
    /// ```
    pub fn with_backend() -> Self {
        Self(SkipMap::with_backend())
    }

    /// Whether the set has no keys.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert!(!set.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The number of keys, in constant time. It is approximate while other threads write.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(set.len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Drops removed keys, as [`SkipMap::flush`] does.
    ///
    /// ```
    /// let key = std::sync::Arc::new(1);
    /// let set = ghostlin_structures::SkipSet::from_iter([key.clone()]);
    /// set.clear();
    /// set.flush();
    /// assert_eq!(std::sync::Arc::strong_count(&key), 1);
    /// ```
    pub fn flush(&self) {
        self.0.flush();
    }
}

impl<T: Ord, B: Backend, P: Policy> SkipSet<T, B, P> {
    /// The entry with this key.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(*set.get(&5).unwrap(), 5);
    /// ```
    pub fn get<Q>(&self, key: &Q) -> Option<Entry<'_, T, B, P>>
    where
        T: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.0.get(key).map(Entry)
    }

    /// Whether this key is present.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert!(set.contains(&1) && !set.contains(&2));
    /// ```
    pub fn contains<Q>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.0.contains_key(key)
    }

    /// The entry with the smallest key.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(*set.front().unwrap(), 1);
    /// ```
    pub fn front(&self) -> Option<Entry<'_, T, B, P>>
    where
        B: Records<T>,
    {
        self.0.front().map(Entry)
    }

    /// The entry with the largest key.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(*set.back().unwrap(), 5);
    /// ```
    pub fn back(&self) -> Option<Entry<'_, T, B, P>>
    where
        B: Records<T>,
    {
        self.0.back().map(Entry)
    }

    /// The first entry at or above `bound`.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(*set.lower_bound(std::ops::Bound::Included(&3)).unwrap(), 5);
    /// ```
    pub fn lower_bound<'a, Q>(&'a self, bound: Bound<&Q>) -> Option<Entry<'a, T, B, P>>
    where
        T: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.0.lower_bound(bound).map(Entry)
    }

    /// The last entry at or below `bound`.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(*set.upper_bound(std::ops::Bound::Included(&3)).unwrap(), 1);
    /// ```
    pub fn upper_bound<'a, Q>(&'a self, bound: Bound<&Q>) -> Option<Entry<'a, T, B, P>>
    where
        T: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.0.upper_bound(bound).map(Entry)
    }

    /// The entry with this key, which is inserted if there is none.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!((*set.get_or_insert(5), set.len()), (5, 2));
    /// ```
    pub fn get_or_insert(&self, key: T) -> Entry<'_, T, B, P>
    where
        B: Records<T>,
    {
        Entry(self.0.get_or_insert(key, ()))
    }

    /// Every entry, in order. [`Pinned::iter`] is several times as fast.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert!(set.iter().map(|entry| *entry).eq([1, 5]));
    /// ```
    pub fn iter(&self) -> Iter<'_, T, B, P> {
        Iter(self.0.iter())
    }

    /// The entries in `range`, in order. A backward range is empty.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert!(set.range(2..).map(|entry| *entry).eq([5]));
    /// ```
    pub fn range<Q, R>(&self, range: R) -> Range<'_, Q, R, T, B, P>
    where
        T: Borrow<Q>,
        R: RangeBounds<Q>,
        Q: Ord + ?Sized,
    {
        Range(self.0.range(range))
    }

    /// A view that touches no reference count, as from [`SkipMap::pin`].
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(set.pin().iter().sum::<i32>(), 6);
    /// ```
    pub fn pin(&self) -> Pinned<'_, T, B, P> {
        Pinned(self.0.pin())
    }
}

impl<T: Ord + Send + 'static, B: Backend, P: Policy> SkipSet<T, B, P> {
    /// Inserts a key, and gives its entry. An equal key is removed in the same step.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!((*set.insert(3), set.len()), (3, 3));
    /// ```
    pub fn insert(&self, key: T) -> Entry<'_, T, B, P>
    where
        B: Records<T>,
    {
        Entry(self.0.insert(key, ()))
    }

    /// Removes this key, and gives its entry.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert!(set.remove(&1).is_some() && set.remove(&1).is_none());
    /// ```
    pub fn remove<Q>(&self, key: &Q) -> Option<Entry<'_, T, B, P>>
    where
        T: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.0.remove(key).map(Entry)
    }

    /// Removes a key that was the smallest at some moment of the call, and gives its entry.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(*set.pop_front().unwrap(), 1);
    /// ```
    pub fn pop_front(&self) -> Option<Entry<'_, T, B, P>>
    where
        B: Records<T>,
    {
        self.0.pop_front().map(Entry)
    }

    /// Removes a key that was the largest at some moment of the call, and gives its entry.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// assert_eq!(*set.pop_back().unwrap(), 5);
    /// ```
    pub fn pop_back(&self) -> Option<Entry<'_, T, B, P>>
    where
        B: Records<T>,
    {
        self.0.pop_back().map(Entry)
    }

    /// Removes the keys one by one, in order.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter([1, 5]);
    /// set.clear();
    /// assert!(set.is_empty());
    /// ```
    pub fn clear(&self)
    where
        B: Records<T>,
    {
        self.0.clear();
    }

    /// Removes the keys that `keep` rejects, one by one, in order.
    ///
    /// ```
    /// let set = ghostlin_structures::SkipSet::from_iter(1..=5);
    /// set.retain(|key| key % 2 == 1);
    /// assert!(set.into_iter().eq([1, 3, 5]));
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool)
    where
        B: Records<T>,
    {
        self.0.retain(|key, ()| keep(key));
    }
}

impl<T> Default for SkipSet<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, B: Backend, P: Policy> fmt::Debug for SkipSet<T, B, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("SkipSet { .. }")
    }
}

/// Of several equal keys, the first is kept.
impl<T: Ord> FromIterator<T> for SkipSet<T> {
    fn from_iter<I: IntoIterator<Item = T>>(keys: I) -> Self {
        Self(keys.into_iter().map(|key| (key, ())).collect())
    }
}

/// Of several equal keys, the first is kept.
impl<T: Ord, B: Records<T>, P: Policy> Extend<T> for SkipSet<T, B, P> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, keys: I) {
        keys.into_iter().for_each(|key| _ = self.get_or_insert(key));
    }
}

/// Copies the keys that [`SkipSet::iter`] visits. It is no snapshot of a set that is changing.
impl<T: Ord + Clone, B: Records<T>, P: Policy> Clone for SkipSet<T, B, P> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T, B: Backend, P: Policy> IntoIterator for SkipSet<T, B, P> {
    type Item = T;
    type IntoIter = IntoIter<T, B, P>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.0.into_iter())
    }
}

impl<'a, T: Ord, B: Backend, P: Policy> IntoIterator for &'a SkipSet<T, B, P> {
    type Item = Entry<'a, T, B, P>;
    type IntoIter = Iter<'a, T, B, P>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
