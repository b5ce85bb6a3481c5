//! The skiplist map and the lists.

use std::collections::{BTreeMap, BTreeSet};
use std::hint::black_box;
use std::time::Duration;

use ghostlin_structures::policy::{Lazy, Template};
use ghostlin_structures::{HarrisList, MichaelList, Native, SkipMap};
use parking_lot::RwLock;

use crate::case::{Case, Suite, THREAD_COUNTS, time_threads};
use crate::memory::Footprint;

type Ours = SkipMap<u64, u64>;
type OursLazy = SkipMap<u64, u64, Native, Template<Lazy>>;
type Crossbeam = crossbeam_skiplist::SkipMap<u64, u64>;
type Tree = scc::TreeIndex<u64, u64>;
type Locked = RwLock<BTreeMap<u64, u64>>;

/// A scan covers this many keys, of which half are present.
const SPAN: u64 = 200;

trait Keyed: Sync + 'static {
    fn empty() -> Self;
    fn read(&self, key: u64) -> Option<u64>;
    fn write(&self, key: u64);
    fn erase(&self, key: u64);
}

trait Ordered: Keyed {
    fn sum(&self, from: u64) -> u64;

    /// `sum`, without reference counts if the map has another way.
    fn sum_pinned(&self, from: u64) -> u64 {
        self.sum(from)
    }
}

macro_rules! keyed {
    ($($collection:ty = $empty:expr; |$it:ident, $key:ident| $read:expr, $write:expr, $erase:expr;)*) => {$(
        impl Keyed for $collection {
            fn empty() -> Self {
                $empty
            }

            fn read(&self, $key: u64) -> Option<u64> {
                let $it = self;
                $read
            }

            fn write(&self, $key: u64) {
                let $it = self;
                $write;
            }

            fn erase(&self, $key: u64) {
                let $it = self;
                $erase;
            }
        }
    )*};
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
    HarrisList<u64> = Self::new();
    |set, key| set.contains(&key).then_some(key), set.insert(key), set.remove(&key);
    MichaelList<u64> = Self::new();
    |set, key| set.contains(&key).then_some(key), set.insert(key), set.remove(&key);
    RwLock<BTreeSet<u64>> = Self::default();
    |set, key| set.read().get(&key).copied(), set.write().insert(key), set.write().remove(&key);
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

/// A random half of the keys below twice `size`, inserted in random order.
fn filled<C: Keyed>(size: u64) -> C {
    let mut keys: Vec<_> = (0..2 * size).collect();
    fastrand::Rng::with_seed(size).shuffle(&mut keys);
    let collection = C::empty();
    keys[..size as usize].iter().for_each(|&key| collection.write(key));
    collection
}

#[derive(Clone, Copy)]
struct Shape {
    size: u64,
    threads: usize,
    operations: u64,
}

impl Shape {
    /// Times `operate` on random keys. Every contender sees the same ones, and new ones each run.
    fn runs<C: Keyed>(
        self,
        operate: impl Fn(&C, u64, &mut fastrand::Rng) + Sync + Copy + 'static,
    ) -> impl Fn() -> Box<dyn FnMut() -> Duration> {
        move || {
            let (collection, mut seed) = (filled::<C>(self.size), 0);
            Box::new(move || {
                seed += self.threads as u64;
                time_threads(self.threads, |thread| {
                    let mut random = fastrand::Rng::with_seed(!(seed + thread as u64));
                    for _ in 0..self.operations / self.threads as u64 {
                        operate(&collection, random.u64(..2 * self.size), &mut random);
                    }
                })
            })
        }
    }

    /// Half of the writes insert or replace, and half remove, so the size stays as it is.
    fn mixed<C: Keyed>(self, percent: u8) -> impl Fn() -> Box<dyn FnMut() -> Duration> {
        self.runs(move |collection: &C, key, random| match random.u8(..200) {
            roll if roll < percent => collection.write(key),
            roll if roll < 2 * percent => collection.erase(key),
            _ => _ = black_box(collection.read(key)),
        })
    }

    fn scans<C: Ordered>(self, pinned: bool) -> impl Fn() -> Box<dyn FnMut() -> Duration> {
        self.runs(move |map: &C, key, _| {
            black_box(if pinned { map.sum_pinned(key) } else { map.sum(key) });
        })
    }

    fn case(self, structure: &'static str, workload: &str) -> Case {
        let workload = format!("{workload}, {} keys", self.size);
        Case::new(structure, workload, self.threads, self.operations)
    }
}

fn shapes(size: u64, operations: u64) -> [Shape; 3] {
    THREAD_COUNTS.map(|threads| Shape { size, threads, operations })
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
    for percent in [0, 10, 50] {
        suite.cases.extend(shapes(32, 400_000).map(|shape| {
            shape
                .case("HarrisList", &format!("{percent} % writes"))
                .contender("HarrisList", shape.mixed::<HarrisList<u64>>(percent))
                .contender("MichaelList", shape.mixed::<MichaelList<u64>>(percent))
                .contender("RwLock<BTreeSet>", shape.mixed::<RwLock<BTreeSet<u64>>>(percent))
        }));
    }
    suite.footprints.extend([
        Footprint::new("SkipMap", filled::<Ours>),
        Footprint::new("crossbeam SkipMap", filled::<Crossbeam>),
        Footprint::new("scc::TreeIndex", filled::<Tree>),
        Footprint::new("RwLock<BTreeMap>", filled::<Locked>),
    ]);
}
