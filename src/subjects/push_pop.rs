//! Scenarios and workloads that stacks and queues share.

use super::{Size, Variant};
use crate::harness::{Call, Harness, Leg, Scenario};

/// The scenario in which each of so many threads pushes and then pops.
pub(super) fn pairs(threads: usize) -> String {
    (1..=threads).map(|value| format!("push {value}; pop")).collect::<Vec<_>>().join(" | ")
}

/// Scenarios that suit any unbounded stack or queue.
pub(super) fn with_push_and_pop_scenarios(harness: Harness) -> Variant {
    let small = [
        "push 1 | pop",
        "push 1 | push 2",
        "pop; pop | push 1; push 2",
        "push 1; pop | push 2; pop",
        "push 1; push 2 { pop | pop } pop",
        "push 1; signal 1 | wait 1; pop",
        "push 1; is_empty | pop; is_empty",
        "push 1 | pop; push 2",
    ];
    let medium = ["push 1 | push 2 | pop", "push 1 | pop | pop", "push 1; pop | push 2 | pop"];
    let large = [
        "push 1 { pop | pop; pop; push 2 | is_empty } pop",
        "push 1; push 2 | pop; pop | pop; push 3",
        "push 1; pop | push 2; pop | push 3; pop",
        "push 1; push 2 | push 3; push 4 | pop; pop",
    ];
    let deep = ["push 1; push 2; pop | push 3; pop; pop | pop; push 4"];
    Variant::sized("default", harness, [&small, &medium, &large, &deep])
        .scenarios(Size::Huge, &[&pairs(4)])
}

/// Each even thread pushes and its odd neighbour pops, blocking. One without a neighbour does both.
pub(super) fn producers_and_consumers(threads: usize, operations: usize, leg: Leg) -> Scenario {
    let mut calls = vec![Vec::new(); threads];
    let values = (1 + leg.before as i64 / 2..).take(operations / 2);
    for (value, producer) in values.zip((0..threads).step_by(2).cycle()) {
        calls[producer].push(Call::new("push_blocking", &[value]));
        calls[(producer + 1).min(threads - 1)].push(Call::new("pop_blocking", &[]));
    }
    let mut scenario = Scenario::new(calls);
    scenario.finally.extend((operations % 2 == 1).then(|| Call::new("pop", &[])));
    scenario
}
