//! The MPMC queue's events commit with those of the objects that it is built from.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use ghostlin::checker::Method;
use ghostlin::{CheckedObject, Explorer};
use loom_tests::subject;

/// What `describe` says of each execution.
fn observe<D: Ord + Send + 'static>(
    scenario: &str,
    describe: fn(&[CheckedObject]) -> D,
) -> BTreeSet<D> {
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let sink = Arc::clone(&seen);
    let note = move |objects: &[CheckedObject]| _ = sink.lock().unwrap().insert(describe(objects));
    let queue = subject("mpmc-queue:capacity-1");
    queue.observe(&scenario.parse().unwrap(), &Explorer::new(), note).unwrap().assert_passed();
    std::mem::take(&mut seen.lock().unwrap())
}

fn order(object: &CheckedObject) -> String {
    let (history, omo) = (object.history(), object.report().omo().unwrap());
    let names: Vec<_> = omo.order().iter().map(|&op| history.name_of(op)).collect();
    format!("{}: {}", history.model(), names.join(", "))
}

#[test]
fn every_level_is_checked_by_its_commits() {
    let levels = observe("push 1 | pop_blocking", |objects| {
        assert!(objects.iter().all(|object| object.report().method() == Method::Rules));
        objects[1..].iter().map(order).collect::<Vec<_>>()
    });
    let queue_slot_and_sequencer = [
        "bounded-queue: push, pop_blocking",
        "spsc-queue: push_blocking, pop_blocking",
        "turn-sequencer: wait_for_turn, complete_turn, wait_for_turn, complete_turn",
    ];
    assert!(levels.iter().eq([&queue_slot_and_sequencer]), "{levels:?}");
}

/// The commit stamp of the operation `name`, as the history's file gives it.
fn commit_stamp(object: &CheckedObject, name: &str) -> u64 {
    let mut file = Vec::new();
    object.history().write(&mut file).unwrap();
    let file = String::from_utf8(file).unwrap();
    let line = file.lines().find(|line| line.contains(&format!("\"op\":\"{name}\""))).unwrap();
    line.split_once("\"commit\":").unwrap().1.split([',', '}']).next().unwrap().parse().unwrap()
}

#[test]
fn a_sleeping_pop_is_committed_by_the_matching_push() {
    let external = observe("push 1 | pop_blocking", |objects| {
        let [_, queue, slot, _] = objects else { panic!("there are four objects") };
        assert_eq!(order(queue), "bounded-queue: push, pop_blocking");
        // The step with which the pushing thread hands the slot over.
        let at_hand_over =
            commit_stamp(queue, "pop_blocking") == commit_stamp(slot, "push_blocking");
        let shown = queue.report().omo().unwrap().display(queue.history()).to_string();
        (shown.trim_end().ends_with("(committed externally)"), at_hand_over)
    });
    // A pop that flags itself as asleep just after the hand-over takes that step's stamp instead.
    assert_eq!(external, [(false, false), (true, false), (true, true)].into());
}
