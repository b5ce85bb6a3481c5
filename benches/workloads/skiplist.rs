//! The skiplist map.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::Duration;

use ghostlin_structures::policy::{Lazy, Template};
use ghostlin_structures::{Native, SkipMap};
use parking_lot::RwLock;

use super::keyed::{Keyed, Shape, filled, keyed, shapes};
use crate::case::Suite;
use crate::memory::Footprint;

type Ours = SkipMap<u64, u64>;
type OursLazy = SkipMap<u64, u64, Native, Template<Lazy>>;
/// Only a bare integer gets an index.
type OursWithTowers = SkipMap<(u64,), u64>;
type Crossbeam = crossbeam_skiplist::SkipMap<u64, u64>;
type Tree = scc::TreeIndex<u64, u64>;
type Locked = RwLock<BTreeMap<u64, u64>>;
type OursOfStrings = SkipMap<String, u64>;
type CrossbeamOfStrings = crossbeam_skiplist::SkipMap<String, u64>;

/// A scan covers this many keys, of which half are present.
const SPAN: u64 = 200;

trait Ordered: Keyed {
    fn sum(&self, from: u64) -> u64;

    /// `sum`, without reference counts if the map has another way.
    fn sum_pinned(&self, from: u64) -> u64 {
        self.sum(from)
    }
}

/// Lends out a name such as `user:00000000000f4240`, without allocating.
fn named<R>(key: u64, with: impl FnOnce(&str) -> R) -> R {
    let mut name = *b"user:0000000000000000";
    for (place, digit) in name.iter_mut().rev().take(16).enumerate() {
        *digit = b"0123456789abcdef"[(key >> (4 * place)) as usize % 16];
    }
    with(str::from_utf8(&name).expect("the name is ASCII"))
}

keyed! {
    Ours = Self::new();
    |map, key| map.get(&key).map(|entry| *entry.value()), map.insert(key, key), map.remove(&key);
    OursLazy = Self::with_backend();
    |map, key| map.get(&key).map(|entry| *entry.value()), map.insert(key, key), map.remove(&key);
    OursWithTowers = Self::new();
    |map, key| map.get(&(key,)).map(|entry| *entry.value()), map.insert((key,), key), map.remove(&(key,));
    Crossbeam = Self::new();
    |map, key| map.get(&key).map(|entry| *entry.value()), map.insert(key, key), map.remove(&key);
    OursOfStrings = Self::new();
    |map, key| named(key, |name| map.get(name).map(|entry| *entry.value())),
        named(key, |name| map.insert(name.to_owned(), key)), named(key, |name| map.remove(name));
    CrossbeamOfStrings = Self::new();
    |map, key| named(key, |name| map.get(name).map(|entry| *entry.value())),
        named(key, |name| map.insert(name.to_owned(), key)), named(key, |name| map.remove(name));
    Tree = Self::new();
    |map, key| map.peek_with(&key, |_, value| *value), map.upsert_sync(key, key), map.remove_sync(&key);
    Locked = Self::default();
    |map, key| map.read().get(&key).copied(), map.write().insert(key, key), map.write().remove(&key);
}

impl Ordered for Ours {
    fn sum(&self, from: u64) -> u64 {
        self.range(from..from + SPAN).map(|entry| *entry.value()).sum()
    }

    fn sum_pinned(&self, from: u64) -> u64 {
        self.pin().range(from..from + SPAN).map(|(_, value)| value).sum()
    }
}

impl Ordered for Crossbeam {
    fn sum(&self, from: u64) -> u64 {
        self.range(from..from + SPAN).map(|entry| *entry.value()).sum()
    }
}

impl Ordered for Tree {
    fn sum(&self, from: u64) -> u64 {
        self.range(from..from + SPAN, &scc::Guard::new()).map(|(_, value)| value).sum()
    }
}

impl Ordered for Locked {
    fn sum(&self, from: u64) -> u64 {
        self.read().range(from..from + SPAN).map(|(_, value)| value).sum()
    }
}

impl Shape {
    fn scans<C: Ordered>(self, pinned: bool) -> impl Fn() -> Box<dyn FnMut() -> Duration> {
        self.runs(move |map: &C, key, _| {
            black_box(if pinned { map.sum_pinned(key) } else { map.sum(key) });
        })
    }
}

/// As many maps of `SIZE` entries as hold `entries`. An empty map counts as one.
fn small_maps<C: Keyed, const SIZE: u64>(entries: u64) -> Vec<C> {
    (0..entries / SIZE.max(1)).map(|_| filled(SIZE)).collect()
}

/// A map that had `entries`, and has lost all but `PERCENT` in a hundred, in random order.
fn thinned<C: Keyed, const PERCENT: u64>(entries: u64) -> C {
    let map = filled::<C>(entries);
    let mut keys: Vec<_> = (0..2 * entries).filter(|key| key % 100 >= PERCENT).collect();
    fastrand::Rng::with_seed(0).shuffle(&mut keys);
    keys.into_iter().for_each(|key| map.erase(key));
    map
}

