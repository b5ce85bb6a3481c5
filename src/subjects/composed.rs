//! The exchanger, the elimination stack, `Arc` and the snapshots.

mod arc;

use std::time::Duration;

use super::{Size, Subject, Variant};
use crate::harness::{Arg, Harness, Specification};
use crate::{EliminationStack, Exchanger, Instrumented, Snapshot, VersionedSnapshot};

pub(super) fn subjects() -> Vec<Subject> {
    vec![exchanger(), elimination_stack(), arc::subject(), snapshot(), versioned_snapshot()]
}

fn exchanger() -> Subject {
    let harness = Harness::of(Exchanger::<i64, Instrumented>::with_backend, "exchanger")
        .operation("try_exchange", [Arg::Fresh], |it, [value]| {
            // The two ways not to wait for ever take turns.
            let result = match value % 2 {
                0 => it.exchange_timeout(value, Duration::from_micros(5)),
                _ => it.try_exchange(value),
            };
            assert!(result.err().is_none_or(|back| back == value), "a miss changed the value");
            result.ok()
        })
        .operation("exchange", [Arg::Fresh], |it, [value]| it.exchange(value))
        .only_when_named()
        .build();
    let small = ["try_exchange 1 | try_exchange 2", "exchange 1 | exchange 2"];
    let medium = [
        "try_exchange 1; try_exchange 2 | try_exchange 3; try_exchange 4",
        "try_exchange 1 | try_exchange 2 | try_exchange 3",
    ];
    let large = ["exchange 1; exchange 2 | exchange 3; exchange 4"];
    let deep = ["try_exchange 1; try_exchange 2 | try_exchange 3; try_exchange 4 | try_exchange 5"];
    Subject::new(
        "exchanger",
        [Variant::sized("default", harness, [&small, &medium, &large, &deep])],
    )
}

fn elimination_stack() -> Subject {
    let harness = Harness::of(EliminationStack::<i64, Instrumented>::with_backend, "stack")
        .operation("push", [Arg::Fresh], |stack, [value]| stack.push(value))
        .operation("pop", [], |stack, []| stack.pop())
        .operation("is_empty", [], |stack, []| stack.is_empty())
        .build();
    let small = ["push 1 | pop", "push 1 | push 2", "push 1; signal 1 | wait 1; pop"];
    let medium = [
        "pop; pop | push 1; push 2",
        "push 1; pop | push 2; pop",
        "push 1; is_empty | pop; is_empty",
        // The third thread makes the other two lose, and so meet.
        "push 1 { push 2 | pop | push 3 }",
    ];
    let large = [
        "push 1 | push 2 | push 3",
        "push 1; push 2 { pop | pop | pop }",
        "push 1 { push 2; is_empty | pop; pop | pop } pop",
        "push 1 { push 2; pop | pop | push 3 } pop; pop",
        // A pair that meets may have to go before a push that neither has seen.
        "push 1 { push 2; is_empty | pop | pop; push 3 }",
    ];
    let deep =
        ["push 1; push 2 | pop; pop | pop; push 3", "push 1; pop | push 2; pop | push 3; pop"];
    Subject::new(
        "elimination-stack",
        [Variant::sized("default", harness, [&small, &medium, &large, &deep])],
    )
}

/// A harness for a snapshot of `$slots` slots, which start as null.
macro_rules! snapshot_harness {
    ($snapshot:ident, $slots:literal) => {
        Harness::of(
            || $snapshot::<Option<Box<i64>>, Instrumented>::with_backend([const { None }; $slots]),
            Specification::named("snapshot").parameter("slots", $slots),
        )
        .operation("write", [Arg::Among(0..=$slots - 1), Arg::Fresh], |it, [slot, value]| {
            it.write(slot as usize, Some(Box::new(value)))
        })
        .operation("scan", [], |it, []| {
            it.scan().into_iter().map(|value| value.map(|value| *value)).collect::<Vec<_>>()
        })
        .accept(|scenario| {
            let mut slots = scenario.calls().filter(|call| call.name() == "write");
            match slots.find(|call| !(0..$slots).contains(&call.args()[0])) {
                Some(call) => Err(format!("`{call}`: the slots are 0 to {}", $slots - 1)),
                None => Ok(()),
            }
        })
        .build()
    };
}

/// Both snapshots are held to the same scenarios.
fn snapshot_variants(two_slots: Harness, three_slots: Harness) -> [Variant; 2] {
    let small = ["write 0 1 | scan", "write 0 1; signal 1 | wait 1; scan"];
    let medium = [
        "write 0 1; write 1 2 | scan",
        "write 1 1; write 0 2 | scan",
        "write 0 1; scan | write 1 2; scan",
        "write 0 1 | write 0 2 | scan",
    ];
    let large = [
        "write 0 1; write 1 2 | scan; scan",
        "write 0 1 | write 1 2 | scan; scan",
        "write 0 1; write 0 2; write 1 3 | scan; scan",
        "write 0 1 | write 1 2 | scan | scan",
        // Figure 2 of "Concurrent Data Structures Linked in Time".
        "write 0 5; write 1 0 { write 0 2; write 1 1 | scan | write 0 3 } scan",
        // Enough writes for every buffer of a slot to be used again.
        "write 0 1; write 0 2; write 0 3; write 0 4 | scan; scan",
    ];
    let deep = [
        "write 0 1; write 0 2 | write 1 3; write 1 4 | scan; scan",
        "write 0 1; write 0 2; write 0 3; write 0 4; write 0 5; write 0 6 | scan; scan",
    ];
    let wide =
        ["write 0 1; write 2 2; write 1 3 | scan", "write 2 1; write 0 2 | write 1 3 | scan"];
    [
        Variant::sized("two-slots", two_slots, [&small, &medium, &large, &deep]),
        Variant::new("three-slots", three_slots).scenarios(Size::Large, &wide),
    ]
}

fn snapshot() -> Subject {
    let variants =
        snapshot_variants(snapshot_harness!(Snapshot, 2), snapshot_harness!(Snapshot, 3));
    Subject::new("snapshot", variants)
}

fn versioned_snapshot() -> Subject {
    let two_slots = snapshot_harness!(VersionedSnapshot, 2);
    let three_slots = snapshot_harness!(VersionedSnapshot, 3);
    Subject::new("versioned-snapshot", snapshot_variants(two_slots, three_slots))
}
