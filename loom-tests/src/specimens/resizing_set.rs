//! A set in a table whose slots are used once. An insert that finds it full moves the keys to a
//! larger one. Inserts take a lock; removals and lookups do not.

use ghostlin::harness::{Arg, Harness};
use ghostlin::model::hint::spin_loop;
use ghostlin::model::sync::Mutex;
use ghostlin::model::sync::atomic::{AtomicBool, AtomicI64, Ordering::SeqCst};

use crate::Build;

/// Any other value in a slot is a key.
const VACANT: i64 = 0;
const REMOVED: i64 = -1;
const MOVED: i64 = -2;

#[derive(Default)]
struct Set {
    small: [AtomicI64; 3],
    large: [AtomicI64; 8],
    has_grown: AtomicBool,
    /// How many slots of the present table are used.
    used: Mutex<usize>,
}

impl Set {
    fn table(&self) -> &[AtomicI64] {
        if self.has_grown.load(SeqCst) { &self.large } else { &self.small }
    }

    fn find(&self, key: i64) -> Option<&AtomicI64> {
        loop {
            let keys = self.table().iter().map(|slot| (slot, slot.load(SeqCst)));
            match keys.into_iter().find(|&(_, found)| [key, VACANT, MOVED].contains(&found)) {
                Some((_, MOVED)) => spin_loop(),
                Some((slot, found)) if found == key => return Some(slot),
                _ => return None,
            }
        }
    }

    fn insert(&self, key: i64, build: Build) -> bool {
        let mut used = self.used.lock().unwrap();
        if self.find(key).is_some() {
            return false;
        }
        if *used == self.table().len() {
            let take = |slot: &AtomicI64| match build {
                Build::Faulty => slot.load(SeqCst),
                Build::Corrected => slot.swap(MOVED, SeqCst),
            };
            let keys = self.small.iter().map(take).filter(|&key| key != REMOVED);
            *used = keys.zip(&self.large).map(|(key, slot)| slot.store(key, SeqCst)).count();
            self.has_grown.store(true, SeqCst);
        }
        self.table()[*used].store(key, SeqCst);
        *used += 1;
        true
    }

    fn remove(&self, key: i64) -> bool {
        std::iter::from_fn(|| self.find(key))
            .any(|slot| slot.compare_exchange(key, REMOVED, SeqCst, SeqCst).is_ok())
    }
}

/// The move does not close the old slots, so a removal from the old table is lost.
pub fn removal_lost_in_a_resize(build: Build) -> Harness {
    let key = || [Arg::Among(1..=3)];
    Harness::of(Set::default, "set")
        .call("insert", key(), move |set, key| set.insert(key, build))
        .call("remove", key(), Set::remove)
        .call("contains", key(), |set, key| set.find(key).is_some())
        .build()
}
