//! The progress that the documentation claims, and no more.

use ghostlin::FaultKind;
use loom_tests::{blocks, subject};

#[test]
fn a_peer_that_is_halfway_blocks_the_shared_queues() {
    for (name, scenario) in [
        ("seg-queue", "push 1; pop { push 2 | pop }"),
        ("seg-queue", "push 1 | push 2"),
        ("mpmc-queue", "push 1 | pop"),
        ("mpmc-queue:capacity-1", "push 1 { pop | push 2 }"),
    ] {
        assert!(blocks(name, scenario), "{name}: {scenario}");
    }
}

#[test]
fn nothing_blocks_the_rest() {
    for (name, scenario) in [
        ("spsc-queue", "push 1; push 2 | pop; pop"),
        ("turn-sequencer", "complete_turn 0; complete_turn 1 | current_turn"),
        ("seg-queue", "push 1; pop | len; is_empty"),
        ("mpmc-queue:capacity-1", "push 1; force_push 2; pop | len; is_full"),
    ] {
        assert!(!blocks(name, scenario), "{name}: {scenario}");
    }
}

#[test]
fn a_deadlock_is_reported_with_its_scenario() {
    for (name, scenario) in [
        ("turn-sequencer", "complete_turn 0 | wait_for_turn 2"),
        ("spsc-queue", "pop_blocking; pop_blocking | push 1"),
        ("mpmc-queue", "push 1; pop | pop_blocking"),
        ("mpmc-queue:capacity-1", "push_blocking 1 | push_blocking 2"),
    ] {
        let run = subject(name).explore(scenario);
        let failure = run.failure().expect(scenario);
        assert_eq!((failure.kind(), failure.scenario()), (FaultKind::Deadlock, Some(scenario)));
    }
}
