//! [`SkipMap`], with its entries and iterators.

mod entry;
mod iter;
mod pinned;
mod write;

use std::borrow::Borrow;
use std::fmt;
use std::ops::{Bound, RangeBounds, RangeInclusive};

pub use entry::Entry;
pub use iter::{IntoIter, Iter, Range};
pub use pinned::Pinned;
pub use write::CompareExchangeError;

use super::policy::{Policy, Template};
use super::skiplist::{Claim, Side, Skiplist};
use crate::backend::{Backend, DefaultBackend, Records};
use crate::sync::Guard;

/// A lock-free ordered map, and a drop-in for `crossbeam_skiplist::SkipMap` 0.1.3.
///
/// ```
/// # use ghostlin_structures::SkipMap;
/// let map = SkipMap::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| map.insert(2, "two"));
///     scope.spawn(|| map.insert(1, "one"));
/// });
/// assert_eq!(*map.get(&2).unwrap().value(), "two");
/// assert!(map.pin().iter().eq([(&1, &"one"), (&2, &"two")]));
/// ```
///
/// # Consistency
///
/// | methods | promise |
/// |---|---|
/// | `get`, `contains_key`, `is_empty`, `front`, `back`, `lower_bound`, `upper_bound` | linearizable |
/// | `insert`, `get_or_insert`, `get_or_insert_with`, `compare_insert`, `compare_exchange`, `remove` | linearizable: a key that is being replaced is never absent, and one of two racing removals succeeds |
/// | [`Entry`]'s `remove` and `is_removed`; [`Pinned`]'s `get`, `get_key_value` and `contains_key` | linearizable |
/// | `pop_front`, `pop_back` | two linearizable steps, `front` or `back` and then [`Entry::remove`], until both succeed. No entry is popped twice, but a new end may arrive between the steps |
/// | `iter`, `range`, the same on [`Pinned`]; [`Entry`]'s `next`, `prev`, `move_next` and `move_prev` | weak: keys are strictly ordered, each entry was present at some moment of the iteration, and no key that was present throughout is missed |
/// | `clear`, `retain`, `clone` | weak: each visits the entries as `iter` does |
/// | `len` | weak: exact when every write happens before the call or after it, and otherwise off by at most the number of concurrent writes |
///
/// Whoever sees an entry has synchronised with its insertion. Every method is lock-free, and takes
/// logarithmic expected time for each entry that it visits, whatever the order of insertion.
///
/// # Speed
///
/// Keys that are `char`, or integers of up to 64 bits, are found through a B+ tree of copies. In a
/// large map that is faster than the towers of links that other keys have, a newtype among them.
///
/// # Memory
///
/// An [`Entry`] keeps its own key and value alive by a reference count. [`pin`](Self::pin) reads
/// without counting. A removed key and value are dropped later, on any thread, which is why
/// removal needs `Send + 'static`: see [`flush`](Self::flush). With integer keys an insertion may
/// also retire a few hundred bytes of the map's index. While a pin holds those back, fewer keys join
/// the index, so a map that is filled under one takes under twice the memory, and is slower to search.
///
/// ```compile_fail,E0597
/// let text = String::new();
/// ghostlin_structures::SkipMap::from_iter([(1, &text)]).remove(&1);
/// ```
/// ```compile_fail,E0599
/// ghostlin_structures::SkipMap::from_iter([(1, std::rc::Rc::new(1))]).remove(&1);
/// ```
///
/// If `Ord` panics or is inconsistent, the map stays memory-safe and drops everything once. A
/// write that panics may already have taken effect.
///
/// Threads share keys and values, so both must be `Send` and `Sync`:
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(ghostlin_structures::SkipMap::<u8, std::cell::Cell<u8>>::new());
/// ```
/// ```compile_fail,E0277
/// fn sent(_: impl Send) {}
/// sent(ghostlin_structures::SkipMap::<std::rc::Rc<u8>, u8>::new());
/// ```
///
/// # Where it is not a drop-in
///
/// - There is no `base` module, `SkipList` or method that takes an epoch guard: [`pin`](Self::pin) is
///   for that. The collector is this crate's own, so `crossbeam_epoch::pin().flush()` drops nothing
///   here; [`flush`](Self::flush) does.
/// - A removed key's or value's destructor that panics does not unwind into the call that ran it.
/// - A [`Range`] is `Send` and `Sync` only if its keys, values and bounds allow. Crossbeam's always is,
///   which lets an `Rc` cross threads.
/// - A key that is being replaced is never absent, and only one of two racing removals succeeds.
/// - At most 2<sup>30</sup> [`Entry`] values may refer to one entry. One more panics.
pub struct SkipMap<K, V, B: Backend = DefaultBackend, P: Policy = Template> {
    list: Skiplist<K, V, B, P>,
}

