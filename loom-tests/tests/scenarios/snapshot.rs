use std::thread;

use ghostlin::checker::Rule;
use ghostlin::{Engine, Instrumented, Recorded, Snapshot, VersionedSnapshot};
use loom_tests::{assert_outcomes, assert_outcomes_on, blocks, findings, subject};

use crate::support::{assert_placed_by_rules, position};

#[test]
fn both_have_exactly_the_outcomes_of_an_atomic_array() {
    for snapshot in ["snapshot", "versioned-snapshot"].map(subject) {
        assert_outcomes(&snapshot, "write 0 1 | scan", &["- [null, null]", "- [1, null]"]);
        assert_outcomes(&snapshot, "write 0 1; signal 1 | wait 1; scan", &["- [1, null]"]);
        assert_outcomes(
            &snapshot,
            "write 0 1; write 1 2 | scan",
            &["- - [null, null]", "- - [1, null]", "- - [1, 2]"],
        );
        let _ = assert_outcomes_on(
            Engine::Views,
            &snapshot,
            "write 0 1; scan | write 1 2; scan",
            &["- [1, null] - [1, 2]", "- [1, 2] - [null, 2]", "- [1, 2] - [1, 2]"],
        );
    }
}

/// Figure 2 of "Concurrent Data Structures Linked in Time". Memory holds (5, 0), (2, 0), (3, 0)
/// and (3, 1), and yet the scan gives (2, 1).
#[test]
fn a_scan_of_what_memory_never_held_passes_by_relinking() {
    let scenario = "write 0 5; write 1 0 { write 0 2; write 1 1 | scan | write 0 3 }";
    let relinked = |objects: &[ghostlin::CheckedObject]| {
        let calls = &objects[0];
        let omo = calls.report().omo().unwrap();
        let ops = ["write 0 2", "write 1 1", "scan", "write 0 3"];
        let ops @ [_, write_y, scan, _] = ops.map(|text| position(calls, text).unwrap());
        let seen = calls.history().result_of(scan).unwrap().to_string();
        // "Inserted" says that the write of 1 reached memory after the write of 3.
        (seen == "[2, 1]" && omo.rule_of(write_y) == Some(Rule::Inserted))
            .then(|| omo.order().ends_with(&ops))
    };
    assert!(findings(Engine::Views, "snapshot", scenario, relinked).contains(&true));
    assert!(findings(Engine::Views, "versioned-snapshot", scenario, relinked).is_empty());
}

#[test]
fn only_the_wrapper_locks_block() {
    assert!(!blocks("snapshot", "write 0 1; write 0 2 | write 1 3 | scan"));
    assert!(blocks("snapshot", "write 0 1 | write 0 2"));
    assert!(blocks("snapshot", "scan | scan"));
    assert!(!blocks("versioned-snapshot", "write 0 1; scan | write 0 2 | scan"));
}

#[test]
fn handles_are_recorded_on_real_threads() {
    let snapshot = Recorded::with(|| Snapshot::<_, Instrumented>::with_backend([0; 3]));
    thread::scope(|scope| {
        for mut writer in (0..3).map(|slot| snapshot.writer(slot).unwrap()) {
            scope.spawn(move || (0..3000).for_each(|_| writer.write(7)));
        }
        let mut scanner = snapshot.scanner().unwrap();
        (0..3000).for_each(|_| assert_eq!(scanner.scan_ref().len(), 3));
    });
    assert_placed_by_rules(&snapshot.check().unwrap(), "snapshot", 12_000);
}

#[test]
fn versions_are_recorded_on_real_threads() {
    let snapshot = Recorded::with(|| VersionedSnapshot::<_, Instrumented>::with_backend([0; 3]));
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| (0..1000).for_each(|turn| snapshot.write(turn % 3, snapshot.scan()[0])));
        }
    });
    assert_placed_by_rules(&snapshot.check().unwrap(), "snapshot", 6000);
}
