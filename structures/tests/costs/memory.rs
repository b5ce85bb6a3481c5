//! Memory while reclamation is held back, and under an allocator that uses the collections.

use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use ghostlin_structures::{Arc, SkipMap, SkipSet, flush};

use crate::allocator::{CALLBACK, HELD};
use crate::take_a_turn;

#[test]
fn filling_a_map_under_a_pin_takes_at_most_twice_the_memory() {
    let _turn = take_a_turn();
    let bytes_to_fill = || {
        let (map, before, mut random) = (SkipMap::new(), HELD.get(), fastrand::Rng::with_seed(1));
        (0..50_000_u64).for_each(|value| drop(map.insert(random.u64(..), value)));
        HELD.get() - before
    };
    let usual = bytes_to_fill();
    flush();
    let other = SkipSet::<()>::new();
    let _pinned = other.pin();
    let pinned = bytes_to_fill();
    assert!(pinned <= 2 * usual, "{pinned} bytes, against {usual}");
}

#[test]
fn the_pool_keeps_its_bound_if_the_allocator_uses_it() {
    extern "C" fn use_the_pool() {
        drop(Arc::new(0_u64));
    }
    let _turn = take_a_turn();
    let before = HELD.get();
    CALLBACK.set(Some(use_the_pool));
    for _ in 0..3 {
        drop((0..20_000_u64).map(Arc::new).collect::<Vec<_>>());
    }
    CALLBACK.set(None);
    let (kept, blocks) = (HELD.get() - before, 4096 + 512);
    assert!(kept <= blocks * 24 + 1024, "{kept} bytes are kept");
}

#[test]
fn an_allocator_may_remove_entries_during_a_removal() {
    static ALIVE: AtomicIsize = AtomicIsize::new(0);

    struct Counted;

    impl Drop for Counted {
        fn drop(&mut self) {
            ALIVE.fetch_sub(1, Relaxed);
        }
    }

    extern "C" fn insert_and_remove() {
        // Without the pool, each node that is freed would make another for ever.
        static CALLS_LEFT: AtomicIsize = AtomicIsize::new(50_000);
        if CALLS_LEFT.fetch_sub(1, Relaxed) > 0 {
            ALIVE.fetch_add(1, Relaxed);
            SkipMap::from_iter([((), Counted)]).remove(&());
        }
    }

    let _turn = take_a_turn();
    CALLBACK.set(Some(insert_and_remove));
    (0..1_000).for_each(|_| insert_and_remove());
    CALLBACK.set(None);
    flush();
    assert_eq!(ALIVE.load(Relaxed), 0);
}
