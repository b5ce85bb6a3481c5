//! The methods that change a map.

use std::borrow::Borrow;
use std::error::Error;
use std::fmt;

use super::{Entry, SkipMap};
use crate::backend::{Backend, DefaultBackend, Records};
use crate::search::policy::{Policy, Template};
use crate::search::skiplist::{Put, Refused, Side, Value};

impl<K: Ord, V, B: Backend, P: Policy> SkipMap<K, V, B, P> {
    /// The entry with this key, which is inserted if there is none.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// assert_eq!(*map.get_or_insert(1, 'a').value(), 'a');
    /// assert_eq!(*map.get_or_insert(1, 'b').value(), 'a');
    /// ```
    pub fn get_or_insert(&self, key: K, value: V) -> Entry<'_, K, V, B, P>
    where
        B: Records<K>,
    {
        self.insert_if_absent(key, Value::<V>::Ready(value))
    }

    /// [`get_or_insert`](Self::get_or_insert), which makes the value only if the key is absent. If
    /// another thread then inserts the key first, the value is dropped.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// map.get_or_insert_with(1, || 'a');
    /// assert_eq!(*map.get_or_insert_with(1, || unreachable!()).value(), 'a');
    /// ```
    pub fn get_or_insert_with<F>(&self, key: K, value_fn: F) -> Entry<'_, K, V, B, P>
    where
        F: FnOnce() -> V,
        B: Records<K>,
    {
        self.insert_if_absent(key, Value::Deferred(value_fn))
    }

    #[inline]
    fn insert_if_absent(&self, key: K, value: Value<V, impl FnOnce() -> V>) -> Entry<'_, K, V, B, P>
    where
        B: Records<K>,
    {
        // SAFETY: it agrees to no present value.
        self.winner(unsafe {
            self.list.put::<false, _>("get_or_insert", key, value, |old| old.is_none())
        })
    }

