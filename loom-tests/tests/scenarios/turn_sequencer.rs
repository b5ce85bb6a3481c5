//! The turn sequencer.

use ghostlin::{Instrumented, TurnSequencer};
use loom_tests::{assert_outcomes, subject};

use crate::support::assert_recorded;

#[test]
fn outcomes() {
    let turns = subject("turn-sequencer");
    assert_outcomes(&turns, "complete_turn 0 | wait_for_turn 1; current_turn", &["- - 1"]);
    let scenario = "complete_turn 0 | wait_for_turn_timeout 1; current_turn";
    assert_outcomes(&turns, scenario, &["- false 0", "- false 1", "- true 1"]);
}

#[test]
fn recorded() {
    assert_recorded(
        || TurnSequencer::<Instrumented>::with_backend(0),
        2,
        |turns, turn| {
            turns.wait_for_turn(turn);
            turns.complete_turn(turn);
        },
    );
}
