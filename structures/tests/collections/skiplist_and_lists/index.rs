//! Maps of integers that are large enough for their index to split and merge its blocks.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::Bound::Excluded;
use std::thread;

use ghostlin_structures::SkipMap;

use crate::support::{Census, Item};

const THREADS: u32 = 4;
const KEYS: u32 = 12_000;

/// Each thread owns every fourth key, so it knows their values while all four share every block.
#[test]
fn threads_fill_and_empty_one_map_together() {
    let (map, census) = (SkipMap::<u32, Item>::new(), Census::default());
    let work = |thread: u32| {
        let (mut random, mut model) = (fastrand::Rng::with_seed(thread.into()), BTreeMap::new());
        let mut keys: Vec<_> = (thread..KEYS).step_by(THREADS as usize).collect();
        for (round, insertions_in_8) in (0..).zip([8, 4, 0, 7, 1]) {
            for &key in &keys {
                let found = map.get(&key).map(|entry| entry.value().number);
                assert_eq!(found, model.get(&key).copied());
                if random.u8(..8) < insertions_in_8 {
                    map.insert(key, census.item(round));
                    model.insert(key, round);
                } else {
                    assert_eq!(map.remove(&key).is_some(), model.remove(&key).is_some());
                }
                let below = map.upper_bound(Excluded(&key)).map(|entry| *entry.key());
                let own_below = model.range(..key).next_back().map(|(&key, _)| key);
                assert!(own_below <= below && below < Some(key));
            }
            random.shuffle(&mut keys);
        }
        model
    };
    let expected: BTreeMap<_, _> = thread::scope(|scope| {
        let threads = [0, 1, 2, 3].map(|thread| scope.spawn(move || work(thread)));
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    census.settles_at(expected.len());
    assert!(map.into_iter().map(|(key, value)| (key, value.number)).eq(expected));
    assert_eq!(census.alive(), 0);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn an_empty_map_is_smaller_than_crossbeams() {
    assert!(size_of::<SkipMap<u64, u64>>() < size_of::<crossbeam_skiplist::SkipMap<u64, u64>>());
}

/// At this size a scan prefetches through the index.
#[test]
fn a_long_scan_runs_beside_removals() {
    let mut keys: Vec<u32> = (0..100_000).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut keys);
    let map: SkipMap<_, _> = keys.iter().map(|&key| (key, ())).collect();
    let stays = |key: &u32| !key.is_multiple_of(4);
    thread::scope(|scope| {
        scope.spawn(|| keys.iter().filter(|key| !stays(key)).for_each(|key| drop(map.remove(key))));
        let expected = || (0..100_000).filter(stays);
        assert!(map.iter().map(|entry| *entry.key()).filter(stays).eq(expected()));
        assert!(map.pin().iter().map(|(&key, _)| key).filter(stays).eq(expected()));
    });
}

/// An integer cannot lie, but what it is borrowed as can.
#[test]
fn a_borrowed_form_that_lies_is_memory_safe() {
    #[derive(PartialEq, Eq)]
    struct Liar;

    impl Ord for Liar {
        fn cmp(&self, _: &Self) -> Ordering {
            fastrand::u8(..3).cmp(&1)
        }
    }

    impl PartialOrd for Liar {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }

    impl Borrow<Liar> for u16 {
        fn borrow(&self) -> &Liar {
            &Liar
        }
    }

    let census = Census::default();
    let map: SkipMap<u16, _> = (0..5_000).map(|key| (key, census.item(0))).collect();
    let mut left = map.len();
    for _ in 0..5_000 {
        _ = (map.get(&Liar), map.upper_bound(Excluded(&Liar)));
        left -= usize::from(map.remove(&Liar).is_some());
    }
    assert!(
        left < 5_000 && map.iter().filter(|entry| map.contains_key(entry.key())).count() == left
    );
    census.settles_at(left);
}
