//! The default search finds faults that need six calls or more, and says what a pass has covered.
//!
//! With `GHOSTLIN_SEEDS=20` each specimen is searched from 20 seeds, a search of up to five
//! calls must miss it, and the corrected twin gets a whole search.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ghostlin::harness::{Harness, Itself, Scenario, Scenarios};
use ghostlin::model::sync::atomic::AtomicU8;
use ghostlin::{Explorer, FaultKind};
use loom_tests::specimens::{
    bounded_buffer, deque, resizing_set, spsc_ring, tagged_stack, weak_arc,
};
use loom_tests::{Build, TWIN_EFFORT};

#[track_caller]
fn assert_found(specimen: fn(Build) -> Harness, kind: FaultKind) {
    let seeds = std::env::var("GHOSTLIN_SEEDS").map_or(1, |seeds| seeds.parse().unwrap());
    let [faulty, corrected] = [Build::Faulty, Build::Corrected].map(specimen);
    let mut misses = 0;
    for seed in 0..seeds {
        let run = faulty.search(&Scenarios::guided(seed), &Explorer::new());
        let Some(failure) = run.failure() else {
            misses += 1;
            continue;
        };
        let scenario = failure.scenario().unwrap();
        assert_eq!(failure.kind(), kind, "{failure}");
        assert!(scenario.parse::<Scenario>().unwrap().calls().count() >= 6, "{scenario}");
        corrected.explore(scenario).assert_passed();
    }
    assert!(misses <= seeds / 20, "{misses} of {seeds} seeds missed it");

    let effort = if seeds > 1 { 100 } else { TWIN_EFFORT };
    corrected.search(&Scenarios::default().effort(effort), &Explorer::new()).assert_passed();
    if seeds > 1 {
        faulty.search(&Scenarios::guided(0).calls(5), &Explorer::new()).assert_passed();
    }
}

#[test]
fn a_thief_reads_a_buffer_that_the_owner_has_outgrown() {
    assert_found(deque::outdated_buffer, FaultKind::NotLinearizable);
}

#[test]
fn a_tag_wraps() {
    assert_found(tagged_stack::wrapping_tag, FaultKind::NotLinearizable);
}

#[test]
fn a_pointer_changes_its_kind_between_two_loads() {
    assert_found(weak_arc::counts_read_apart, FaultKind::DataRace);
}

#[test]
fn a_removal_is_lost_in_a_resize() {
    assert_found(resizing_set::removal_lost_in_a_resize, FaultKind::NotLinearizable);
}

#[test]
fn two_free_slots_wake_one_producer() {
    assert_found(bounded_buffer::one_wake_up_for_two_slots, FaultKind::Deadlock);
}

#[test]
fn a_slot_is_reused_too_soon_on_the_second_lap() {
    assert_found(spsc_ring::slot_reused_too_soon, FaultKind::DataRace);
}

#[test]
fn a_pass_is_the_same_every_time_and_says_what_it_covered() {
    let ring = spsc_ring::slot_reused_too_soon(Build::Corrected);
    let search = |seed| ring.search(&Scenarios::guided(seed).effort(1), &Explorer::new());
    let run = search(0);
    assert_eq!(run.to_string(), search(0).to_string());
    assert_ne!(run.to_string(), search(1).to_string());

    let coverage = run.coverage();
    assert!(!run.is_complete() && coverage.all_up_to >= 3 && coverage.most_calls == 8, "{run}");
    assert_eq!(coverage.exhausted + coverage.sampled, run.scenarios());
    assert!(run.to_string().ends_with(&coverage.to_string()), "{run}");
}

#[test]
fn only_calls_that_run_are_explored() {
    let closed = Arc::new(AtomicU64::new(0));
    let count = Arc::clone(&closed);
    let harness = Harness::of(AtomicU8::default, Itself)
        .thread_state(|_| false)
        .call_with("open", [], |files, is_open, ()| (*is_open = true, files.fetch_add(1, Relaxed)))
        .only_if_state(|is_open| !is_open)
        .call_with("close", [], move |_, is_open, ()| {
            count.fetch_add(1, Relaxed);
            *is_open = false;
        })
        .only_if_state(|is_open| *is_open)
        .build();
    let run = harness.search(&Scenarios::default().effort(1), &Explorer::new());
    run.assert_passed();
    assert!(run.skipped_calls() == 0 && closed.load(Relaxed) > 0, "{run}");
    assert!(harness.search(&Scenarios::seeded(0, 10), &Explorer::new()).skipped_calls() > 0);
}