    /// The entry that has the key after a write that only a present entry can refuse.
    #[inline(always)]
    fn winner<'a, F>(&'a self, outcome: Put<'a, K, V, B, F>) -> Entry<'a, K, V, B, P> {
        self.entry(outcome.unwrap_or_else(|Refused { current, key, value }| {
            // A result is leaked if a destructor panics on the way out, so these go first.
            drop((key, value));
            current.expect("an entry refused")
        }))
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static, B: Backend, P: Policy> SkipMap<K, V, B, P> {
    /// Inserts an entry, and gives it. An old entry with this key is removed in the same step.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// let old = map.insert(1, 'a');
    /// let new = map.insert(1, 'b');
    /// assert!(old.is_removed() && !new.is_removed());
    /// ```
    pub fn insert(&self, key: K, value: V) -> Entry<'_, K, V, B, P>
    where
        B: Records<K>,
    {
        // SAFETY: keys and values are `Send + 'static`.
        self.winner(unsafe {
            self.list.put::<true, _>("insert", key, Value::<V>::Ready(value), |_| true)
        })
    }

    /// Inserts an entry, unless the key is present and `compare_fn` rejects its value. Gives the
    /// entry that then has the key.
    ///
    /// The value replaced is always one that `compare_fn` accepted. If that value changes first,
    /// `compare_fn` is asked again.
    ///
    /// ```
    /// # let records = ghostlin_structures::SkipMap::new();
    /// for score in [3, 7, 5] {
    ///     records.compare_insert("best", score, |&best| best < score);
    /// }
    /// assert_eq!(*records.get("best").unwrap().value(), 7);
    /// ```
    pub fn compare_insert<F>(&self, key: K, value: V, compare_fn: F) -> Entry<'_, K, V, B, P>
    where
        F: Fn(&V) -> bool,
        B: Records<K>,
    {
        let accept = |old: Option<&V>| old.is_none_or(&compare_fn);
        // SAFETY: keys and values are `Send + 'static`.
        let entry = self.winner(unsafe {
            self.list.put::<true, _>("compare_insert", key, Value::<V>::Ready(value), accept)
        });
        // As in `winner`.
        drop(compare_fn);
        entry
    }

    /// Replaces the key's value with `new` if it equals `current`, and gives the new entry.
    ///
    /// # Errors
    ///
    /// If the key is absent or has another value. The error returns the key and `new`.
    ///
    /// ```
    /// # let counters = ghostlin_structures::SkipMap::new();
    /// counters.insert("hits", 5);
    /// let mut seen = 0;
    /// while let Err(error) = counters.compare_exchange("hits", &seen, seen + 1) {
    ///     seen = *error.current.unwrap().value();
    /// }
    /// assert_eq!(*counters.get("hits").unwrap().value(), 6);
    /// ```
    #[expect(clippy::type_complexity, reason = "an alias would hide the two outcomes")]
    pub fn compare_exchange(
        &self,
        key: K,
        current: &V,
        new: V,
    ) -> Result<Entry<'_, K, V, B, P>, CompareExchangeError<'_, K, V, B, P>>
    where
        V: PartialEq,
        B: Records<K>,
    {
        let accept = |old: Option<&V>| old == Some(current);
        // SAFETY: keys and values are `Send + 'static`.
        match unsafe {
            self.list.put::<true, _>("compare_exchange", key, Value::<V>::Ready(new), accept)
        } {
            Ok(claim) => Ok(self.entry(claim)),
            Err(Refused { current, key, value }) => {
                let current = current.map(|claim| self.entry(claim));
                Err(CompareExchangeError { current, key, new: value.get() })
            }
        }
    }

    /// Removes the entry with this key, and gives it.
    ///
    /// ```
    /// # let map = ghostlin_structures::SkipMap::new();
    /// map.insert(1, 'a');
    /// assert_eq!(*map.remove(&1).unwrap().value(), 'a');
    /// assert!(map.remove(&1).is_none());
    /// ```
    pub fn remove<Q>(&self, key: &Q) -> Option<Entry<'_, K, V, B, P>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        self.list.remove(key).map(|claim| self.entry(claim))
    }

    /// Removes an entry that had the smallest key at some moment of the call, and gives it.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b')]);
    /// assert_eq!(*map.pop_front().unwrap().key(), 1);
    /// ```
    pub fn pop_front(&self) -> Option<Entry<'_, K, V, B, P>>
    where
        B: Records<K>,
    {
        self.list.pop(Side::Front).map(|claim| self.entry(claim))
    }

    /// Removes an entry that had the largest key at some moment of the call, and gives it.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b')]);
    /// assert_eq!(*map.pop_back().unwrap().key(), 2);
    /// ```
    pub fn pop_back(&self) -> Option<Entry<'_, K, V, B, P>>
    where
        B: Records<K>,
    {
        self.list.pop(Side::Back).map(|claim| self.entry(claim))
    }

    /// Removes the entries one by one, in order.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b')]);
    /// map.clear();
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&self)
    where
        B: Records<K>,
    {
        self.retain(|_, _| false);
    }

    /// Removes the entries that `keep` rejects, one by one, in order. An entry that replaces a
    /// rejected one meanwhile stays.
    ///
    /// ```
    /// let map = ghostlin_structures::SkipMap::from_iter([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// map.retain(|key, _| key % 2 == 1);
    /// assert!(map.into_iter().eq([(1, 'a'), (3, 'c')]));
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool)
    where
        B: Records<K>,
    {
        for entry in self.iter().filter(|entry| !keep(entry.key(), entry.value())) {
            entry.remove();
        }
    }
}

/// Why [`SkipMap::compare_exchange`] wrote nothing.
#[non_exhaustive]
pub struct CompareExchangeError<'a, K, V, B: Backend = DefaultBackend, P: Policy = Template> {
    /// The entry that had the key, if any did.
    pub current: Option<Entry<'a, K, V, B, P>>,
    /// The key that was given.
    pub key: K,
    /// The value that was not written.
    pub new: V,
}

impl<K: fmt::Debug, V: fmt::Debug, B: Backend, P: Policy> fmt::Debug
    for CompareExchangeError<'_, K, V, B, P>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CompareExchangeError")
            .field("current", &self.current)
            .field("key", &self.key)
            .field("new", &self.new)
            .finish()
    }
}

impl<K, V, B: Backend, P: Policy> fmt::Display for CompareExchangeError<'_, K, V, B, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if self.current.is_some() {
            "the key has another value"
        } else {
            "the key is absent"
        })
    }
}

impl<K: fmt::Debug, V: fmt::Debug, B: Backend, P: Policy> Error
    for CompareExchangeError<'_, K, V, B, P>
{
}
