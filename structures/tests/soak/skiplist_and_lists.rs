//! The lists and the skiplists.

use std::cmp::Ordering;

use ghostlin_structures::list::List;
use ghostlin_structures::policy::{Eager, Lazy, Policy, Template, Traversal};
use ghostlin_structures::{Native, SkipMap};

use crate::waves::{Ledger, in_waves};

/// A key or a value that enters the ledger when it is made, and leaves when it is dropped.
struct Entered {
    rank: u8,
    serial: Box<u64>,
    ledger: &'static Ledger,
}

impl Drop for Entered {
    fn drop(&mut self) {
        self.ledger.take(*self.serial);
    }
}

impl Ord for Entered {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank.cmp(&other.rank)
    }
}

impl PartialOrd for Entered {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entered {
    fn eq(&self, other: &Self) -> bool {
        self.rank == other.rank
    }
}

impl Eq for Entered {}

/// Calls `operate` with a random number and a way to make items, and then balances the ledger.
fn soak<S: Sync>(structure: S, ranks: u8, operate: impl Fn(&S, u8, &dyn Fn() -> Entered) + Sync) {
    // Items may be dropped at any later time. The list keeps a leak checker content.
    static LEDGERS: std::sync::Mutex<Vec<&Ledger>> = std::sync::Mutex::new(Vec::new());
    let ledger: &'static Ledger = Box::leak(Box::default());
    LEDGERS.lock().unwrap().push(ledger);
    in_waves(|shift| {
        for serial in shift.values {
            operate(&structure, fastrand::u8(..), &|| {
                ledger.put(serial);
                Entered { rank: fastrand::u8(..ranks), serial: Box::new(serial), ledger }
            });
        }
    });
    drop(structure);
    // Waves run one at a time, so no other test's pins hold back the flushes that end these.
    in_waves(|_| ());
    ledger.assert_balanced();
}

fn list<T: Traversal>() {
    soak(List::<Entered, T>::new(), 32, |list, random, item| match random % 3 {
        0 => _ = list.insert(item()),
        1 => _ = list.remove(&item()),
        _ => _ = list.contains(&item()),
    });
}

fn map<K: Ord + Send + Sync + 'static, P: Policy>(key_of: fn(Entered) -> K) {
    soak(SkipMap::<K, Entered, Native, P>::with_backend(), 200, |map, random, item| {
        let key = key_of(item());
        match random % 16 {
            0..4 => drop(map.insert(key, item())),
            4 => drop(map.get_or_insert_with(key, item)),
            5 => drop(map.compare_insert(key, item(), |old| old.rank % 2 == 0)),
            6 | 7 => drop(map.remove(&key)),
            8 => drop(map.lower_bound(std::ops::Bound::Excluded(&key)).map(|entry| entry.remove())),
            9 => drop(if random < 128 { map.pop_front() } else { map.pop_back() }),
            10 => assert!(map.range(&key..).take(4).all(|entry| *entry.key() >= key)),
            11 => assert!(map.pin().range(&key..).take(4).all(|(found, _)| *found >= key)),
            _ => assert!(map.get(&key).is_none_or(|entry| *entry.key() == key)),
        }
    });
}

#[test]
fn harris_list() {
    list::<Lazy>();
}

#[test]
fn michael_list() {
    list::<Eager>();
}

#[test]
fn skiplist() {
    map::<_, Template>(|item| item);
}

#[test]
fn skiplist_lazy_with_small_keys() {
    map::<_, Template<Lazy>>(|item| item.rank);
}

/// A tuple gets no index, and is small enough for the descent without branches.
#[test]
fn skiplist_with_small_keys_and_towers() {
    map::<_, Template>(|item| (item.rank,));
}
