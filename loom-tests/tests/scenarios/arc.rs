//! Each outcome ends with the result of the set-up's `share`.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use ghostlin::harness::Scenarios;
use ghostlin::model::sync::Mutex;
use ghostlin::model::thread;
use ghostlin::{Arc, Engine, Explorer, FaultKind, Instrumented, Recorded, Weak, Weakening};
use loom_tests::{assert_outcomes, blocks, subject};

use crate::support::assert_placed_by_rules;

/// The client of section 6.5 of Park et al.: a new pointer's drop must destroy the value.
#[test]
fn nothing_fails_spuriously() {
    let arc = subject("arc");
    assert_outcomes(&arc, "drop", &["true 0"]);
    assert_outcomes(&arc, "drop; signal 1 | wait 1; get_mut; try_unwrap", &["false true true 1"]);
    assert_outcomes(
        &arc,
        "downgrade; drop; drop_weak; signal 1 | wait 1; get_mut",
        &["- false - true 1"],
    );
    assert_outcomes(&arc, "downgrade; drop; upgrade | read", &["- false true - 1"]);
}

#[test]
fn the_value_goes_to_at_most_one_owner() {
    let arc = subject("arc");
    assert_outcomes(&arc, "drop | drop", &["false true 1", "true false 1"]);
    assert_outcomes(&arc, "into_inner | into_inner", &["false true 1", "true false 1"]);
    assert_outcomes(&arc, "make_mut | make_mut", &["false true 1", "true false 1"]);
    assert_outcomes(&arc, "try_unwrap | try_unwrap", &["false false 1"]);
    assert_outcomes(&arc, "read; drop | get_mut", &["- false false 1", "- false true 1"]);
    assert_outcomes(
        &arc,
        "downgrade; drop; upgrade | drop",
        &["- false false true 1", "- false true false 1", "- true false false 1"],
    );
}

#[test]
fn get_mut_never_misses_a_pointer_that_changes_kind() {
    let scenario = "downgrade; drop; upgrade; drop_weak | get_mut";
    assert_outcomes(&subject("arc"), scenario, &["- false true - false 1"]);
}

#[test]
fn generated_scenarios_need_no_search() {
    let run = subject("arc").search(&Scenarios::seeded(1, 1000).calls(10), &Explorer::new());
    run.assert_passed();
    assert_eq!((run.placements().searches, run.annotation_fault()), (0, None));
}

#[test]
fn only_downgrade_waits() {
    assert!(!blocks("arc", "clone; get_mut; drop; make_mut | get_mut; try_unwrap; drop"));
    assert!(!blocks("arc", "downgrade; drop; upgrade; drop_weak | downgrade; drop; upgrade"));
    assert!(blocks("arc", "get_mut | downgrade"));
}

/// A `Weak` reaches another thread before its value exists.
fn upgrade_during_new_cyclic() {
    let reader = Mutex::new(None);
    let shared = Arc::<_, Instrumented>::cyclic_with_backend(|me: &Weak<u8, _>| {
        let me = me.clone();
        let read = move || assert!(me.upgrade().is_none_or(|value| *value == 7));
        *reader.lock().unwrap() = Some(thread::spawn(read));
        7
    });
    let reader = reader.lock().unwrap().take();
    reader.unwrap().join().unwrap();
    drop(shared);
}

#[test]
fn new_cyclic_publishes_its_value() {
    for engine in [Engine::Views, Engine::Loom] {
        Explorer::new().engine(engine).check(upgrade_during_new_cyclic).assert_passed();
    }

    // Scenarios reach `restore` and `upgrade`, and so name their sites, but do not need them.
    let scenarios = ["make_mut", "downgrade; upgrade"].map(|text| text.parse().unwrap());
    // SAFETY: the engine tracks the value and its block, and stops at a race on either.
    let findings = unsafe { subject("arc").audit(&scenarios, &Explorer::new()) }.unwrap();
    let races = |weakening: &Weakening| {
        // SAFETY: as above.
        let run = unsafe { Explorer::new().weaken(*weakening) }.check(upgrade_during_new_cyclic);
        run.failure().is_some_and(|failure| failure.kind() == FaultKind::DataRace)
    };
    let needed = findings.iter().map(|finding| finding.weakening).filter(races);
    let needed: Vec<_> = needed.map(|it| (it.site.ordering, it.to)).collect();
    assert_eq!(needed, [(Release, Relaxed), (Acquire, Relaxed)]);
}

#[test]
fn it_is_recorded_on_real_threads() {
    let shared = Recorded::with(|| Arc::<_, Instrumented>::with_backend(7));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..100 {
                    let mut copy = Arc::downgrade(&shared).upgrade().unwrap();
                    assert_eq!(Arc::get_mut(&mut copy), None);
                }
            });
        }
    });
    assert_placed_by_rules(&shared.check().unwrap(), "arc", 4 * 100 * 5 + 1);
}
