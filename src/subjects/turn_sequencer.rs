//! The turn sequencer.

use std::collections::BTreeSet;

use super::{Subject, TIMEOUT, Variant};
use crate::harness::{Arg, Call, Harness, Leg, Scenario, Workload};
use crate::{Instrumented, TurnSequencer};

pub(super) fn subject() -> Subject {
    let turn = || [Arg::Among(0..=2)];
    let harness = Harness::of(|| TurnSequencer::<Instrumented>::with_backend(0), "turn-sequencer")
        .call("wait_for_turn", turn(), |turns, turn: i64| turns.wait_for_turn(turn as usize))
        .blocking()
        .must_return_when_named()
        .call("complete_turn", turn(), |turns, turn: i64| turns.complete_turn(turn as usize))
        .call("wait_for_turn_timeout", turn(), |turns, turn: i64| {
            turns.wait_for_turn_timeout(turn as usize, TIMEOUT)
        })
        .call("current_turn", [], |turns, ()| turns.current_turn())
        .accept(completes_only_its_own_turns)
        .workload_in_legs(round_robin)
        .build();
    let small = [
        "complete_turn 0 | wait_for_turn 1",
        "complete_turn 0 | wait_for_turn_timeout 1; current_turn",
    ];
    let medium = [
        "complete_turn 0; complete_turn 1 | wait_for_turn 2; current_turn",
        "complete_turn 0; wait_for_turn 2 | wait_for_turn 1; complete_turn 1",
    ];
    let large = [
        "complete_turn 0 | wait_for_turn 1 | wait_for_turn 1",
        "complete_turn 0 | wait_for_turn 1; complete_turn 1 | wait_for_turn 2",
        "complete_turn 0; complete_turn 1 | wait_for_turn 2 | wait_for_turn_timeout 1; current_turn",
    ];
    let deep = [
        "complete_turn 0; wait_for_turn 2 | wait_for_turn 1; complete_turn 1 | wait_for_turn 2",
        "complete_turn 0; wait_for_turn 3 | wait_for_turn 1; complete_turn 1 | wait_for_turn 2; complete_turn 2",
    ];
    Subject::new(
        "turn-sequencer",
        [Variant::sized("default", harness, [&small, &medium, &large, &deep])],
    )
}

/// A turn is completed once, by a thread that knows that it has come.
fn completes_only_its_own_turns(scenario: &Scenario) -> Result<(), String> {
    let mut completed = BTreeSet::new();
    let mut follow = |known: i64, calls: &[Call]| {
        calls.iter().try_fold(known, |known, call| match (call.name(), call.args()) {
            ("wait_for_turn", &[turn]) => Ok(known.max(turn)),
            ("complete_turn", &[turn]) if turn != known => {
                Err(format!("`{call}` is made by a thread that only knows of turn {known}"))
            }
            ("complete_turn", &[turn]) if !completed.insert(turn) => {
                Err(format!("turn {turn} is completed twice"))
            }
            ("complete_turn", _) => Ok(known.wrapping_add(1)),
            _ => Ok(known),
        })
    };
    let start = follow(0, &scenario.setup)?;
    let end = scenario
        .threads
        .iter()
        .try_fold(start, |end, calls| follow(start, calls).map(|known| known.max(end)))?;
    follow(end, &scenario.finally).map(drop)
}

/// The threads take turns in a circle. One that has a call to spare looks at the turn.
fn round_robin(workload: &Workload, leg: Leg) -> Scenario {
    let turns = workload.operations / 2;
    let mut threads = vec![Vec::new(); workload.threads];
    for turn in (leg.before / 2..).take(turns) {
        let calls = ["wait_for_turn", "complete_turn"].map(|name| Call::new(name, &[turn as i64]));
        threads[turn % workload.threads].extend(calls);
    }
    threads[0].extend((2 * turns..workload.operations).map(|_| Call::new("current_turn", &[])));
    Scenario::new(threads)
}
