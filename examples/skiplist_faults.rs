//! Finds the two published faults of crossbeam-skiplist 0.1.3 on real threads, with no change to
//! that crate, and runs the same search on our `SkipMap`.
//!
//!     cargo run --release --example skiplist_faults

use std::collections::BTreeMap;

use ghostlin::harness::{Arg, Harness, RealThreads, Run, Scenarios, Sequential};

/// A harness for either map, with `insert` and one more operation.
macro_rules! harness {
    ($map:ty, $operation:ident) => {{
        let model = Sequential::new(BTreeMap::<i64, i64>::new())
            .call("insert", |map, (key, value)| _ = map.insert(key, value))
            .call("get", |map, key| map.get(&key).copied())
            .call("remove", |map, key| map.remove(&key));
        let key = || Arg::Among(1..=1);
        Harness::of(<$map>::new, model)
            .call("insert", [key(), Arg::Fresh], |map, (key, value)| _ = map.insert(key, value))
            .call(stringify!($operation), [key()], |map, key| {
                map.$operation(&key).map(|entry| *entry.value())
            })
            .build()
    }};
}

type Theirs = crossbeam_skiplist::SkipMap<i64, i64>;
type Ours = ghostlin::SkipMap<i64, i64>;

fn search(harness: Harness, rounds: u64) -> Run {
    harness.search(&Scenarios::all(3).threads(2), &RealThreads::rounds(rounds))
}

fn main() {
    const ROUNDS: u64 = 10_000;
    // Replacing a key removes the old node first (crossbeam issue 1023).
    println!("crossbeam, insert and get: {}\n", search(harness!(Theirs, get), ROUNDS));
    // The loser of a removal race succeeds too (crossbeam pull request 1143).
    let removals = harness!(Theirs, remove);
    let race = "insert 1 1 { remove 1 | remove 1 }".parse().expect("this is a scenario");
    let run = removals.run(&race, &RealThreads::rounds(10 * ROUNDS)).expect("it fits the harness");
    println!("crossbeam, two removals: {run}\n");

    println!("ours, insert and get: {}", search(harness!(Ours, get), ROUNDS));
    println!("ours, insert and remove: {}", search(harness!(Ours, remove), ROUNDS));
}

/// Whether the peer's faults show depends on the machine, so only our map is a test.
#[test]
fn our_map_passes() {
    search(harness!(Ours, get), 50).assert_passed();
    search(harness!(Ours, remove), 50).assert_passed();
}
