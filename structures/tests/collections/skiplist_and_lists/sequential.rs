//! On one thread, every method agrees with `BTreeMap` or `BTreeSet`.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use ghostlin_structures::list::List;
use ghostlin_structures::map::Entry;
use ghostlin_structures::policy::{Eager, Lazy, Policy, Traversal};
use ghostlin_structures::{Native, SkipMap, SkipSet};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A method, chosen by number, with every argument that any method needs.
#[derive(Clone, Debug)]
struct Call {
    method: u8,
    key: u8,
    values: [u8; 2],
    range: (Bound<u8>, Bound<u8>),
    /// Bit `n` says which end an iterator's step `n` takes.
    ends: u64,
}

fn calls() -> impl Strategy<Value = Vec<Call>> {
    let bound =
        || prop_oneof![Just(Unbounded), (0..48u8).prop_map(Included), (0..48u8).prop_map(Excluded)];
    let call = (any::<u8>(), 0..48u8, [0..3u8, 0..3u8], (bound(), bound()), any::<u64>())
        .prop_map(|(method, key, values, range, ends)| Call { method, key, values, range, ends });
    prop::collection::vec(call, 0..300)
}

fn from_both_ends<T>(mut items: impl DoubleEndedIterator<Item = T>, ends: u64) -> Vec<Option<T>> {
    (0..50)
        .map(|step| if ends >> step & 1 == 0 { items.next() } else { items.next_back() })
        .collect()
}

fn pair<P: Policy>(entry: Entry<'_, u8, u8, Native, P>) -> (u8, u8) {
    (*entry.key(), *entry.value())
}

fn copied((&key, &value): (&u8, &u8)) -> (u8, u8) {
    (key, value)
}

fn map_agrees<P: Policy>(calls: &[Call]) {
    let map = SkipMap::<u8, u8, Native, P>::with_backend();
    let mut model = BTreeMap::new();
    // An entry from an earlier call, and whether it is still in the map.
    let mut held = (map.insert(0, 0), false);
    map.clear();
    for &Call { method, key, values: [value, other], range, ends } in calls {
        let before = model.clone();
        let present = before.get(&key).map(|&value| (key, value));
        let within = |range: (Bound<u8>, Bound<u8>)| {
            before.iter().map(copied).filter(move |(key, _)| range.contains(key))
        };
        let mut replaced = false;
        let mut write = |model: &mut BTreeMap<u8, u8>, wanted: bool| {
            if wanted {
                replaced = model.insert(key, value).is_some();
            }
            model.get(&key).map(|&value| (key, value))
        };
        let held_key = *held.0.key();
        let (ours, expected) = match method % 24 {
            0..5 => (Some(map.insert(key, value)), write(&mut model, true)),
            5 => (Some(map.get_or_insert(key, value)), write(&mut model, present.is_none())),
            6 => {
                (Some(map.get_or_insert_with(key, || value)), write(&mut model, present.is_none()))
            }
            7 => {
                let accepted = present.is_none_or(|(_, old)| old < other);
                let entry = map.compare_insert(key, value, |&old| old < other);
                (Some(entry), write(&mut model, accepted))
            }
            8 => {
                let result = map.compare_exchange(key, &other, value);
                let wrote = present == Some((key, other));
                assert_eq!(result.is_ok(), wrote);
                (result.map_or_else(|error| error.current, Some), write(&mut model, wrote))
            }
            9 | 10 => (map.remove(&key), model.remove_entry(&key)),
            11 => (map.pop_front(), model.pop_first()),
            12 => (map.pop_back(), model.pop_last()),
            13 => (map.get(&key), present),
            14 => (map.front(), before.first_key_value().map(copied)),
            15 => (map.back(), before.last_key_value().map(copied)),
            16 => (map.lower_bound(range.0.as_ref()), within((range.0, Unbounded)).next()),
            17 => (map.upper_bound(range.1.as_ref()), within((Unbounded, range.1)).next_back()),
            18 | 19 => {
                let mut moved = held.0.clone();
                let (neighbour, did_move, expected) = if method % 2 == 0 {
                    (
                        held.0.next(),
                        moved.move_next(),
                        within((Excluded(held_key), Unbounded)).next(),
                    )
                } else {
                    let expected = within((Unbounded, Excluded(held_key))).next_back();
                    (held.0.prev(), moved.move_prev(), expected)
                };
                assert_eq!(did_move, expected.is_some());
                assert_eq!(pair(moved), expected.unwrap_or(pair(held.0.clone())));
                (neighbour, expected)
            }
            20 => {
                assert_eq!(held.0.remove(), held.1);
                model.retain(|&key, _| !held.1 || key != held_key);
                (None, None)
            }
            21 if key < 4 => {
                map.clear();
                model.clear();
                (None, None)
            }
            _ => {
                let (all, some) = (map.iter().map(pair), map.range(range).map(pair));
                let expected = within((Unbounded, Unbounded));
                assert_eq!(from_both_ends(all, ends), from_both_ends(expected, ends));
                assert_eq!(from_both_ends(some, ends), from_both_ends(within(range), ends));
                assert!(map.pin().range(range).map(copied).eq(within(range)));
                assert!(map.pin().iter().eq(&model));
                (None, None)
            }
        };
        assert_eq!(ours.clone().map(pair), expected);
        held.1 &= model.contains_key(&held_key) && !(replaced && key == held_key);
        assert_eq!(held.0.is_removed(), !held.1);
        if let Some(entry) = ours.filter(|_| ends % 4 == 0) {
            let stays = model.contains_key(entry.key());
            held = (entry, stays);
        }
        assert_eq!((map.len(), map.is_empty()), (model.len(), model.is_empty()));
        assert_eq!(map.contains_key(&key), model.contains_key(&key));
        assert_eq!(map.pin().get_key_value(&key), model.get_key_value(&key));
    }
    drop(held);
    assert!(map.into_iter().eq(model));
}

