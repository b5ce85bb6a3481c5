//! No order of insertion makes lookups much dearer than a random one does.

use std::borrow::Borrow;
use std::cell::Cell;
use std::cmp::Ordering;

use fastrand::Rng;
use ghostlin_structures::SkipSet;

use crate::take_a_turn;

const KEYS: u64 = 12_000;

thread_local!(static COMPARISONS: Cell<usize> = const { Cell::new(0) });

/// As a key it gets towers. An integer, which gets the index, can be looked up as one.
#[derive(PartialEq, Eq)]
#[repr(transparent)]
struct Tallied(u64);

impl Ord for Tallied {
    fn cmp(&self, other: &Self) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Tallied {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Borrow<Tallied> for u64 {
    fn borrow(&self) -> &Tallied {
        // SAFETY: it is transparent.
        unsafe { &*(&raw const *self).cast() }
    }
}

/// The comparisons that 99 lookups in 100 stay within.
fn slow_lookup<K: Ord + Borrow<Tallied>>(keys: &[u64], make: fn(u64) -> K) -> usize {
    let set: SkipSet<K> = keys.iter().copied().map(make).collect();
    let count = |&key: &u64| {
        COMPARISONS.set(0);
        assert!(set.contains(&Tallied(key)));
        COMPARISONS.get()
    };
    let mut counts: Vec<_> = keys.iter().map(count).collect();
    counts.sort_unstable();
    counts[counts.len() * 99 / 100]
}

/// An order of `0..count`: ascending, descending, closing in, spreading out, or shuffled.
fn order(count: u64, kind: u8, random: &mut Rng) -> Vec<u64> {
    let inwards = |step: u64| if step % 2 == 0 { step / 2 } else { count - 1 - step / 2 };
    let mut order: Vec<_> = (0..count).map(|it| if kind < 2 { it } else { inwards(it) }).collect();
    match kind {
        1 | 3 => order.reverse(),
        4 => random.shuffle(&mut order),
        _ => {}
    }
    order
}

/// Series that take turns, each for a burst of keys, perhaps among keys that were there first.
fn generate(seed: u64) -> Vec<u64> {
    let random = &mut Rng::with_seed(seed);
    let (series, burst) = ([1, 2, 7, 40, 200][random.usize(..5)], [1, 1, 3, 20][random.usize(..4)]);
    let times = order(KEYS / series, (seed % 4) as u8, random);
    let ids = order(series, random.u8(..5), random);
    let mut keys: Vec<_> = (0..random.u64(..3) * series).map(|it| it << 31 | 1 << 30).collect();
    for (times, id) in times.chunks(burst).flat_map(|times| ids.iter().map(move |id| (times, id))) {
        keys.extend(times.iter().map(|time| id << 32 | time));
    }
    keys
}

fn check_orders<K: Ord + Borrow<Tallied>>(make: fn(u64) -> K) {
    let _turn = take_a_turn();
    let shuffled = |seed| slow_lookup(&order(KEYS, 4, &mut Rng::with_seed(seed)), make);
    let usual = (0..5).map(shuffled).sum::<usize>() / 5;
    for seed in 0..40 {
        // The coins are not seeded, and a tower near the top can be unlucky for every lookup.
        let keys = generate(seed);
        let is_harmless = (0..3).any(|_| 2 * slow_lookup(&keys, make) <= 3 * usual);
        assert!(is_harmless, "order {seed}: {} against {usual}", slow_lookup(&keys, make));
    }
}

#[test]
fn the_index_has_no_bad_order() {
    check_orders(|key| key);
}

#[test]
fn towers_have_no_bad_order() {
    check_orders(Tallied);
}
