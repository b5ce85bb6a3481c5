//! The single-producer, single-consumer queue.

use loom_tests::{assert_outcomes, subject};

#[test]
fn outcomes() {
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
