//! The progress that the documentation claims, and no more.

use ghostlin::{Explorer, FaultKind};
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

#[test]
fn the_stack_and_the_queue_are_lock_free_and_the_lock_blocks() {
    for name in ["treiber-stack", "ms-queue"] {
        assert!(!blocks(name, "push 1; pop | push 2; pop"), "{name}");
    }
    let scenario = "lock; unlock | lock; unlock".parse().unwrap();
    let run = subject("spinlock").check_progress(&scenario, &Explorer::new()).unwrap();
    let failure = run.failure().unwrap();
    assert_eq!(failure.kind(), FaultKind::Blocked);
    let replayed = subject("spinlock")
        .replay(failure.scenario().unwrap(), &failure.replay().unwrap().to_string());
    assert_eq!(replayed.to_string(), failure.to_string());
}

#[test]
fn only_a_waiting_exchange_blocks() {
    assert!(!blocks("elimination-stack", "push 1 { push 2 | pop | push 3 }"));
    assert!(!blocks("exchanger", "try_exchange 1; try_exchange 3 | try_exchange 5"));
    // An even value makes it a timed call, which may sleep, and waking it takes a lock.
    assert!(blocks("exchanger", "try_exchange 1 | try_exchange 2"));
    assert!(blocks("exchanger", "exchange 1 | exchange 2"));
}
