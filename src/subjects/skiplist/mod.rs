//! The skiplist, with each traversal.

mod specification;

use std::fmt::Debug;
use std::ops::Bound::Included;
use std::ptr;

use super::set_scenarios::{CROWDS, KEY, PAIRS};
use super::{Size, Subject, Variant};
use crate::harness::{Arg, Builder, Harness, Specification};
use crate::map::Entry;
use crate::policy::{BottomUp, Eager, Lazy, Policy, Shuffled, Template, TopDown, Traversal};
use crate::{Instrumented, SkipMap};
use specification::IntegerMap;

const VALUE: Arg = Arg::Among(0..=2);

pub(super) fn eager() -> Subject {
    let top_down = tall::<Template<Eager, TopDown, TopDown>>();
    let bottom_up = tall::<Template<Eager, BottomUp, BottomUp>>();
    let orders = [with_towers("top-down", top_down), with_towers("bottom-up", bottom_up)];
    Subject::new("skiplist", skiplists::<Eager>().into_iter().chain(orders))
}

pub(super) fn lazy() -> Subject {
    Subject::new("skiplist-lazy", skiplists::<Lazy>())
}

/// Every method of a map. They differ only in what they do on level 0.
const METHODS: &[&str] = &[
    "put 1 1 { put 1 2 | get 1; pinned_get 1 }",
    "put 1 1 { put 1 2 | remove 1 } get 1",
    "put 1 1 { remove 1 | get 1 }",
    "put 1 1; get 2 | put 2 2; get 1",
    "put 1 1; put 2 2 { put 1 2; get 2 | remove 2; get 1 }",
    "get_or_insert_with 1 1 | get_or_insert_with 1 2; remove 1",
    "compare_insert 1 1 | compare_insert 1 2",
    "put 1 0 { compare_exchange 1 0 1 | compare_exchange 1 0 2 } get 1",
    "put 1 0 { compare_exchange 1 0 1 | remove 1 }",
    "insert 1 { remove_entry 1 | put 1 1 }",
    "insert 1 { is_removed 1 | put 1 1 }",
    "insert 2; insert 4 { front | insert 1; remove 2 }",
    "insert 2 { lower_bound 1 | insert 1; insert 3; remove 2 }",
    "insert 1; insert 2 { back; upper_bound 2 | insert 3; remove 2 }",
    "insert 1; insert 2 { pop_front | pop_front }",
    "insert 1 { pop_front | pop_back; len }",
    "insert 1; insert 2 { scan | put 1 1; remove 2 }",
    "insert 1; insert 2 { pinned_scan; scan_back | put 2 1 }",
];

/// A variant whose scenarios link, replace and unlink towers under each other's feet.
fn with_towers(label: &'static str, harness: Harness) -> Variant {
    let large = [
        "insert 2 | insert 1",
        "insert 1 | contains 2",
        "put 1 1 { put 1 2 | get 1 }",
        "insert 1 { remove 1 | insert 1 }",
        "insert 1 { remove 1 | contains 2 }",
        "insert 1 | remove 1",
        "insert 1 { remove 1 | insert 2; contains 2 }",
    ];
    let deep = ["insert 1 | put 1 1; remove 1", "insert 1; remove 2 | insert 2"];
    Variant::new(label, harness).scenarios(Size::Large, &large).scenarios(Size::Deep, &deep)
}

/// Entries of the index that are replaced, and blocks that are split and merged, beside other calls.
/// A block is split at four entries, and merged at one.
const REBUILDS: &[&str] = &[
    "put 1 1 | put 1 2; remove 1",
    "put 1 1 { put 1 2 | remove 1 | get 1 }",
    "insert 1; insert 2 { remove 2 | back; lower_bound 2 }",
    "insert 1; insert 2; insert 4; insert 5 { insert 3 | insert 6 } scan",
    "insert 1; insert 2; insert 3; insert 4 { remove 3 | contains 3; contains 4 }",
    "insert 1; insert 2; insert 3; insert 4; insert 5; remove 2 { remove 1 | remove 4 } scan",
    "insert 1; insert 2; insert 3; insert 4; insert 5; insert 6 { insert 7 | remove 1 } scan",
];

/// The same in a tree of three levels, which gains its third or loses it.
fn deep_rebuilds() -> [String; 3] {
    let fill = |last| (1..=last).map(|key| format!("insert {key}")).collect::<Vec<_>>().join("; ");
    [
        format!("{} {{ insert 10 | remove 1 }} scan", fill(9)),
        format!("{} {{ insert 11 | remove 5; contains 6 }} scan", fill(10)),
        format!(
            "{}; remove 1; remove 2; remove 3; remove 4 {{ remove 5 | insert 1 }} scan",
            fill(10)
        ),
    ]
}

