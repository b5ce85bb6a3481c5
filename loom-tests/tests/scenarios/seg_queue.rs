//! The segmented queue.

use ghostlin::Engine::Views;
use ghostlin::{Instrumented, SegQueue};
use loom_tests::{assert_outcomes, assert_outcomes_on, subject};

use crate::support::{THREADS, assert_recorded};

#[test]
fn outcomes() {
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
fn outcomes_between_segments() {
    let queue = subject("seg-queue");
    let scenario = "push 1; push 2; push 3 { pop | pop; pop }";
    let _ =
        assert_outcomes_on(Views, &queue, scenario, &["1 2 3 - - -", "2 1 3 - - -", "3 1 2 - - -"]);
    let scenario = "push 1; push 2 { push 3 | pop | len }";
    let _ = assert_outcomes_on(Views, &queue, scenario, &["- 1 1 - -", "- 1 2 - -", "- 1 3 - -"]);
}

#[test]
fn recorded() {
    assert_recorded(SegQueue::<_, Instrumented>::with_backend, 3, |queue, step| {
        queue.push(step.to_string());
        assert!((1..=THREADS).contains(&queue.len()));
        assert!(queue.pop().is_some());
    });
}
