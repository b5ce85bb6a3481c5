//! The promises of the documentation, strong and weak, on real threads.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use ghostlin_structures::list::List;
use ghostlin_structures::policy::{Eager, Lazy, Policy, Traversal};
use ghostlin_structures::{Native, SkipMap};

const THREADS: usize = 4;

type Map<P> = SkipMap<usize, usize, Native, P>;

fn on_each_thread<T: Send>(work: impl Fn(usize) -> T + Sync) -> [T; THREADS] {
    let work = &work;
    thread::scope(|scope| {
        let threads = std::array::from_fn(|index| scope.spawn(move || work(index)));
        threads.map(|thread| thread.join().unwrap())
    })
}

/// Runs `check` many times while the other threads keep calling `disturb` with random numbers.
fn while_disturbed(disturb: impl Fn(usize) + Sync, check: impl Fn() + Sync) {
    struct Finish<'a>(&'a AtomicBool);

    impl Drop for Finish<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }

    let finished = AtomicBool::new(false);
    on_each_thread(|index| {
        let _finish = Finish(&finished);
        if index == THREADS - 1 {
            return (0..3_000).for_each(|_| check());
        }
        while !finished.load(Relaxed) {
            disturb(fastrand::usize(..));
        }
    });
}

/// Of the keys below 64, the multiples of 4 are always present and the odd ones come and go.
fn assert_weakly_consistent(keys: impl Iterator<Item = usize>) {
    let keys: Vec<_> = keys.collect();
    assert!(keys.is_sorted_by(|a, b| a < b), "{keys:?}");
    assert!(keys.iter().copied().filter(|key| key % 2 == 0).eq((0..64).step_by(4)), "{keys:?}");
}

#[test]
fn iteration_is_ordered_and_misses_no_key_that_is_only_replaced() {
    fn check<P: Policy>() {
        let map = Map::<P>::with_backend();
        (0..64).step_by(4).for_each(|key| drop(map.insert(key, 0)));
        let disturb = |random: usize| match random / 64 % 3 {
            0 => drop(map.insert(random % 16 * 4, random)),
            1 => drop(map.insert((random % 64) | 1, random)),
            _ => drop(map.remove(&((random % 64) | 1))),
        };
        while_disturbed(disturb, || {
            assert_weakly_consistent(map.iter().map(|entry| *entry.key()));
            assert_weakly_consistent(map.pin().iter().map(|(&key, _)| key));
            let backward: Vec<_> = map.range(..64).rev().map(|entry| *entry.key()).collect();
            assert_weakly_consistent(backward.into_iter().rev());
            assert!((0..64).step_by(4).all(|key| map.get(&key).is_some()));
        });
    }
    with_each_policy!(check());
}

#[test]
fn a_list_iterates_likewise() {
    fn check<T: Traversal>() {
        let list: List<usize, T> = (0..64).step_by(4).collect();
        let disturb = |random: usize| {
            let key = (random % 64) | 1;
            _ = list.insert(key) || list.remove(&key);
        };
        while_disturbed(disturb, || assert_weakly_consistent(list.iter()));
    }
    check::<Eager>();
    check::<Lazy>();
}

#[test]
fn clear_removes_all_that_was_there_before() {
    let map = SkipMap::new();
    let disturb = |random: usize| drop(map.insert((random % 16) | 1, ()));
    while_disturbed(disturb, || {
        (0..16).step_by(2).for_each(|key| drop(map.insert(key, ())));
        map.clear();
        assert!(map.iter().all(|entry| entry.key() % 2 == 1));
    });
}

#[test]
fn len_is_exact_at_rest_and_unmoved_by_replacement() {
    let map: SkipMap<_, _> = (0..16).map(|key| (key, 0)).collect();
    let replace = |random: usize| drop(map.insert(random % 16, random));
    while_disturbed(replace, || assert_eq!(map.len(), 16));
    on_each_thread(|_| {
        for _ in 0..20_000 {
            map.insert(fastrand::usize(..64), 0);
            map.remove(&fastrand::usize(..64));
        }
    });
    assert_eq!(map.len(), map.iter().count());
}

#[test]
fn each_entry_goes_to_one_remover_and_pops_keep_their_order() {
    fn check<P: Policy>() {
        const KEYS: usize = 20_000;
        let map = Map::<P>::with_backend();
        (0..KEYS).for_each(|key| drop(map.insert(key, key)));
        let taken = on_each_thread(|index| -> Vec<usize> {
            let entries = (0..KEYS).filter_map(|key| match index {
                0 | 1 => map.pop_front(),
                2 => map.remove(&key),
                _ => map.pop_back(),
            });
            entries.map(|entry| *entry.key()).collect()
        });
        assert!(
            taken[..3].iter().all(|keys| keys.is_sorted()) && taken[3].iter().rev().is_sorted()
        );
        let all = taken.concat();
        assert_eq!((all.len(), BTreeSet::from_iter(&all).len()), (KEYS, KEYS));
    }
    with_each_policy!(check());
}

#[test]
fn compare_exchange_loses_no_increment() {
    fn check<P: Policy>() {
        let map = Map::<P>::with_backend();
        (0..4).for_each(|key| drop(map.insert(key, 0)));
        on_each_thread(|_| {
            for key in (0..4).cycle().take(20_000) {
                let mut seen = 0;
                while let Err(error) = map.compare_exchange(key, &seen, seen + 1) {
                    seen = *error.current.expect("a replaced key is never absent").value();
                }
            }
        });
        assert!(map.into_iter().eq((0..4).map(|key| (key, THREADS * 5_000))));
    }
    with_each_policy!(check());
}
