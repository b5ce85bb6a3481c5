//! Each fault is found from generated scenarios, and its corrected twin passes them.

use ghostlin::FaultKind;
use loom_tests::specimens::queues::{hasty_ring, lost_wake_up};
use loom_tests::{Build, catch, stable};

#[test]
fn full_while_a_pop_is_stalled() {
    let failure = catch(hasty_ring::falsely_full);
    assert_eq!(failure.kind(), FaultKind::NotLinearizable);
    insta::assert_snapshot!(stable(&failure));

    let as_reported = "push 1; push 2 { pop | pop; push 3 }";
    assert!(hasty_ring::falsely_full(Build::Faulty).explore(as_reported).failure().is_some());
    hasty_ring::falsely_full(Build::Corrected).explore(as_reported).assert_passed();
}

#[test]
fn empty_while_an_earlier_push_is_stalled() {
    let failure = catch(hasty_ring::falsely_empty);
    assert_eq!(failure.kind(), FaultKind::NotLinearizable);
    insta::assert_snapshot!(stable(&failure));
}

#[test]
fn a_lost_wake_up_is_a_deadlock_with_its_scenario() {
    let failure = catch(lost_wake_up::harness);
    assert_eq!(failure.kind(), FaultKind::Deadlock);
    insta::assert_snapshot!(stable(&failure));
}