impl<K, V> SkipMap<K, V> {
    /// Creates an empty map.
    ///
    /// ```
    /// assert!(ghostlin_structures::SkipMap::<u32, String>::new().is_empty());
    /// ```
    pub fn new() -> Self {
        Self::with_backend()
    }
}

impl<K, V, B: Backend, P: Policy> SkipMap<K, V, B, P> {
    /// Creates an empty map on the backend `B`, with the [policy](crate::policy) `P`.
    ///
    /// ```
    /// # use ghostlin_structures::{Native, SkipMap};
    /// assert!(SkipMap::<u32, String, Native>::with_backend().is_empty());
    /// ```
    pub fn with_backend() -> Self {
        Self { list: Skiplist::new() }
    }

    /// `with_backend`, but with towers for any keys if the backend keeps ghosts. An engine tries
    /// these heights for each new node instead of 1 and 2, and starts with so many levels in use.
    #[doc(hidden)]
    pub fn exploring(heights: RangeInclusive<usize>, levels: usize) -> Self {
        Self { list: Skiplist::exploring(heights, Some(levels)) }
    }

    /// `with_backend`, where an engine puts every node into the index, if the keys suit one.
    #[doc(hidden)]
    pub fn exploring_full_index() -> Self {
        Self { list: Skiplist::exploring(2..=2, None) }
    }

    /// Whether the map has no entries.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// map.insert(1, 'a');
    /// assert!(!map.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// The number of entries, in constant time. It is approximate while other threads write.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// map.insert(1, 'a');
    /// map.insert(1, 'b');
    /// assert_eq!(map.len(), 1);
    /// ```
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Drops the keys and values that this thread has removed or replaced and that no [`Entry`]
    /// holds, unless a [`Pinned`] or an operation from before is still under way.
    ///
    /// Without it they are dropped in batches, at the end of later operations on any thread. An
    /// entry counts as removed by the thread that lets go of it last. See [`crate::flush`].
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// let value = std::sync::Arc::new(());
    /// map.insert(1, value.clone());
    /// map.remove(&1);
    /// map.flush();
    /// assert_eq!(std::sync::Arc::strong_count(&value), 1);
    /// ```
    pub fn flush(&self) {
        B::flush();
    }

    #[inline(always)]
    fn entry<'a>(&'a self, claim: Claim<'a, K, V, B>) -> Entry<'a, K, V, B, P> {
        Entry { list: &self.list, claim }
    }
}

