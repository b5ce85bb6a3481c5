//! Seeded and exhaustive lists of scenarios.

use std::collections::HashSet;

use ghostlin::Explorer;
use ghostlin::harness::{Scenario, Scenarios};
use loom_tests::specimens::treiber_stack::relaxed_push;
use loom_tests::{Build, subject};

use super::plain_queue;

#[test]
fn generation_is_seeded_and_can_be_exhaustive() {
    let stack = relaxed_push(Build::Corrected);
    let texts = |scenarios| {
        stack.generate(&scenarios).map(|scenario| scenario.to_string()).collect::<Vec<_>>()
    };
    let pairs = ["push 1 | push 2", "push 1 | pop", "pop | push 1", "pop | pop"];
    assert_eq!(texts(Scenarios::all(2)), pairs, "its calls are told their threads");
    let alike = plain_queue(|_| None);
    let alike: Vec<_> = alike.generate(&Scenarios::all(2)).map(|it| it.to_string()).collect();
    assert_eq!(alike, ["push 1 | push 2", "pop | push 1", "pop | pop"]);
    assert!(texts(Scenarios::all(3)).contains(&"wait 1; pop | push 1; signal 1; pop".to_owned()));

    let sample = texts(Scenarios::default());
    assert_eq!(sample, texts(Scenarios::default()));
    assert_ne!(sample, texts(Scenarios::seeded(1, 200)));
    assert_eq!(sample.iter().collect::<HashSet<_>>().len(), 200);
    for mark in ["signal", "{", "} "] {
        assert!(sample.iter().any(|text| text.contains(mark)), "no scenario has `{mark}`");
    }
    for text in sample {
        assert_eq!(text.parse::<Scenario>().unwrap().to_string(), text);
    }
    assert!(stack.search(&Scenarios::all(3), &Explorer::new()).is_complete());
}

#[test]
fn a_generated_scenario_never_waits_with_a_lock_held() {
    let (lock, scenarios) = (subject("spinlock"), Scenarios::all(3));
    let waits = "lock; unlock; wait 1; lock | lock; signal 1".parse::<Scenario>().unwrap();
    let is_it = |it: Scenario| it.threads.iter().all(|calls| waits.threads.contains(calls));
    assert!(lock.generate(&scenarios).any(is_it));
    lock.search(&scenarios, &Explorer::new()).assert_passed();
}