fn skiplists<T: Traversal>() -> [Variant; 7] {
    let crowds_of_three = [
        "insert 1; insert 2 { remove 1 | remove 2 | insert 3 } contains 3",
        "put 1 0 { compare_exchange 1 0 1 | compare_exchange 1 0 2 | remove 1 }",
    ];
    let of_both_heights = |label, create| {
        Variant::new(label, skiplist::<T>(create))
            .scenarios(Size::Medium, PAIRS)
            .scenarios(Size::Large, &["insert 1 | insert 2 | contains 1"])
            .scenarios(Size::Large, CROWDS)
            .scenarios(Size::Deep, &["insert 1; remove 2 | insert 2; remove 3 | insert 3"])
    };
    let default = of_both_heights("default", Map::with_backend);
    let towers = of_both_heights("towers", || Map::exploring(1..=2, 2));
    let indexed = Variant::new("all-indexed", skiplist::<T>(Map::exploring_full_index))
        .scenarios(Size::Large, REBUILDS)
        .scenarios(Size::Large, &deep_rebuilds().each_ref().map(String::as_str))
        .scenarios(Size::Deep, METHODS)
        .scenarios(Size::Deep, &crowds_of_three);
    let flat = Variant::new("flat", skiplist::<T>(|| Map::exploring(1..=1, 1)))
        .scenarios(Size::Small, &PAIRS[..3])
        .scenarios(Size::Large, CROWDS)
        .scenarios(Size::Large, METHODS)
        .scenarios(Size::Deep, &crowds_of_three);
    // A key of two words takes the descents that branch. This list also grows a level.
    let wide = basic::<i128, Template<T>>(|| Map::exploring(1..=2, 1)).build();
    let wide = with_towers("wide-keys", wide).scenarios(Size::Large, PAIRS);
    let high = with_towers("tall", skiplist::<T>(|| Map::exploring(3..=3, 3)));
    let shuffled = with_towers("shuffled", tall::<Template<T, Shuffled, Shuffled>>());
    [default, towers, indexed, flat, wide, high, shuffled]
}

trait Key: Ord + Debug + Send + Sync + From<i64> + 'static {}

impl Key for i64 {}
impl Key for i128 {}

/// A boxed value has a destructor, and an address that tells whose write it was.
type Stored = Box<i64>;

fn key_of<P: Policy>(entry: Entry<'_, i64, Stored, Instrumented, P>) -> i64 {
    *entry.key()
}

/// Gives `None` if `write` put the value into the map, and otherwise the value that is there.
fn obstacle<'a, K: Key, P: Policy>(
    value: i64,
    write: impl FnOnce(Stored) -> Entry<'a, K, Stored, Instrumented, P>,
) -> Option<i64> {
    let value = Box::new(value);
    let ours = ptr::from_ref(&*value);
    let entry = write(value);
    (!ptr::eq(ours, &**entry.value())).then(|| **entry.value())
}

fn ascending(keys: Vec<i64>) -> Vec<i64> {
    assert!(keys.is_sorted_by(|a, b| a < b), "an iteration yielded {keys:?}");
    keys
}

type Map<K, P> = SkipMap<K, Stored, Instrumented, P>;

fn tall<P: Policy>() -> Harness {
    basic::<i64, P>(|| Map::exploring(3..=3, 3)).build()
}

/// The operations that add nodes to the upper levels, and take them off.
fn basic<K: Key, P: Policy>(create: fn() -> Map<K, P>) -> Builder<Map<K, P>> {
    Harness::of(create, Specification::of(IntegerMap))
        .call("insert", [KEY], |map, key: i64| {
            obstacle(0, |value| map.get_or_insert(key.into(), value)).is_none()
        })
        .call("remove", [KEY], |map, key: i64| map.remove(&key.into()).is_some())
        .call("contains", [KEY], |map, key: i64| map.contains_key(&key.into()))
        .call("put", [KEY, VALUE], |map, (key, value): (i64, i64)| {
            drop(map.insert(key.into(), value.into()))
        })
        .call("get", [KEY], |map, key: i64| map.get(&key.into()).map(|entry| **entry.value()))
}

/// [`basic`], and every other operation.
fn skiplist<T: Traversal>(create: fn() -> Map<i64, Template<T>>) -> Harness {
    basic(create)
        .call("pinned_get", [KEY], |map, key: i64| map.pin().get(&key).map(|value| **value))
        .call("get_or_insert_with", [KEY, VALUE], |map, (key, value): (i64, i64)| {
            obstacle(value, |value| map.get_or_insert_with(key, || value))
        })
        .call("compare_insert", [KEY, VALUE], |map, (key, new): (i64, i64)| {
            obstacle(new, |value| map.compare_insert(key, value, |old| **old < new))
        })
        .call(
            "compare_exchange",
            [KEY, VALUE, VALUE],
            |map, (key, current, new): (i64, i64, i64)| match map.compare_exchange(
                key,
                &current.into(),
                new.into(),
            ) {
                Ok(_) => Some(current),
                Err(error) => error.current.map(|entry| **entry.value()),
            },
        )
        .call("is_empty", [], |map, ()| map.is_empty())
        .call("front", [], |map, ()| map.front().map(key_of))
        .call("back", [], |map, ()| map.back().map(key_of))
        .call("lower_bound", [KEY], |map, key: i64| map.lower_bound(Included(&key)).map(key_of))
        .call("upper_bound", [KEY], |map, key: i64| map.upper_bound(Included(&key)).map(key_of))
        .call("remove_entry", [KEY], |map, key: i64| map.get(&key).map(|entry| entry.remove()))
        .call("is_removed", [KEY], |map, key: i64| map.get(&key).map(|entry| entry.is_removed()))
        .call("pop_front", [], |map, ()| map.pop_front().map(key_of))
        .call("pop_back", [], |map, ()| map.pop_back().map(key_of))
        .call("scan", [], |map, ()| ascending(map.iter().map(key_of).collect()))
        .call("scan_back", [], |map, ()| {
            let keys: Vec<_> = map.iter().rev().map(key_of).collect();
            ascending(keys.into_iter().rev().collect())
        })
        .call("pinned_scan", [], |map, ()| {
            ascending(map.pin().iter().map(|(key, _)| *key).collect())
        })
        .call("len", [], |map, ()| i64::try_from(map.len()).expect("the length is never negative"))
        .build()
}
