//! The real skiplist of integers. Every node joins its index, whose blocks are split at four entries.

use std::rc::Rc;

use ghostlin_structures::__private::Primitives;

use super::{Scenario, race_registered};
use crate::backend::Native;

type Map = crate::search::SkipMap<u8, ()>;

fn filled(last: u8) -> Rc<Map> {
    Rc::new((1..=last).map(|key| (key, ())).collect())
}

/// The second leaf is full, so the insertion replaces the root in which the removal swings a slot.
#[test]
fn a_split_loses_no_write_beside_it() {
    let scenario = Scenario(|| {
        let map = filled(6);
        race_registered(&map, |map| drop(map.insert(7, ())), |map| drop(map.remove(&1)));
        assert!((1..=7).filter(|key| map.contains_key(key)).eq(2..=7));
        drop(map);
        Native::flush();
    });
    scenario.passes();
    scenario.catches("a branch is replaced unfrozen", "a block");
}

#[test]
fn a_search_passes_over_a_removed_entry() {
    let scenario = Scenario(|| {
        let map = filled(1);
        let look = |map: &Map| assert!(!(map.is_empty() && map.contains_key(&1)), "1 came back");
        race_registered(&map, look, |map| drop(map.remove(&1)));
        drop(map);
        Native::flush();
    });
    scenario.passes();
    scenario.catches("the index is trusted", "1 came back");
}

#[test]
fn a_node_that_is_removed_as_it_joins_the_index_leaves_again() {
    let scenario = Scenario(|| {
        let map = filled(0);
        let insert = |map: &Map| drop(map.insert(1, ()));
        let ((), is_removed) = race_registered(&map, insert, |map| map.remove(&1).is_some());
        assert_eq!(map.contains_key(&1), !is_removed);
        drop(map);
        Native::flush();
    });
    scenario.passes();
    scenario.catches("an inserter leaves its removed node", "never freed");
}
