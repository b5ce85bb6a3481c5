//! The Michael–Scott queue. "The paper" is Park et al. (PLDI 2024).

use std::collections::BTreeSet;

use ghostlin::checker::Rule;
use loom_tests::{ENGINES, assert_outcomes, findings, subject};

#[test]
fn queue_outcomes() {
    let queue = subject("ms-queue");
    assert_outcomes(
        &queue,
        "pop; pop | push 1; push 2",
        &["- - - -", "- 1 - -", "1 - - -", "1 2 - -"],
    );
    assert_outcomes(&queue, "{ push 1 | push 2 } pop; pop", &["- - 1 2", "- - 2 1"]);
    assert_outcomes(&queue, "push 1; signal 1 | wait 1; is_empty; pop", &["- false 1"]);
}

/// The paper's figure 12: the pop of 1 commits after the push of 2, but must come before it,
/// because the empty pop that follows has missed that push.
#[test]
fn the_queue_needs_the_middle_insertion() {
    for engine in ENGINES {
        let orders = findings(engine, "ms-queue", "push 1; push 2 | pop; pop", |objects| {
            let (history, omo) = (objects[0].history(), objects[0].report().omo()?);
            let inserted =
                omo.order().iter().find(|&&op| omo.rule_of(op) == Some(Rule::Inserted))?;
            let show = |&op| format!("{} {}", history.name_of(op), history.result_of(op).unwrap());
            let results: Vec<_> = omo.order().iter().map(show).collect();
            Some((history.name_of(*inserted).to_owned(), results.join(", ")))
        });
        let expected = ("pop".to_owned(), "push null, pop 1, pop null, push null".to_owned());
        assert_eq!(orders, BTreeSet::from([expected]), "{engine}");
    }
}
