//! The progress that each structure of the gallery claims, and no more.

use ghostlin::Explorer;
use loom_tests::{blocks, subject};

/// The most steps of a `contains`, which no suspended thread may block.
#[track_caller]
fn lookup_steps(name: &str, scenario: &str) -> usize {
    let run = subject(name).check_progress(&scenario.parse().unwrap(), &Explorer::new()).unwrap();
    assert!(run.failure().is_none() && run.is_complete(), "{name}: {run}");
    run.most_steps()["contains"]
}

/// Those steps for `contains 2`, beside a thread that makes `calls` once, twice and three times.
#[track_caller]
fn steps_beside(name: &str, calls: &str) -> [usize; 3] {
    let scenario = |times| format!("insert 2 {{ {} | contains 2 }}", vec![calls; times].join("; "));
    [1, 2, 3].map(|times| lookup_steps(name, &scenario(times)))
}

const CHURN: &str = "insert 1; remove 1";

#[test]
fn a_wait_free_lookup_takes_a_step_for_each_key_and_at_most_one_for_a_flag() {
    assert_eq!(steps_beside("vechev-yahav-cas-set", CHURN), [2; 3]);
    assert_eq!(steps_beside("orvyy-set", CHURN), [2; 3]);
    assert_eq!(steps_beside("lazy-set", CHURN), [3; 3]);
    assert_eq!(
        lookup_steps("femrs-tree", "insert 1; remove 1; insert 2; remove 2; insert 1 | contains 2"),
        3
    );
}

#[test]
fn a_lock_free_lookup_can_be_sent_back_again_and_again() {
    assert_eq!(steps_beside("vechev-yahav-dcas-set", CHURN), [3, 5, 7]);
    // The rotation puts 1 above 2, and the unlinking sends a walk that stands on it back.
    let steps = steps_beside("femrs-tree", "insert 1; rotate_right 2; remove 1; unlink 1");
    assert!(steps.is_sorted_by(|fewer, more| fewer < more), "{steps:?}");
}

#[test]
fn every_update_can_be_blocked() {
    for name in
        ["lock-coupling-set", "lazy-set", "vechev-yahav-dcas-set", "orvyy-set", "femrs-tree"]
    {
        assert!(blocks(name, "insert 1 | insert 2"), "{name}");
    }
    assert!(blocks("femrs-tree", "insert 1; insert 2 { rotate_left 1 | remove 2 }"));
    assert!(blocks("multicopy-map", "put 1 1 | put 2 2"));
}

#[test]
fn the_cas_set_blocks_only_behind_a_mark() {
    assert!(!blocks("vechev-yahav-cas-set", "insert 1 | insert 2"));
    assert!(!blocks("vechev-yahav-cas-set", "insert 1 { remove 1 | remove 1 }"));
    assert!(blocks("vechev-yahav-cas-set", "insert 1 { remove 1 | insert 2 }"));
}

#[test]
fn lookups_that_lock_block_each_other() {
    assert!(blocks("lock-coupling-set", "contains 1 | contains 2"));
    assert!(blocks("multicopy-map", "get 1 | get 2"));
}
