//! Reading under one pin, without reference counts.

use std::borrow::Borrow;
use std::fmt;
use std::ops::RangeBounds;

use crate::backend::{Backend, DefaultBackend, Records};
use crate::search::policy::{Policy, Template};
use crate::search::skiplist::{Side, Skiplist, reaches};
use crate::sync::Guard;

/// A view of a [`SkipMap`](super::SkipMap), from [`pin`](super::SkipMap::pin). It is no snapshot:
/// each read sees the map as it then is.
///
/// What it lends stays valid, even if it is removed, until the view is dropped and no longer:
///
/// ```compile_fail,E0505
/// let map = ghostlin_structures::SkipMap::from_iter([(1, String::new())]);
/// let pinned = map.pin();
/// let value = pinned.get(&1).unwrap();
/// drop(pinned);
/// assert!(value.is_empty());
/// ```
///
/// It belongs to its thread:
///
/// ```compile_fail,E0277
/// fn sent(_: impl Send) {}
/// sent(ghostlin_structures::SkipMap::<u8, u8>::new().pin());
/// ```
pub struct Pinned<'a, K, V, B: Backend = DefaultBackend, P: Policy = Template> {
    list: &'a Skiplist<K, V, B, P>,
    guard: Guard<B>,
}

impl<'a, K: Ord, V, B: Backend, P: Policy> Pinned<'a, K, V, B, P> {
    #[inline]
    pub(super) fn new(list: &'a Skiplist<K, V, B, P>) -> Self {
        Self { list, guard: Guard::pin() }
    }

    /// The value of this key.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a')]);
    /// assert_eq!(map.pin().get(&1), Some(&'a'));
    /// ```
    #[inline]
    pub fn get<Q>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.get_key_value(key).map(|(_, value)| value)
    }

    /// The map's own copy of this key, and its value.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a')]);
    /// assert_eq!(map.pin().get_key_value(&1), Some((&1, &'a')));
    /// ```
    #[inline]
    pub fn get_key_value<Q>(&self, key: &Q) -> Option<(&K, &V)>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.list.peek(key, &self.guard).map(|node| (node.key(), node.value()))
    }

    /// Whether an entry has this key.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a')]);
    /// assert!(map.pin().contains_key(&1));
    /// ```
    #[inline]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.list.peek(key, &self.guard).is_some()
    }

    /// Every key and value, in order. The iteration starts with this call.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 10), (2, 20)]);
    /// assert_eq!(map.pin().iter().map(|(_, value)| value).sum::<i32>(), 30);
    /// ```
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.range::<K, _>(..)
    }

    /// The keys in `range` and their values, in order. The iteration starts with this call.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b')]);
    /// assert!(map.pin().range(2..).eq([(&2, &'b')]));
    /// ```
    #[inline]
    pub fn range<Q, R>(&self, range: R) -> impl Iterator<Item = (&K, &V)>
    where
        K: Borrow<Q>,
        R: RangeBounds<Q>,
        Q: Ord + ?Sized,
    {
        let scan = self.list.scan(range.start_bound(), &self.guard);
        let prefetch = self.list.prefetcher(&self.guard);
        scan.inspect(move |node| prefetch(*node))
            .take_while(move |node| reaches(Side::Back, range.end_bound(), node.key().borrow()))
            .map(|node| (node.key(), node.value()))
    }
}

impl<K, V, B: Backend, P: Policy> fmt::Debug for Pinned<'_, K, V, B, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Pinned { .. }")
    }
}