pub fn add(suite: &mut Suite) {
    for (size, operations) in [(1_000, 200_000), (100_000, 100_000), (1_000_000, 40_000)] {
        for percent in [0, 10, 50] {
            suite.cases.extend(shapes(size, operations).map(|shape| {
                shape
                    .case("SkipMap", &format!("{percent} % writes"))
                    .contender("SkipMap", shape.mixed::<Ours>(percent))
                    .contender("crossbeam SkipMap", shape.mixed::<Crossbeam>(percent))
                    .contender("scc::TreeIndex", shape.mixed::<Tree>(percent))
                    .contender("SkipMap with towers", shape.mixed::<OursWithTowers>(percent))
                    .contender("RwLock<BTreeMap>", shape.mixed::<Locked>(percent))
            }));
        }
    }
    suite.cases.extend(shapes(1_000_000, 40_000).map(Shape::filled_in_order).map(|shape| {
        shape
            .case("SkipMap", "lookups after ascending inserts")
            .contender("SkipMap", shape.mixed::<Ours>(0))
            .contender("crossbeam SkipMap", shape.mixed::<Crossbeam>(0))
            .contender("scc::TreeIndex", shape.mixed::<Tree>(0))
    }));
    let oldest_first: fn(u64, u64) -> u64 = |id, time| id << 32 | time;
    let newest_first = |id, time: u64| id << 32 | u64::from(!(time as u32));
    for (order, key) in [("oldest", oldest_first), ("newest", newest_first)] {
        let workload = format!("lookups in 1000 series, {order} first");
        suite.cases.extend(shapes(1_000_000, 40_000).map(|shape| {
            shape
                .case("SkipMap", &workload)
                .contender("SkipMap", shape.series::<Ours>(key))
                .contender("crossbeam SkipMap", shape.series::<Crossbeam>(key))
                .contender("SkipMap with towers", shape.series::<OursWithTowers>(key))
        }));
    }
    for percent in [0, 10, 50] {
        suite.cases.extend(shapes(100_000, 40_000).map(|shape| {
            shape
                .case("SkipMap", &format!("strings, {percent} % writes"))
                .contender("SkipMap", shape.mixed::<OursOfStrings>(percent))
                .contender("crossbeam SkipMap", shape.mixed::<CrossbeamOfStrings>(percent))
        }));
    }
    suite.cases.extend(shapes(200_000, 200_000).map(|shape| {
        shape
            .case("SkipMap", "ascending inserts")
            .contender("SkipMap", shape.ascending::<Ours>())
            .contender("crossbeam SkipMap", shape.ascending::<Crossbeam>())
            .contender("scc::TreeIndex", shape.ascending::<Tree>())
            .contender("SkipMap with towers", shape.ascending::<OursWithTowers>())
    }));
    for (size, scans) in [(1_000, 10_000), (1_000_000, 2_000)] {
        for (workload, pinned) in [("scans of 100 entries", false), ("pinned scans of 100", true)] {
            suite.cases.extend(shapes(size, scans).map(|shape| {
                shape
                    .case("SkipMap", workload)
                    .contender("SkipMap", shape.scans::<Ours>(pinned))
                    .contender("crossbeam SkipMap", shape.scans::<Crossbeam>(pinned))
                    .contender("scc::TreeIndex", shape.scans::<Tree>(pinned))
                    .contender("RwLock<BTreeMap>", shape.scans::<Locked>(pinned))
            }));
        }
    }
    suite.cases.extend(shapes(1_000, 200_000).map(|shape| {
        shape
            .case("SkipMap", "traversals at 100 % writes")
            .contender("SkipMap", shape.mixed::<Ours>(100))
            .contender("lazy SkipMap", shape.mixed::<OursLazy>(100))
    }));
    suite.footprints.extend([
        Footprint::new("SkipMap", filled::<Ours>),
        Footprint::new("SkipMap with towers", filled::<OursWithTowers>),
        Footprint::new("crossbeam SkipMap", filled::<Crossbeam>),
        Footprint::new("scc::TreeIndex", filled::<Tree>),
        Footprint::new("RwLock<BTreeMap>", filled::<Locked>),
        Footprint::new("SkipMap, nine tenths removed", thinned::<Ours, 10>),
        Footprint::new("crossbeam SkipMap, nine tenths removed", thinned::<Crossbeam, 10>),
        Footprint::new("SkipMap, all removed", thinned::<Ours, 0>),
        Footprint::new("crossbeam SkipMap, all removed", thinned::<Crossbeam, 0>),
        Footprint::new("SkipMaps of 100", small_maps::<Ours, 100>),
        Footprint::new("crossbeam SkipMaps of 100", small_maps::<Crossbeam, 100>),
        Footprint::new("SkipMaps of 16", small_maps::<Ours, 16>),
        Footprint::new("crossbeam SkipMaps of 16", small_maps::<Crossbeam, 16>),
        Footprint::new("SkipMaps of 4", small_maps::<Ours, 4>),
        Footprint::new("crossbeam SkipMaps of 4", small_maps::<Crossbeam, 4>),
        Footprint::new("empty SkipMaps, each", small_maps::<Ours, 0>),
        Footprint::new("empty crossbeam SkipMaps, each", small_maps::<Crossbeam, 0>),
    ]);
}
