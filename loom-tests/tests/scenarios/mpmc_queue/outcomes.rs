//! The exact sets of results, on both engines where loom can exhaust the scenario.

use ghostlin::Engine::Views;
use loom_tests::{assert_outcomes, assert_outcomes_on, subject};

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
    let _ = assert_outcomes_on(
        Views,
        &queue,
        "{ push 1 | pop_timeout } pop",
        &["true - 1", "true 1 -"],
    );
    let _ = assert_outcomes_on(
        Views,
        &queue,
        "push 1 { push_timeout 2 | pop } pop",
        &["false 1 true -", "true 1 true 2"],
    );
}

#[test]
fn blocked_calls_are_woken() {
    let queue = subject("mpmc-queue:capacity-1");
    let _ = assert_outcomes_on(Views, &queue, "push 1 | pop_blocking", &["true 1"]);
    let _ =
        assert_outcomes_on(Views, &queue, "push 1 { push_blocking 2 | pop } pop", &["- 1 true 2"]);
    let scenario = "push_blocking 1; push_blocking 2 | pop_blocking; pop_blocking";
    let _ = assert_outcomes_on(Views, &queue, scenario, &["- - 1 2"]);
}

/// A push's relaxed look at its slot may see a pop whose claim comes later in the `SeqCst` order.
#[test]
fn commit_stamps_follow_the_seq_cst_order_where_causes_do_not() {
    let run = subject("mpmc-queue").explore("push 1; pop | len | push 2");
    assert!(run.is_complete() && run.placements().searches == 0, "{run}");
}