/// The keys are tuples, so that the default policy is tried with towers too.
fn set_agrees(calls: &[Call]) {
    let (set, mut model) = (SkipSet::new(), BTreeSet::new());
    for &Call { method, key, range, ends, .. } in calls {
        let (key, range) = ((key,), (range.0.map(|key| (key,)), range.1.map(|key| (key,))));
        let before = model.clone();
        let within = |range: (Bound<(u8,)>, Bound<(u8,)>)| {
            before.iter().copied().filter(move |key| range.contains(key))
        };
        let (ours, expected) = match method % 14 {
            0..4 => (Some(set.insert(key)), model.replace(key).or(Some(key))),
            4 => (Some(set.get_or_insert(key)), model.replace(key).or(Some(key))),
            5 => (set.remove(&key), model.take(&key)),
            6 => (set.get(&key).filter(|entry| entry.remove()), model.take(&key)),
            7 => (set.pop_front(), model.pop_first()),
            8 => (set.pop_back(), model.pop_last()),
            9 => (set.front().and_then(|entry| entry.next()), before.iter().nth(1).copied()),
            10 => (set.back().and_then(|entry| entry.prev()), before.iter().nth_back(1).copied()),
            11 => (set.lower_bound(range.0.as_ref()), within((range.0, Unbounded)).next()),
            12 => (set.upper_bound(range.1.as_ref()), within((Unbounded, range.1)).next_back()),
            _ => {
                let some = set.range(range).map(|entry| *entry);
                assert_eq!(from_both_ends(some, ends), from_both_ends(within(range), ends));
                assert!(set.iter().rev().map(|entry| *entry).eq(before.iter().rev().copied()));
                assert!(set.pin().range(range).copied().eq(within(range)));
                (None, None)
            }
        };
        assert_eq!(ours.map(|entry| *entry), expected);
        assert_eq!((set.len(), set.contains(&key)), (model.len(), model.contains(&key)));
    }
    assert!(set.into_iter().eq(model));
}

fn list_agrees<T: Traversal>(calls: &[Call]) {
    let (list, mut model) = (List::<u8, T>::new(), BTreeSet::new());
    for &Call { method, key, .. } in calls {
        match method % 4 {
            0 => assert_eq!(list.insert(key), model.insert(key)),
            1 => assert_eq!(list.remove(&key), model.remove(&key)),
            2 => assert_eq!(list.contains(&key), model.contains(&key)),
            _ => assert!(list.iter().eq(model.iter().copied())),
        }
        assert_eq!(list.is_empty(), model.is_empty());
    }
    assert!(list.into_iter().eq(model));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_map_agrees_with_btree_map(calls in calls()) {
        with_each_policy!(map_agrees(&calls));
    }

    #[test]
    fn the_sets_agree_with_btree_set(calls in calls()) {
        set_agrees(&calls);
        list_agrees::<Eager>(&calls);
        list_agrees::<Lazy>(&calls);
    }
}
