//! Exact sets of outcomes. The set-up's and the final part's results come last.

use ghostlin::{Engine, Explorer, FaultKind, HarrisList, Instrumented, SkipSet};
use loom_tests::{assert_outcomes, assert_outcomes_on, blocks, subject};

use super::{FLAT_MAPS, SETS};

#[track_caller]
fn on_views(names: &[&str], scenario: &str, expected: &[&str]) {
    for name in names {
        let _ = assert_outcomes_on(Engine::Views, &subject(name), scenario, expected);
    }
}

#[test]
fn two_inserts_cannot_both_be_missed() {
    let scenario = "insert 1; contains 2 | insert 2; contains 1";
    let expected = ["true false true true", "true true true false", "true true true true"];
    on_views(&SETS, scenario, &expected);
    on_views(&["skiplist:towers", "skiplist:tall", "skiplist-lazy:wide-keys"], scenario, &expected);
    for name in SETS[..2].iter().chain(&FLAT_MAPS) {
        assert_outcomes(&subject(name), scenario, &expected);
    }
}

/// In an empty set both inserts meet at the head. Here only `SeqCst` orders them.
#[test]
fn nor_can_two_inserts_at_different_links() {
    let scenario = "insert 2 { insert 1; contains 3 | insert 3; contains 1 }";
    let expected =
        ["true false true true true", "true true true false true", "true true true true true"];
    on_views(&SETS, scenario, &expected);
}

#[test]
fn one_of_two_removals_succeeds() {
    on_views(&SETS, "insert 1 { remove 1 | remove 1 }", &["false true true", "true false true"]);
}

#[test]
fn an_insert_beside_a_removal_survives() {
    on_views(&SETS, "insert 1 { remove 1 | insert 2 } contains 2", &["true true true true"]);
}

#[test]
fn a_replaced_key_is_never_absent() {
    let orders =
        ["skiplist:towers", "skiplist:top-down", "skiplist:bottom-up", "skiplist-lazy:shuffled"];
    for names in [&SETS[2..], &orders] {
        on_views(names, "put 1 1 { put 1 2 | get 1 }", &["- 1 -", "- 2 -"]);
    }
    on_views(&FLAT_MAPS, "put 1 1 { put 1 2 | remove 1 } get 1", &["- true - -", "- true - 2"]);
}

#[test]
fn one_of_two_exchanges_succeeds() {
    let scenario = "put 1 0 { compare_exchange 1 0 1 | compare_exchange 1 0 2 } get 1";
    on_views(&FLAT_MAPS, scenario, &["0 1 - 1", "2 0 - 2"]);
    on_views(&FLAT_MAPS, "{ compare_insert 1 1 | compare_insert 1 2 } get 1", &["- - 2", "2 - 2"]);
}

/// A walk that stepped over the removed 2 would find 3, or nothing. Neither was ever the answer.
#[test]
fn the_front_is_one_that_was_the_front() {
    let writes = "true true true true";
    let scenario = "insert 2 { front | insert 1; insert 3; remove 2 }";
    on_views(&FLAT_MAPS, scenario, &[&format!("1 {writes}"), &format!("2 {writes}")]);
    on_views(&SETS[..2], "insert 2 { is_empty | insert 1; remove 2 }", &["false true true true"]);
}

/// The last outcome is why the documentation does not call `pop_front` linearizable.
#[test]
fn a_pop_takes_an_entry_that_was_first_and_may_no_longer_be() {
    let expected = ["1 true true true", "2 true false true", "2 true true true"];
    on_views(&FLAT_MAPS, "insert 2 { pop_front | insert 1; contains 2 }", &expected);
    let expected = ["1 2 true true", "2 1 true true"];
    on_views(&FLAT_MAPS, "insert 1; insert 2 { pop_front | pop_front }", &expected);
}

#[test]
fn a_scan_meets_a_replaced_key_once() {
    for scan in ["scan", "scan_back", "pinned_scan"] {
        let scenario = format!("put 1 0; put 2 0 {{ {scan} | put 1 1; remove 2 }}");
        on_views(&FLAT_MAPS, &scenario, &["[1, 2] - true - -", "[1] - true - -"]);
    }
}

#[test]
fn len_is_off_by_no_more_than_the_writes_beside_it() {
    let expected = ["0 true true 0", "1 true true 0"];
    on_views(&FLAT_MAPS, "{ len | insert 1; remove 1 } len", &expected);
}

#[test]
fn a_suspended_thread_stops_nobody() {
    let cases = [
        (&SETS[..2], "insert 1 { remove 1; insert 2 | is_empty; insert 1 }"),
        (&SETS[2..], "insert 1 { remove 1 | insert 1 }"),
        (&FLAT_MAPS[..], "insert 1 { put 1 1 | pop_front }"),
        (&["skiplist:towers"], "insert 1 { remove 1 | insert 1 }"),
        // The split of a leaf leaves the root frozen.
        (
            &["skiplist:all-indexed"],
            "insert 1; insert 2; insert 3; insert 4; insert 5; insert 6 { insert 7 | remove 1 }",
        ),
        // These orders leave a tower half built, or marked only at its foot.
        (&["skiplist:top-down"], "insert 1 | contains 2"),
        (&["skiplist:bottom-up"], "insert 1 { remove 1 | remove 2 }"),
    ];
    for (names, scenario) in cases {
        for name in names {
            assert!(!blocks(name, scenario), "{name}");
        }
    }
}

#[test]
fn an_engine_tests_the_invariants() {
    /// Claims to be greater than everything, so that no list of two is sorted.
    #[derive(Debug, PartialEq, Eq)]
    struct Boastful;

    impl Ord for Boastful {
        fn cmp(&self, _: &Self) -> std::cmp::Ordering {
            std::cmp::Ordering::Greater
        }
    }

    impl PartialOrd for Boastful {
        fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
            Some(self.cmp(other))
        }
    }

    let programs: [fn(); 2] = [
        || {
            let list = HarrisList::<_, Instrumented>::with_backend();
            (0..2).for_each(|_| _ = list.insert(Boastful));
        },
        || {
            let set = SkipSet::<_, Instrumented>::with_backend();
            (0..2).for_each(|_| drop(set.insert(Boastful)));
        },
    ];
    for program in programs {
        let exploration = Explorer::new().check(program);
        assert_eq!(exploration.failure().map(|failure| failure.kind()), Some(FaultKind::Invariant));
    }
}
