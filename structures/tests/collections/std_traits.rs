//! Collecting, extending, filtering and cloning.

use ghostlin_structures::{
    EliminationStack, MichaelList, MsQueue, SegQueue, SkipMap, SkipSet, TreiberStack,
};

use crate::support::{Census, Temper, panics};

/// Collects `[3, 1]`, extends it by `[2, 1]`, and empties it.
fn filled<C: FromIterator<u8> + Extend<u8> + IntoIterator<Item = u8>>() -> Vec<u8> {
    let mut collection = C::from_iter([3, 1]);
    collection.extend([2, 1]);
    collection.into_iter().collect()
}

#[test]
fn each_collection_takes_values_in_its_own_order() {
    assert_eq!([filled::<SegQueue<_>>(), filled::<MsQueue<_>>()], [[3, 1, 2, 1]; 2]);
    assert_eq!([filled::<TreiberStack<_>>(), filled::<EliminationStack<_>>()], [[1, 2, 1, 3]; 2]);
    assert_eq!([filled::<SkipSet<_>>(), filled::<MichaelList<_>>()], [[1, 2, 3]; 2]);
}

#[test]
fn extending_a_map_replaces() {
    let mut map = SkipMap::from_iter([(1, 'a')]);
    map.extend([(2, 'b'), (1, 'c'), (2, 'd')]);
    assert!(map.into_iter().eq([(1, 'c'), (2, 'd')]));
}

#[test]
fn retain_removes_only_the_entry_that_it_judged() {
    let map = SkipMap::from_iter([(1, 'a'), (2, 'b'), (3, 'c')]);
    map.retain(|&key, _| {
        if key == 2 {
            map.insert(2, 'z');
        }
        key == 1
    });
    assert!(map.into_iter().eq([(1, 'a'), (2, 'z')]));
}

#[test]
fn a_clone_is_independent() {
    let set = SkipSet::from_iter(0..100);
    let copy = set.clone();
    set.retain(|&key| key < 10);
    assert!(copy.len() == 100 && copy.into_iter().eq(0..100) && set.into_iter().eq(0..10));
}

#[test]
fn a_clone_that_panics_leaks_nothing() {
    let census = Census::default();
    let tempers = [Temper::Calm, Temper::Calm, Temper::PanicsOnClone];
    let map: SkipMap<_, _> = (0..).zip(tempers.map(|temper| census.probe_that(temper))).collect();
    assert!(panics(|| map.clone()));
    drop(map);
    assert_eq!(census.alive(), 0);
}
