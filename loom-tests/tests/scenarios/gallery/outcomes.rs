//! The gallery gives every result that it may, and no other.

use ghostlin::{Engine, Explorer};
use loom_tests::{assert_outcomes_on, subject};

const SETS: [&str; 6] = [
    "lock-coupling-set",
    "lazy-set",
    "vechev-yahav-cas-set",
    "vechev-yahav-dcas-set",
    "orvyy-set",
    "femrs-tree",
];

#[track_caller]
fn assert_outcomes(name: &str, scenario: &str, expected: &[&str]) {
    let run = assert_outcomes_on(Engine::Views, &subject(name), scenario, expected);
    let placed = run.placements();
    assert!(placed.read_only > 0 && placed.in_hindsight == placed.read_only, "{name}: {placed:?}");
}

#[test]
fn two_threads_never_miss_each_other_and_lookups_have_no_commit_point() {
    for name in SETS {
        assert_outcomes(
            name,
            "insert 2; insert 3 { insert 1; contains 4 | insert 4; contains 1 }",
            &[
                "true false true true true true",
                "true true true false true true",
                "true true true true true true",
            ],
        );
    }
}

#[test]
fn no_key_is_a_sentinel() {
    for (name, key) in SETS.into_iter().flat_map(|name| [(name, i64::MIN), (name, i64::MAX)]) {
        let scenario = format!("contains {key}; insert {key}; remove {key}; remove {key}");
        assert_outcomes(name, &scenario, &["false true true false"]);
    }
}

#[test]
fn a_lookup_finds_its_key_wherever_maintenance_moves_it() {
    assert_outcomes(
        "femrs-tree",
        "insert 2; insert 1; insert 3; remove 2 { rotate_right 2; unlink 2 | contains 1; contains 2; contains 3 }",
        &["true false true true true true true"],
    );
}

#[test]
fn a_search_finds_the_newest_copy_at_any_depth() {
    for name in ["multicopy-map:chain", "multicopy-map:dag"] {
        assert_outcomes(
            name,
            "put 1 10; put 3 30 { put 1 11; delete 1 | get 1 } get 3",
            &["- - - - - 30", "- - 10 - - 30", "- - 11 - - 30"],
        );
    }
}

/// A `SeqCst` load reads a weaker store here, which has no place in that order.
#[test]
fn commit_points_keep_the_seq_cst_order_beside_weaker_stores() {
    for (name, scenario) in [
        (
            "vechev-yahav-cas-set",
            "insert 5; insert 2; insert 3 { insert 4; contains 2 | remove 2; contains 4 | insert 1; remove 3 }",
        ),
        (
            "femrs-tree",
            "insert 4; insert 3; insert 5; insert 1; remove 4; remove 3 { remove 1; contains 5 | remove 5; contains 1 | rotate_right 3; rotate_left 3 }",
        ),
    ] {
        let run = subject(name).explore(scenario);
        assert!(run.is_complete() && run.placements().searches == 0, "{name}: {run}");
    }
}

/// A failed round of `remove 2` acquires the link of `insert 3`, and the `SeqCst` order may still have
/// that round's next load, and with it `remove 1`, before the insertion.
#[test]
fn commit_stamps_follow_the_seq_cst_order_where_it_runs_against_happens_before() {
    let scenario =
        "{ remove 1; insert 3 | insert 2; remove 2 | insert 1; remove 1; remove 3 } insert 1";
    let sample = Explorer::new().random(0, 3_000);
    let run = subject("vechev-yahav-cas-set").run(&scenario.parse().unwrap(), &sample).unwrap();
    run.assert_passed();
    assert_eq!((run.annotation_fault(), run.placements().searches), (None, 0));
}
