//! Harris's list and Michael's.

use std::collections::BTreeSet;

use ghostlin_structures::{HarrisList, MichaelList};
use parking_lot::RwLock;

use super::keyed::{Keyed, keyed, shapes};
use crate::case::Suite;

keyed! {
    HarrisList<u64> = Self::new();
    |set, key| set.contains(&key).then_some(key), set.insert(key), set.remove(&key);
    MichaelList<u64> = Self::new();
    |set, key| set.contains(&key).then_some(key), set.insert(key), set.remove(&key);
    RwLock<BTreeSet<u64>> = Self::default();
    |set, key| set.read().get(&key).copied(), set.write().insert(key), set.write().remove(&key);
}

pub fn add(suite: &mut Suite) {
    for percent in [0, 10, 50] {
        suite.cases.extend(shapes(32, 400_000).map(|shape| {
            shape
                .case("HarrisList", &format!("{percent} % writes"))
                .contender("HarrisList", shape.mixed::<HarrisList<u64>>(percent))
                .contender("MichaelList", shape.mixed::<MichaelList<u64>>(percent))
                .contender("RwLock<BTreeSet>", shape.mixed::<RwLock<BTreeSet<u64>>>(percent))
        }));
    }
}
