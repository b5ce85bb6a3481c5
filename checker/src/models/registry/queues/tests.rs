use crate::Verdict::{Linearizable, Violation};
use crate::models::registry::testing::{assert_refused, assert_rule, verdict};

const PAIR: &str = "bounded-queue capacity 2";
const TURNS: &str = "turn-sequencer";

#[test]
fn results_must_fit_the_state() {
    let full = "push 1 = true; push_blocking 2";
    for (model, before, right, wrong) in [
        (PAIR, full, "push 3 = false", "push 3 = true"),
        (PAIR, full, "pop_blocking = 1", "pop_blocking = 2"),
        (PAIR, full, "pop_timeout = 1", "pop_timeout"),
        (PAIR, full, "force_push 3 = 1; pop = 2; pop = 3", "force_push 3"),
        (PAIR, full, "is_full = true; is_empty = false; len = 2", "len = 1"),
        (PAIR, "push 1 = true", "force_push 2", "force_push 2 = 1"),
        (PAIR, "push 1 = true", "push_timeout 2 = true", "push_timeout 2 = false"),
        (PAIR, "is_empty = true", "pop", "pop_blocking"),
        ("spsc-queue", "push 1 = true", "push 2 = false", "push_blocking 2"),
        (TURNS, "complete_turn 0", "complete_turn 1", "complete_turn 0"),
        (TURNS, "complete_turn 0", "wait_for_turn 0; wait_for_turn 1", "wait_for_turn 2"),
        (
            TURNS,
            "current_turn = 0",
            "wait_for_turn_timeout 1 = false",
            "wait_for_turn_timeout 0 = false",
        ),
        (TURNS, "complete_turn 0 4", "current_turn = 4", "current_turn = 1"),
        (
            "turn-sequencer first 9223372036854775807",
            "complete_turn -1",
            "current_turn = 0",
            "current_turn = 1",
        ),
    ] {
        assert_rule(model, before, right, wrong);
    }
}

#[test]
fn only_what_sees_a_write_must_synchronise_with_it() {
    for (model, calls, unsynchronised) in [
        ("spsc-queue", "push 1 = true; pop = 1", Violation),
        ("spsc-queue", "push 1 = true; force_push 2 = 1", Violation),
        ("spsc-queue", "push 1 = true; push 2 = false", Linearizable),
        (TURNS, "complete_turn 0; wait_for_turn 1", Violation),
        (TURNS, "complete_turn 0; current_turn = 1", Violation),
        (TURNS, "complete_turn 0; wait_for_turn_timeout 2 = false", Linearizable),
    ] {
        assert_eq!(verdict(model, calls), Ok(Linearizable), "{calls}");
        assert_eq!(verdict(model, &calls.replace("; ", "; !")), Ok(unsynchronised), "{calls}");
    }
}

#[test]
fn bad_input_is_named() {
    for (model, calls, cause) in [
        ("mpmc-queue", "pop", "needs the parameter `capacity`"),
        ("mpmc-queue capacity 0", "pop", "a capacity is a positive integer, not 0"),
        (PAIR, "push null = true", "null cannot be pushed"),
        (PAIR, "peek", "unknown operation \"peek\""),
        (TURNS, "wait_for_turn true", "a turn is an integer, not true"),
        (TURNS, "complete_turn 3 3", "turn 3 cannot follow turn 3"),
    ] {
        assert_refused(model, calls, cause);
    }
}