impl<K: Ord, V, B: Backend, P: Policy> SkipMap<K, V, B, P> {
    /// The entry with this key.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// map.insert("one".to_owned(), 1);
    /// assert_eq!(*map.get("one").unwrap().value(), 1);
    /// ```
    #[inline]
    pub fn get<Q>(&self, key: &Q) -> Option<Entry<'_, K, V, B, P>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.list.get(key).map(|claim| self.entry(claim))
    }

    /// Whether an entry has this key.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// map.insert(1, 'a');
    /// assert!(map.contains_key(&1) && !map.contains_key(&2));
    /// ```
    #[inline]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.list.peek(key, &Guard::pin()).is_some()
    }

    /// The entry with the smallest key.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b')]);
    /// assert_eq!(*map.front().unwrap().key(), 1);
    /// ```
    pub fn front(&self) -> Option<Entry<'_, K, V, B, P>>
    where
        B: Records<K>,
    {
        self.lower_bound::<K>(Bound::Unbounded)
    }

    /// The entry with the largest key.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b')]);
    /// assert_eq!(*map.back().unwrap().key(), 2);
    /// ```
    pub fn back(&self) -> Option<Entry<'_, K, V, B, P>>
    where
        B: Records<K>,
    {
        self.upper_bound::<K>(Bound::Unbounded)
    }

    /// The first entry at or above `bound`.
    ///
    /// ```
    /// # use std::ops::Bound::Excluded;
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (5, 'b')]);
    /// assert_eq!(*map.lower_bound(Excluded(&1)).unwrap().key(), 5);
    /// ```
    pub fn lower_bound<'a, Q>(&'a self, bound: Bound<&Q>) -> Option<Entry<'a, K, V, B, P>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.list.bound(Side::Front, bound).map(|claim| self.entry(claim))
    }

    /// The last entry at or below `bound`.
    ///
    /// ```
    /// # use std::ops::Bound::Included;
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (5, 'b')]);
    /// assert_eq!(*map.upper_bound(Included(&4)).unwrap().key(), 1);
    /// ```
    pub fn upper_bound<'a, Q>(&'a self, bound: Bound<&Q>) -> Option<Entry<'a, K, V, B, P>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.list.bound(Side::Back, bound).map(|claim| self.entry(claim))
    }

    /// Every entry, in the order of the keys. [`Pinned::iter`] is several times as fast.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(2, 'b'), (1, 'a')]);
    /// assert_eq!(map.iter().rev().map(|entry| *entry.value()).collect::<String>(), "ba");
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, B, P> {
        Iter::new(&self.list)
    }

    /// The entries whose keys are in `range`, in order. A backward range is empty.
    ///
    /// ```
    /// let map: ghostlin_structures::SkipMap<_, _> = (0..).zip("abcd".chars()).collect();
    /// assert_eq!(map.range(1..3).map(|entry| *entry.value()).collect::<String>(), "bc");
    /// ```
    pub fn range<Q, R>(&self, range: R) -> Range<'_, Q, R, K, V, B, P>
    where
        K: Borrow<Q>,
        R: RangeBounds<Q>,
        Q: Ord + ?Sized,
    {
        Range::new(&self.list, range)
    }

    /// A view that reads by plain reference, and touches no reference count. While it lives, no
    /// collection reclaims memory, so keep it for a batch of reads and no longer.
    ///
    /// `view = map.pin()` does not renew a view: the new one is made before the old is dropped, so
    /// the thread is never unpinned. Drop the old one first.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 10), (2, 20)]);
    /// let pinned = map.pin();
    /// assert_eq!(pinned.get(&1).unwrap() + pinned.get(&2).unwrap(), 30);
    /// ```
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, V, B, P> {
        Pinned::new(&self.list)
    }
}

impl<K, V> Default for SkipMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V, B: Backend, P: Policy> fmt::Debug for SkipMap<K, V, B, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("SkipMap { .. }")
    }
}

/// Of several entries with one key, the first is kept.
impl<K: Ord, V> FromIterator<(K, V)> for SkipMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let map = Self::new();
        for (key, value) in entries {
            map.get_or_insert(key, value);
        }
        map
    }
}

/// Inserts the entries in order, so of several with one key the last is kept.
impl<K, V, B, P> Extend<(K, V)> for SkipMap<K, V, B, P>
where
    K: Ord + Send + 'static,
    V: Send + 'static,
    B: Records<K>,
    P: Policy,
{
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        entries.into_iter().for_each(|(key, value)| _ = self.insert(key, value));
    }
}

/// Copies the entries that [`SkipMap::iter`] visits. It is no snapshot of a map that is changing.
impl<K: Ord + Clone, V: Clone, B: Records<K>, P: Policy> Clone for SkipMap<K, V, B, P> {
    fn clone(&self) -> Self {
        let copy = Self::with_backend();
        for entry in self {
            copy.get_or_insert(entry.key().clone(), entry.value().clone());
        }
        copy
    }
}
