//! A slot that is freed before it has been read.

use std::sync::atomic::Ordering::{self, *};

use ghostlin::harness::{Arg, Harness, Scenario};
use ghostlin::model::commit;
use ghostlin::model::sync::atomic::{AtomicBool, AtomicI64};
use ghostlin::{Explorer, FaultKind};

use super::queue_model;

/// A queue of one slot, whose consumer frees that with this ordering.
fn mailbox(frees: Ordering) -> Harness {
    type Mailbox = (AtomicBool, AtomicI64);
    let push = |(is_full, slot): &Mailbox, value| {
        while is_full.load(Acquire) {
            ghostlin::model::hint::spin_loop();
        }
        slot.store(value, Relaxed);
        is_full.store(true, Release);
        commit();
    };
    let pop = move |(is_full, slot): &Mailbox, ()| {
        is_full.load(Acquire).then(|| (slot.load(Relaxed), is_full.store(false, frees), commit()).0)
    };
    Harness::of(Mailbox::default, queue_model())
        .call("push", [Arg::Fresh], push)
        .call("pop", [], pop)
        .build()
}

#[test]
fn only_load_buffering_shows_a_slot_that_is_freed_too_soon() {
    let scenario: Scenario = "push 1 { pop | push 2 }".parse().unwrap();
    let run = |frees, is_on| {
        mailbox(frees).run(&scenario, &Explorer::new().load_buffering(is_on)).unwrap()
    };
    assert!(run(Relaxed, false).is_complete() && !run(Relaxed, false).has_tried_load_buffering());
    let mended = run(Release, true);
    assert!(mended.is_complete() && mended.to_string().contains("load buffering was tried"));

    let found = run(Relaxed, true);
    assert_eq!(found.failure().unwrap().kind(), FaultKind::NotLinearizable);
    let report = found.to_string();
    assert!(report.contains("EARLY") && report.contains("pop → 2"), "{report}");
    let token = found.failure().unwrap().replay().unwrap().to_string();
    assert!(mailbox(Relaxed).replay(&scenario.to_string(), &token).failure().is_some());
}
