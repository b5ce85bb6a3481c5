//! The elimination stack.

use std::thread;

use ghostlin::{EliminationStack, Engine, Exchanger, Instrumented, Recorded};
use loom_tests::{assert_outcomes, assert_outcomes_on, findings, outcomes, subject};

use crate::support::{assert_placed_by_rules, position};

#[test]
fn the_stack_has_exactly_a_stacks_outcomes() {
    let stack = subject("elimination-stack");
    assert_outcomes(&stack, "push 1 | pop", &["- -", "- 1"]);
    assert_outcomes(&stack, "push 1; signal 1 | wait 1; pop", &["- 1"]);
    let six = ["- - - -", "- 1 - -", "- 2 - -", "1 - - -", "1 2 - -", "2 1 - -"];
    let _ = assert_outcomes_on(Engine::Views, &stack, "pop; pop | push 1; push 2", &six);
    for scenario in [
        "push 1 { push 2 | pop | push 3 } pop; pop",
        "push 1 { push 2; is_empty | pop | pop; push 3 }",
    ] {
        let treibers = outcomes(&subject("treiber-stack").explore(scenario));
        let treibers: Vec<_> = treibers.iter().map(String::as_str).collect();
        let _ = assert_outcomes_on(Engine::Views, &stack, scenario, &treibers);
    }
}

#[test]
fn a_push_and_a_pop_meet_either_way_round_and_are_neighbours() {
    let acceptors = findings(
        Engine::Views,
        "elimination-stack",
        "push 1 { push 2 | pop | push 3 }",
        |objects| {
            let [calls, _, treiber, exchanger] = objects else { return None };
            let acceptor = exchanger.history().thread_of(position(exchanger, "accept")?);
            assert_eq!((calls.history().len(), treiber.history().len()), (4, 2), "{treiber}");

            let pop = position(calls, "pop").unwrap();
            let value = calls.history().result_of(pop).unwrap();
            let push = position(calls, &format!("push {value}")).unwrap();
            let generation = |op| calls.report().omo().unwrap().generation_of(op).unwrap();
            assert_eq!(generation(push) + 1, generation(pop), "{calls}");
            Some((value.as_int().unwrap(), acceptor))
        },
    );
    assert_eq!(acceptors, [(2, 0), (2, 1), (3, 1), (3, 2)].into());
}

#[test]
fn a_second_loss_may_lead_to_another_exchanger() {
    let scenario = "push 1; push 2 | push 3";
    let visited = findings(Engine::Views, "elimination-stack", scenario, |objects| {
        Some(objects.iter().filter(|object| object.history().model() == "exchanger").count())
    });
    assert_eq!(visited, [0, 1, 2].into());
}

#[test]
fn it_and_the_exchanger_are_recorded_on_real_threads() {
    let stack = Recorded::with(EliminationStack::<String, Instrumented>::with_backend);
    let exchanger = Recorded::with(Exchanger::<Option<String>, Instrumented>::with_backend);
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                for _ in 0..500 {
                    stack.push("job".to_owned());
                    assert!(exchanger.exchange(stack.pop()).is_some());
                }
            });
        }
    });
    assert_placed_by_rules(&stack.check().unwrap(), "stack", 2000);
    assert_placed_by_rules(&exchanger.check().unwrap(), "exchanger", 3 * 500);
}
