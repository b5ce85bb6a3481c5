//! The exact sets of results, on both engines where loom can exhaust the scenario.

use ghostlin::Engine::Views;
use loom_tests::{assert_outcomes, assert_outcomes_on, subject};

#[test]
fn seg_queue() {
    let queue = subject("seg-queue");
    assert_outcomes(&queue, "push 1 | pop", &["- -", "- 1"]);
    assert_outcomes(&queue, "push 1; signal 1 | wait 1; pop", &["- 1"]);
    assert_outcomes(&queue, "push 1 | push 2; pop", &["- - 1", "- - 2"]);
    assert_outcomes(
        &queue,
        "pop; pop | push 1; push 2",
        &["- - - -", "- 1 - -", "1 - - -", "1 2 - -"],
    );
}

/// A segment has two slots under exploration.
#[test]
fn seg_queue_between_segments() {
    let queue = subject("seg-queue");
    let scenario = "push 1; push 2; push 3 { pop | pop; pop }";
    let _ =
        assert_outcomes_on(Views, &queue, scenario, &["1 2 3 - - -", "2 1 3 - - -", "3 1 2 - - -"]);
    let scenario = "push 1; push 2 { push 3 | pop | len }";
    let _ = assert_outcomes_on(Views, &queue, scenario, &["- 1 1 - -", "- 1 2 - -", "- 1 3 - -"]);
}

#[test]
fn turn_sequencer() {
    let turns = subject("turn-sequencer");
    assert_outcomes(&turns, "complete_turn 0 | wait_for_turn 1; current_turn", &["- - 1"]);
    let scenario = "complete_turn 0 | wait_for_turn_timeout 1; current_turn";
    assert_outcomes(&turns, scenario, &["- false 0", "- false 1", "- true 1"]);
}

#[test]
fn spsc_queue() {
    let queue = subject("spsc-queue");
    let expected = [
        "true false - -",
        "true false - 1",
        "true false 1 -",
        "true true - 1",
        "true true 1 -",
        "true true 1 2",
    ];
    assert_outcomes(&queue, "push 1; push 2 | pop; pop", &expected);
    assert_outcomes(&queue, "push 1 { push_blocking 2 | pop } pop", &["- 1 true 2"]);
}

#[test]
fn mpmc_queue_is_never_falsely_full_or_empty() {
    let queue = subject("mpmc-queue:capacity-2");
    assert_outcomes(&queue, "push 1 | push 2; pop", &["true true 1", "true true 2"]);
    let scenario = "push 1; push 2 { pop | pop; push 3 }";
    assert_outcomes(&queue, scenario, &["1 2 true true true", "2 1 true true true"]);
}

/// Each scenario runs into the second lap, where the counters have wrapped.
#[test]
fn mpmc_queue_fills_at_every_capacity() {
    for capacity in [1, 2, 3, 256] {
        let queue = subject(&format!("mpmc-queue:capacity-{capacity}"));
        let fill: Vec<_> = (1..=capacity).map(|value| format!("push {value}")).collect();
        let scenario = format!("{} {{ push 999 | pop }} is_full", fill.join("; "));
        let expected =
            [true, false].map(|room| format!("{room} 1 {}{room}", "true ".repeat(capacity)));
        let _ = assert_outcomes_on(Views, &queue, &scenario, &[&expected[0], &expected[1]]);
    }
}

#[test]
fn a_forced_push_is_one_step() {
    let queue = subject("mpmc-queue:capacity-1");
    assert_outcomes(&queue, "push 1 { force_push 2 | pop } pop", &["- 1 true 2", "1 2 true -"]);
    let _ = assert_outcomes_on(
        Views,
        &queue,
        "push 1 { force_push 2 | force_push 3 } pop",
        &["1 2 true 3", "3 1 true 2"],
    );
    let _ = assert_outcomes_on(
        Views,
        &queue,
        "push 1 { force_push 2 | is_full; push 3 }",
        &["1 true false true"],
    );
}

#[test]
fn a_call_that_times_out_loses_nothing() {
    let queue = subject("mpmc-queue:capacity-1");
    assert_outcomes(&queue, "{ push 1 | pop_timeout } pop", &["true - 1", "true 1 -"]);
    assert_outcomes(
        &queue,
        "push 1 { push_timeout 2 | pop } pop",
        &["false 1 true -", "true 1 true 2"],
    );
}

#[test]
fn blocked_calls_are_woken() {
    let queue = subject("mpmc-queue:capacity-1");
    assert_outcomes(&queue, "push 1 | pop_blocking", &["true 1"]);
    assert_outcomes(&queue, "push 1 { push_blocking 2 | pop } pop", &["- 1 true 2"]);
    let scenario = "push_blocking 1; push_blocking 2 | pop_blocking; pop_blocking";
    let _ = assert_outcomes_on(Views, &queue, scenario, &["- - 1 2"]);
}

/// A push's relaxed look at its slot may see a pop whose claim comes later in the `SeqCst` order.
#[test]
fn commit_stamps_follow_the_seq_cst_order_where_causes_do_not() {
    let run = subject("mpmc-queue").explore("push 1; pop | len | push 2");
    assert!(run.is_complete() && run.placements().searches == 0, "{run}");
}
