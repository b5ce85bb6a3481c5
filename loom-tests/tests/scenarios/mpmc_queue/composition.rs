//! The MPMC queue's events commit with those of the objects that it is built from.

use std::collections::BTreeSet;

use ghostlin::checker::Method;
use ghostlin::{CheckedObject, Engine};
use loom_tests::findings;

const QUEUE: &str = "mpmc-queue:capacity-1";

fn order(object: &CheckedObject) -> String {
    let (history, omo) = (object.history(), object.report().omo().unwrap());
    let names: Vec<_> = omo.order().iter().map(|&op| history.name_of(op)).collect();
    format!("{}: {}", history.model(), names.join(", "))
}

#[test]
fn every_level_is_checked_by_its_commits() {
    let levels = findings(Engine::Views, QUEUE, "push 1 | pop_blocking", |objects| {
        assert!(objects.iter().all(|object| object.report().method() == Method::Rules));
        Some(objects[1..].iter().map(order).collect::<Vec<_>>())
    });
    let queue_slot_and_sequencer = [
        "bounded-queue: push, pop_blocking",
        "spsc-queue: push_blocking, pop_blocking",
        "turn-sequencer: wait_for_turn, complete_turn, wait_for_turn, complete_turn",
    ];
    assert!(levels.iter().eq([&queue_slot_and_sequencer]), "{levels:?}");
}

/// How a waiting pop can end: whether it joined the sleepers and was served, and who then emptied
/// the slot.
fn endings(scenario: &str) -> BTreeSet<(bool, Option<usize>)> {
    findings(Engine::Views, QUEUE, scenario, |objects| {
        let [_, queue, slot, _] = objects else { panic!("there are four objects") };
        let (queue, slot) = (queue.history(), slot.history());
        let pop = (0..queue.len()).find(|&op| queue.name_of(op).starts_with("pop"))?;
        let emptying = (0..slot.len()).find(|&op| slot.name_of(op) == "pop_blocking");
        Some((queue.is_external(pop), emptying.map(|op| slot.thread_of(op))))
    })
}

#[test]
fn a_sleeping_pop_is_served_by_the_matching_push_or_else_by_itself() {
    let served = [(false, Some(1)), (true, Some(1)), (true, Some(0))];
    assert_eq!(endings("push 1 | pop_blocking"), served.into());
}

#[test]
fn a_timed_sleep_is_both_woken_and_left_to_run_out() {
    let both = [(false, Some(1)), (true, Some(1)), (true, Some(0)), (false, None)];
    assert_eq!(endings("push 1 | pop_timeout"), both.into());
}
