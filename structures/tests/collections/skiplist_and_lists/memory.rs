//! Every key and value is dropped once, whatever the caller's code does.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use ghostlin_structures::policy::Policy;
use ghostlin_structures::{HarrisList, MichaelList, Native, SkipMap};

use crate::support::{COMPARISONS, Census, Comparisons, Item, Temper, panics};

type Map<P> = SkipMap<Item, Item, Native, P>;

fn random_call<P: Policy>(map: &Map<P>, census: &Census, random: &mut fastrand::Rng) {
    let key = census.item(random.u32(..40));
    let value = census.item(random.u32(..2));
    match random.u8(..12) {
        0..3 => drop(map.insert(key, value)),
        3 => drop(map.get_or_insert_with(key, || value)),
        4 => drop(map.compare_exchange(key, &census.item(0), value)),
        5 | 6 => drop(map.remove(&key)),
        7 => drop(map.get(&key).map(|entry| (entry.remove(), entry.next(), entry.prev()))),
        8 => drop(map.pop_front()),
        9 => drop(map.pop_back()),
        10 => _ = map.pin().range(&key..).take(3).count(),
        _ => _ = map.range(..&key).rev().take(3).count(),
    }
}

/// Four threads make calls, each under the comparisons that `mood` gives.
fn abuse(mood: fn(&mut fastrand::Rng) -> Comparisons, call: impl Fn(&mut fastrand::Rng) + Sync) {
    let run = |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..10_000 {
            COMPARISONS.set(mood(&mut random));
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| call(&mut random))) {
                assert_eq!(panic.downcast_ref(), Some(&"planted"));
            }
        }
    };
    thread::scope(|scope| {
        // Joining waits for each thread's destructors, which hand over its garbage.
        for thread in [0, 1, 2, 3].map(|seed| scope.spawn(move || run(seed))) {
            thread.join().unwrap();
        }
    });
}

fn panicking(random: &mut fastrand::Rng) -> Comparisons {
    Comparisons::PanicAfter(random.u32(..40))
}

#[test]
fn a_panicking_comparison_leaves_the_map_usable() {
    fn check<P: Policy>() {
        let (map, census) = (Map::<P>::with_backend(), Census::default());
        abuse(panicking, |random| random_call(&map, &census, random));
        assert_eq!(map.iter().count(), map.len());
        for number in 0..40 {
            map.insert(census.item(number), census.item(number));
        }
        assert!(map.iter().map(|entry| entry.value().number).eq(0..40));
        drop(map);
        census.settles_at(0);
    }
    with_each_policy!(check());
}

#[test]
fn a_comparison_that_lies_is_memory_safe() {
    fn check<P: Policy>() {
        let (map, census) = (Map::<P>::with_backend(), Census::default());
        abuse(|_| Comparisons::Random, |random| random_call(&map, &census, random));
        assert_eq!(map.len(), map.into_iter().count());
        census.settles_at(0);
    }
    with_each_policy!(check());
}

#[test]
fn the_lists_survive_both() {
    for mood in [panicking, |_: &mut _| Comparisons::Random] {
        let (harris, michael, census) = (HarrisList::new(), MichaelList::new(), Census::default());
        abuse(mood, |random| {
            let mut key = || census.item(random.u32(..40));
            _ = (harris.insert(key()), michael.insert(key()));
            _ = (harris.remove(&key()), michael.remove(&key()));
        });
        assert!(harris.insert(census.item(50)) && michael.insert(census.item(50)));
        drop((harris, michael));
        census.settles_at(0);
    }
}

#[test]
fn nothing_removed_lingers_after_racing_writers() {
    fn check<P: Policy>() {
        let (map, census) = (Map::<P>::with_backend(), Census::default());
        abuse(|_| Comparisons::Honest, |random| random_call(&map, &census, random));
        census.settles_at(2 * map.len());
    }
    with_each_policy!(check());
}

#[test]
fn range_scans_leak_nothing() {
    let census = Census::default();
    let map: SkipMap<_, _> = (0..100).map(|key| (key, census.item(key))).collect();
    for start in 0..100 {
        let mut range = map.range(start..start + 5);
        _ = (range.next(), range.next_back(), range.nth(start as usize % 6));
    }
    map.clear();
    census.settles_at(0);
}

#[test]
fn an_entry_holds_back_only_itself() {
    let census = Census::default();
    let map: SkipMap<_, _> = (0..100).map(|key| (key, census.item(key))).collect();
    let entry = map.get(&50).unwrap();
    map.clear();
    census.settles_at(1);
    assert!(entry.value().number == 50 && entry.next().is_none());
    drop(entry);
    census.settles_at(0);
}

#[test]
fn a_pinned_value_outlives_its_removal() {
    let census = Census::default();
    let map = SkipMap::from_iter([(1, census.item(7))]);
    let pinned = map.pin();
    let value = pinned.get(&1).unwrap();
    map.remove(&1);
    map.flush();
    assert_eq!((census.alive(), value.number), (1, 7));
    drop(pinned);
    census.settles_at(0);
}

#[test]
fn a_panicking_destructor_spares_no_other() {
    struct Bomb(Item);

    impl Drop for Bomb {
        fn drop(&mut self) {
            assert_ne!(self.0.number, 20, "planted");
        }
    }

    let census = Census::default();
    let map: SkipMap<_, _> = (0..50).map(|key| (key, Bomb(census.item(key)))).collect();
    assert!(catch_unwind(|| drop(map)).is_err());
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_panic_in_what_a_write_refused_leaks_no_entry() {
    let census = Census::default();
    let map = SkipMap::from_iter([(1, census.probe())]);
    let bomb = || census.probe_that(Temper::PanicsOnDrop);
    let holding_a_bomb = |answer: bool| {
        let bomb = bomb();
        move |_: &_| (&bomb, answer).1
    };
    assert!(panics(|| map.get_or_insert(1, bomb())));
    assert!(panics(|| map.compare_insert(1, bomb(), |_| false)));
    assert!(panics(|| map.compare_insert(1, census.probe(), holding_a_bomb(false))));
    assert!(panics(|| map.compare_insert(1, census.probe(), holding_a_bomb(true))));
    map.remove(&1);
    census.settles_at(0);
}

#[test]
fn a_half_used_owning_iterator_drops_the_rest() {
    let census = Census::default();
    let map: SkipMap<_, _> = (0..50).map(|key| (census.item(key), census.item(key))).collect();
    std::mem::forget(map.back());
    assert_eq!(map.into_iter().nth(10).map(|(key, _)| key.number), Some(10));
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_million_entries_drop_on_a_small_stack() {
    let census = Census::default();
    let keys = || (0..1_000_000).rev();
    let map: SkipMap<_, _> = keys().map(|key| (key, census.item(key))).collect();
    let list: HarrisList<_> = keys().map(|key| census.item(key)).collect();
    let small = thread::Builder::new().stack_size(64 << 10);
    small.spawn(|| drop((map, list))).unwrap().join().unwrap();
    assert_eq!(census.alive(), 0);
}
