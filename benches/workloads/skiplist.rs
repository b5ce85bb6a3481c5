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
type Crossbeam = crossbeam_skiplist::SkipMap<u64, u64>;
type Tree = scc::TreeIndex<u64, u64>;
type Locked = RwLock<BTreeMap<u64, u64>>;

/// A scan covers this many keys, of which half are present.
const SPAN: u64 = 200;

trait Ordered: Keyed {
    fn sum(&self, from: u64) -> u64;

    /// `sum`, without reference counts if the map has another way.
    fn sum_pinned(&self, from: u64) -> u64 {
        self.sum(from)
    }
}

keyed! {
    Ours = Self::new();
    |map, key| map.get(&key).map(|entry| *entry.value()), map.insert(key, key), map.remove(&key);
    OursLazy = Self::with_backend();
    |map, key| map.get(&key).map(|entry| *entry.value()), map.insert(key, key), map.remove(&key);
    Crossbeam = Self::new();
    |map, key| map.get(&key).map(|entry| *entry.value()), map.insert(key, key), map.remove(&key);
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

pub fn add(suite: &mut Suite) {
    for (size, operations) in [(1_000, 200_000), (1_000_000, 40_000)] {
        for percent in [0, 10, 50] {
            suite.cases.extend(shapes(size, operations).map(|shape| {
                shape
                    .case("SkipMap", &format!("{percent} % writes"))
                    .contender("SkipMap", shape.mixed::<Ours>(percent))
                    .contender("crossbeam SkipMap", shape.mixed::<Crossbeam>(percent))
                    .contender("scc::TreeIndex", shape.mixed::<Tree>(percent))
                    .contender("RwLock<BTreeMap>", shape.mixed::<Locked>(percent))
            }));
        }
        for (workload, pinned) in [("scans of 100 entries", false), ("pinned scans of 100", true)] {
            suite.cases.extend(shapes(size, operations / 20).map(|shape| {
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
        Footprint::new("crossbeam SkipMap", filled::<Crossbeam>),
        Footprint::new("scc::TreeIndex", filled::<Tree>),
        Footprint::new("RwLock<BTreeMap>", filled::<Locked>),
    ]);
}
