//! The state of a model with keys.

use std::collections::BTreeMap;

use super::parsing::abridged;
use crate::Value;

/// An ordered map that holds its first entry inline. The search of one key's operations copies and
/// keeps many states of one entry, and a tree would give each a node with room for eleven.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Keyed<V> {
    first: Option<(Value, V)>,
    rest: BTreeMap<Value, V>,
}

impl<V> Keyed<V> {
    pub(super) const fn new() -> Self {
        Self { first: None, rest: BTreeMap::new() }
    }

    pub(super) fn len(&self) -> usize {
        usize::from(self.first.is_some()) + self.rest.len()
    }

    #[inline]
    pub(super) fn get(&self, key: &Value) -> Option<&V> {
        let (first, value) = self.first.as_ref()?;
        if first == key { Some(value) } else { self.rest.get(key) }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, key: &Value) -> Option<&mut V> {
        let (first, value) = self.first.as_mut()?;
        if first == key { Some(value) } else { self.rest.get_mut(key) }
    }

    #[inline]
    pub(super) fn insert(&mut self, key: &Value, value: V) {
        match &mut self.first {
            Some((first, old)) if first == key => *old = value,
            Some((first, _)) if *first < *key => drop(self.rest.insert(key.clone(), value)),
            first => self.rest.extend(first.replace((key.clone(), value))),
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, key: &Value) {
        if self.first.as_ref().is_some_and(|(first, _)| first == key) {
            self.first = self.rest.pop_first();
        } else {
            self.rest.remove(key);
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&Value, &V)> {
        self.first.iter().map(|(key, value)| (key, value)).chain(&self.rest)
    }

    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.first.iter_mut().map(|(_, value)| value).chain(self.rest.values_mut())
    }

    pub(super) fn describe(&self, entry: impl Fn(&Value, &V) -> String) -> String {
        let entries: Vec<_> = self.iter().collect();
        let entry = &entry;
        let lazily = entries
            .into_iter()
            .map(|(key, value)| std::fmt::from_fn(move |f| f.write_str(&entry(key, value))));
        format!("{{{}}}", abridged(lazily))
    }
}
