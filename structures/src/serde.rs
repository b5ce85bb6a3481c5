//! `Serialize` and `Deserialize`, in the forms of std's types. A queue or a stack has neither,
//! because it cannot be read without being emptied.

use alloc::boxed::Box;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Arc, Backend, SpinLock};

/// As its value. Sharing is not kept: each `Arc` is written in full.
impl<T: Serialize + ?Sized, B: Backend> Serialize for Arc<T, B> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        T::serialize(self, serializer)
    }
}

impl<'de, T: ?Sized> Deserialize<'de> for Arc<T>
where
    Box<T>: Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Box::<T>::deserialize(deserializer).map(Self::from)
    }
}

/// As its value, under the lock.
impl<T: Serialize + ?Sized, B: Backend> Serialize for SpinLock<T, B> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        T::serialize(&self.lock(), serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for SpinLock<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::new)
    }
}

/// A collection may change while it is written, and some formats need its length first. So its
/// entries are gathered first, which also means that no pin is held during the output.
#[cfg(feature = "std")]
mod ordered {
    use std::collections::{BTreeMap, BTreeSet};

    use super::{Backend, Deserialize, Deserializer, Serialize, Serializer};
    use crate::list::List;
    use crate::policy::{Policy, Traversal};
    use crate::{SkipMap, SkipSet};

    /// As a map of the entries that [`SkipMap::iter`] visits.
    impl<K: Ord + Serialize, V: Serialize, B: Backend, P: Policy> Serialize for SkipMap<K, V, B, P> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let entries = Vec::from_iter(self);
            serializer.collect_map(entries.iter().map(|entry| (entry.key(), entry.value())))
        }
    }

    /// Of several entries with one key, the last value is kept.
    impl<'de, K: Ord + Deserialize<'de>, V: Deserialize<'de>> Deserialize<'de> for SkipMap<K, V> {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            BTreeMap::<K, V>::deserialize(deserializer).map(Self::from_iter)
        }
    }

    /// As a sequence of the keys that [`SkipSet::iter`] visits.
    impl<T: Ord + Serialize, B: Backend, P: Policy> Serialize for SkipSet<T, B, P> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_seq(Vec::from_iter(self).iter().map(|entry| entry.value()))
        }
    }

    impl<'de, T: Ord + Deserialize<'de>> Deserialize<'de> for SkipSet<T> {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            BTreeSet::<T>::deserialize(deserializer).map(Self::from_iter)
        }
    }

    /// As a sequence of the keys that [`List::iter`] visits.
    impl<K: Clone + Serialize, T: Traversal, B: Backend> Serialize for List<K, T, B> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            Vec::from_iter(self).serialize(serializer)
        }
    }

    impl<'de, K: Ord + Deserialize<'de>, T: Traversal> Deserialize<'de> for List<K, T> {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            // In descending order each key goes at the front, without a walk.
            Ok(BTreeSet::<K>::deserialize(deserializer)?.into_iter().rev().collect())
        }
    }
}
