//! The skiplist of integers. Nearly every node joins its index, whose blocks are split at four entries.

use std::sync::Arc;

use ghostlin_structures::SkipMap;

use crate::race;

type Map = SkipMap<u8, ()>;

fn filled(last: u8) -> Arc<Map> {
    Arc::new((1..=last).map(|key| (key, ())).collect())
}

/// The second leaf is full, so the insertion replaces the root in which the removal swings a slot.
#[test]
fn a_split_loses_no_write_beside_it() {
    let map = filled(6);
    race(&map, |map| drop(map.insert(7, ())), |map| drop(map.remove(&1)));
    assert!((1..=7).filter(|key| map.contains_key(key)).eq(2..=7));
    map.flush();
}

#[test]
fn a_search_passes_over_a_removed_entry() {
    let look = |map: &Map| assert!(!(map.is_empty() && map.contains_key(&1)), "1 came back");
    race(&filled(1), look, |map| drop(map.remove(&1)));
}

#[test]
fn a_node_that_is_removed_as_it_joins_the_index_leaves_again() {
    let map = Arc::new(SkipMap::new());
    let value = Arc::new(());
    let inserted = Arc::clone(&value);
    let ((), is_removed) =
        race(&map, |map| drop(map.insert(1_u8, inserted)), |map| map.remove(&1).is_some());
    assert_eq!(map.contains_key(&1), !is_removed);
    // Only here is no other test's thread pinned.
    if cfg!(miri) && is_removed {
        (0..2).for_each(|_| map.flush());
        assert_eq!(Arc::strong_count(&value), 1, "the value is kept");
    }
}
