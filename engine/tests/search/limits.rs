//! How far a search goes, and what it says when it stops short.

use ghostlin_engine::{Limit, Options};

use crate::support::*;

#[test]
fn there_is_room_for_more_threads_and_stores_than_loom_has() {
    let executions = |bodies: &[Body]| search(&exhaustive(), side_by_side(bodies)).executions;
    let add: Body = |it| _ = it.x.fetch_add(1, Relaxed);
    assert_eq!(executions(&[add; 6]), 720);
    let writer: Body = |it| (1..=10).for_each(|value| it.x.store(value, Relaxed));
    assert_eq!(executions(&[writer, |it| _ = it.x.load(Relaxed)]), 11);
}

#[test]
fn a_weak_exchange_fails_spuriously_as_often_as_allowed() {
    for most in 0..3 {
        let mut options = exhaustive();
        options.settings.spurious_failures = most;
        let attempts = outcomes_of(&options, || {
            let mut attempts = 0;
            let count = |_| Some(1).inspect(|_| attempts += 1);
            Atomic::new(0).fetch_update(Relaxed, Relaxed, count).unwrap();
            attempts
        });
        assert_eq!(attempts, Vec::from_iter(1..=1 + most));
    }
}

#[test]
fn a_program_that_is_not_deterministic_ends_the_search() {
    let runs = std::sync::atomic::AtomicUsize::new(0);
    let findings = search(&exhaustive(), move || {
        let count = Atomic::new(0);
        let read = |_: &_| {
            if runs.fetch_add(1, Relaxed) == 0 {
                count.load(Relaxed);
            }
            count.load(Relaxed)
        };
        pair(|_| count.fetch_add(1, Relaxed), read);
    });
    assert_eq!(findings.limits, [Limit::Diverged].into());
}

#[test]
fn a_search_that_is_cut_short_estimates_its_size() {
    let bodies: [Body; 7] = [|it| it.x.store(1, Relaxed); 7];
    let cut = Options { max_executions: Some(1_000), ..exhaustive() };
    let estimate = search(&cut, side_by_side(&bodies)).estimate.unwrap();
    assert!((2_500..10_000).contains(&estimate), "7! is 5,040, not {estimate}");
    assert_eq!(search(&exhaustive(), side_by_side(&bodies[..3])).estimate, None);
}

#[test]
fn a_run_that_an_address_has_made_differ_is_left_out_and_named() {
    type Pointer =
        ghostlin_engine::primitives::AtomicPtr<u8, ghostlin_engine::primitives::Explored>;
    let runs = std::sync::atomic::AtomicUsize::new(0);
    let findings = search(&exhaustive(), move || {
        // As an allocator may, it gives the old address again in every other run.
        let address = |number: usize| std::ptr::without_provenance_mut(8 * number);
        let head = Pointer::new(address(1 + runs.fetch_add(1, Relaxed) % 2));
        let pop = |_: &_| match head.compare_exchange(address(1), address(3), Relaxed, Relaxed) {
            Ok(_) => head.load(Relaxed).addr(),
            Err(_) => head.swap(address(4), Relaxed).addr(),
        };
        pair(pop, pop);
    });
    assert_eq!(findings.limits, [Limit::Addresses].into());
}
