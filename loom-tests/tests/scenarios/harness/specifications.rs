//! Specifications with several results, with operations that wait, and that do not fit.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::*;

use ghostlin::harness::{Harness, Itself, Sequential, Specification};
use ghostlin::model::hint::spin_loop;
use ghostlin::model::sync::atomic::{AtomicBool, AtomicI64};
use ghostlin::{FaultKind, Verdict};

use super::kind;

#[test]
fn a_harness_that_does_not_fit_its_model_says_so() {
    let run = Harness::of(|| (), "stack").call("peek", [], |(), ()| ()).build().explore("peek");
    let failure = run.failure().unwrap();
    assert_eq!(failure.kind(), FaultKind::Specification);
    assert!(failure.reason().contains("peek"), "{failure}");
}

#[test]
fn a_model_may_allow_several_results() {
    let strict =
        || Sequential::new(false).call("try_lock", |held, ()| !std::mem::replace(held, true));
    let lock = |specification: Specification, success| {
        Harness::of(AtomicBool::default, specification)
            .call("try_lock", [], move |held, ()| {
                held.compare_exchange_weak(false, success, Acquire, Relaxed).is_ok()
            })
            .build()
    };
    let lenient = || strict().or(|_, ()| false).into();
    let wrong = Some(FaultKind::NotLinearizable);
    assert_eq!(kind(&lock(strict().into(), true), "try_lock"), wrong);
    assert_eq!(kind(&lock(lenient(), true), "try_lock | try_lock"), None);
    assert_eq!(kind(&lock(lenient(), false), "try_lock | try_lock"), wrong);
    assert_eq!(kind(&lock(Itself.into(), true), "try_lock; try_lock"), None);
}

#[test]
fn a_later_result_decides_among_a_models_choices() {
    let bag = Sequential::new(BTreeSet::from([1, 2]))
        .any_of("discard", |bag, ()| {
            bag.iter().map(|it| (bag - &[*it].into(), ())).collect::<Vec<_>>()
        })
        .call("sum", |bag, ()| bag.iter().sum::<i64>());
    let bag = Specification::from(bag);
    for (discarded, expected) in [(1, None), (2, None), (3, Some(FaultKind::NotLinearizable))] {
        let harness = Harness::of(|| AtomicI64::new(3), bag.clone())
            .call("discard", [], move |sum, ()| _ = sum.fetch_sub(discarded, SeqCst))
            .call("sum", [], |sum, ()| sum.load(SeqCst))
            .build();
        assert_eq!(kind(&harness, "{ discard | sum } sum"), expected);
    }
}

/// A semaphore whose faulty `release` loses a permit that it races with.
fn semaphore(specification: Specification, is_atomic: bool) -> Harness {
    let take = |permits: i64| (permits > 0).then_some(permits - 1);
    Harness::of(AtomicI64::default, specification)
        .call("release", [], move |permits, ()| match is_atomic {
            true => _ = permits.fetch_add(1, SeqCst),
            false => permits.store(permits.load(SeqCst) + 1, SeqCst),
        })
        .call("acquire", [], move |permits, ()| {
            while permits.fetch_update(SeqCst, SeqCst, take).is_err() {
                spin_loop();
            }
        })
        .build()
}

#[test]
fn a_deadlock_is_a_fault_only_if_a_call_could_go_on() {
    let model = Sequential::new(0)
        .call("release", |permits, ()| *permits += 1)
        .call("acquire", |permits, ()| *permits -= 1)
        .waits_until(|permits| *permits > 0);
    for specification in [Specification::from(model), Itself.into()] {
        let [faulty, sound] = [false, true].map(|it| semaphore(specification.clone(), it));
        let run = sound.explore("acquire | acquire | release");
        assert!(run.is_complete() && run.outcomes().is_empty(), "{run}");
        assert_eq!(run.labelled_outcomes().len(), 2);
        assert_eq!(sound.explore("acquire | acquire").verdict(), Verdict::Unknown);

        // The first executions wait rightly, and the search goes on to one that does not.
        let run = faulty.explore("{ release | release } acquire; acquire; acquire");
        let failure = run.failure().unwrap();
        assert_eq!(failure.kind(), FaultKind::Deadlock);
        assert!(failure.reason().ends_with("`acquire` of thread 2 could go on"), "{failure}");
    }
}
