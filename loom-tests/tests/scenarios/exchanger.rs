//! The exchanger.

use ghostlin::{Engine, FaultKind};
use loom_tests::{assert_outcomes, assert_outcomes_on, subject};

#[test]
fn an_exchange_is_mutual_or_does_not_happen() {
    let exchanger = subject("exchanger");
    assert_outcomes(&exchanger, "exchange 1 | exchange 2", &["2 1"]);
    assert_outcomes(&exchanger, "try_exchange 1 | try_exchange 2", &["- -", "2 1"]);
    assert_outcomes(&exchanger, "try_exchange 1; signal 1 | wait 1; try_exchange 2", &["- -"]);
    for (scenario, expected) in [
        (
            "try_exchange 1 | try_exchange 2 | try_exchange 3",
            &["- - -", "2 1 -", "3 - 1", "- 3 2"][..],
        ),
        ("exchange 1; exchange 2 | exchange 3; exchange 4", &["3 4 1 2"]),
    ] {
        let _ = assert_outcomes_on(Engine::Views, &exchanger, scenario, expected);
    }
}

#[test]
fn an_exchange_without_a_partner_is_a_deadlock() {
    let run = subject("exchanger").explore("exchange 1 | exchange 2 | exchange 3");
    assert_eq!(run.failure().map(|failure| failure.kind()), Some(FaultKind::Deadlock), "{run}");
}
