//! Jayanti's snapshot, and the versioned one.

use super::{Size, Subject, Variant};
use crate::harness::{Arg, Harness, Specification};
use crate::{Instrumented, Snapshot, VersionedSnapshot};

/// A harness for a snapshot of `$slots` slots, which start as null.
macro_rules! snapshot_harness {
    ($snapshot:ident, $slots:literal) => {
        Harness::of(
            || $snapshot::<Option<Box<i64>>, Instrumented>::with_backend([const { None }; $slots]),
            Specification::named("snapshot").parameter("slots", $slots),
        )
        .call("write", [Arg::Among(0..=$slots - 1), Arg::Fresh], |it, (slot, value): (i64, i64)| {
            it.write(slot as usize, Some(Box::new(value)))
        })
        .call("scan", [], |it, ()| {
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

pub(super) fn jayanti() -> Subject {
    let variants =
        snapshot_variants(snapshot_harness!(Snapshot, 2), snapshot_harness!(Snapshot, 3));
    Subject::new("snapshot", variants)
}

pub(super) fn versioned() -> Subject {
    let two_slots = snapshot_harness!(VersionedSnapshot, 2);
    let three_slots = snapshot_harness!(VersionedSnapshot, 3);
    Subject::new("versioned-snapshot", snapshot_variants(two_slots, three_slots))
}
