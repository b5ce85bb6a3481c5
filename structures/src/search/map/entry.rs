//! A counted reference to one entry.

use std::fmt;

use crate::backend::{Backend, DefaultBackend, Records};
use crate::search::policy::{Policy, Template};
use crate::search::skiplist::{Claim, Side, Skiplist};

/// A key and its value. They never change, and stay readable after the entry is removed.
///
/// A reference into an entry cannot outlive it, nor an entry its map:
///
/// ```compile_fail,E0505
/// # let map = ghostlin_structures::SkipMap::new();
/// let entry = map.insert(1, String::new());
/// let value = entry.value();
/// drop(entry);
/// assert!(value.is_empty());
/// ```
/// ```compile_fail,E0505
/// let map = ghostlin_structures::SkipMap::new();
/// let _entry = map.insert(1, 'a');
/// drop(map);
/// ```
pub struct Entry<'a, K, V, B: Backend = DefaultBackend, P: Policy = Template> {
    pub(super) list: &'a Skiplist<K, V, B, P>,
    pub(super) claim: Claim<'a, K, V, B>,
}

impl<K, V, B: Backend, P: Policy> Entry<'_, K, V, B, P> {
    /// The key.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// assert_eq!(*map.insert(1, 'a').key(), 1);
    /// ```
    #[inline]
    pub fn key(&self) -> &K {
        self.claim.node().key()
    }

    /// The value.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// assert_eq!(*map.insert(1, 'a').value(), 'a');
    /// ```
    #[inline]
    pub fn value(&self) -> &V {
        self.claim.node().value()
    }

    /// Whether the entry has been removed or replaced.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// let entry = map.insert(1, 'a');
    /// map.remove(&1);
    /// assert!(entry.is_removed());
    /// ```
    pub fn is_removed(&self) -> bool
    where
        B: Records<K>,
    {
        self.list.is_removed(&self.claim)
    }
}

impl<'a, K: Ord, V, B: Backend, P: Policy> Entry<'a, K, V, B, P> {
    /// The entry with the next larger key, even if this one has been removed.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b')]);
    /// assert_eq!(*map.pop_front().unwrap().next().unwrap().key(), 2);
    /// ```
    pub fn next(&self) -> Option<Entry<'a, K, V, B, P>> {
        self.neighbour(Side::Front)
    }

    /// The entry with the next smaller key, even if this one has been removed.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b')]);
    /// assert_eq!(*map.back().unwrap().prev().unwrap().key(), 1);
    /// ```
    pub fn prev(&self) -> Option<Entry<'a, K, V, B, P>> {
        self.neighbour(Side::Back)
    }

    /// Becomes the [`next`](Self::next) entry if there is one, and says whether it did.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b')]);
    /// let mut entry = map.front().unwrap();
    /// assert_eq!((entry.move_next(), entry.move_next(), *entry.key()), (true, false, 2));
    /// ```
    pub fn move_next(&mut self) -> bool {
        self.next().map(|next| *self = next).is_some()
    }

    /// Becomes the [`prev`](Self::prev) entry if there is one, and says whether it did.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b')]);
    /// let mut entry = map.back().unwrap();
    /// assert_eq!((entry.move_prev(), entry.move_prev(), *entry.key()), (true, false, 1));
    /// ```
    pub fn move_prev(&mut self) -> bool {
        self.prev().map(|prev| *self = prev).is_some()
    }

    /// Removes this entry, and says whether it was still in the map. An entry that has replaced it
    /// is left alone.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// let (old, new) = (map.insert(1, 'a'), map.insert(1, 'b'));
    /// assert_eq!([old.remove(), new.remove(), new.remove()], [false, true, false]);
    /// ```
    pub fn remove(&self) -> bool
    where
        K: Send + 'static,
        V: Send + 'static,
        B: Records<K>,
    {
        self.list.remove_claimed(&self.claim)
    }

    fn neighbour(&self, away_from: Side) -> Option<Self> {
        self.list.step(away_from, &self.claim, 1).map(|claim| Self { list: self.list, claim })
    }
}

impl<K, V, B: Backend, P: Policy> Clone for Entry<'_, K, V, B, P> {
    fn clone(&self) -> Self {
        Self { list: self.list, claim: self.claim.clone() }
    }
}

impl<K: fmt::Debug, V: fmt::Debug, B: Backend, P: Policy> fmt::Debug for Entry<'_, K, V, B, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Entry").field(self.key()).field(self.value()).finish()
    }
}
