//! The MPMC queue's events commit with those of the objects that it is built from.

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

#[test]
fn a_sleeping_pop_is_committed_by_the_matching_push() {
    let external = findings(Engine::Views, QUEUE, "push 1 | pop_blocking", |objects| {
        let [_, queue, slot, _] = objects else { panic!("there are four objects") };
        assert_eq!(order(queue), "bounded-queue: push, pop_blocking");
        let (queue, slot) = (queue.history(), slot.history());
        let pop = (0..queue.len()).find(|&op| queue.name_of(op) == "pop_blocking")?;
        let hand_over = (0..slot.len()).find(|&op| slot.name_of(op) == "push_blocking")?;
        Some((queue.is_external(pop), queue.commit_of(pop)? == slot.commit_of(hand_over)?))
    });
    // A pop that flags itself as asleep just after the hand-over takes that step's stamp instead.
    assert_eq!(external, [(false, false), (true, false), (true, true)].into());
}
