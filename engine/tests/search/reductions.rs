//! What each reduction saves, and what it must not lose.

use std::sync::atomic::Ordering;

use ghostlin_engine::primitives::{Retry, Track, spawn_alike};
use ghostlin_engine::{FaultKind, Reduction};

use crate::support::*;

fn kind_of(bodies: &[Body]) -> Option<FaultKind> {
    let findings = search(&exhaustive(), side_by_side(bodies));
    assert!(!findings.limits.iter().any(|limit| limit.ends_search()), "{:?}", findings.limits);
    findings.failure.map(|failure| failure.error.kind)
}

fn increment(shared: &Shared, after_failure: impl Fn()) {
    let mut retry = Retry::new();
    loop {
        retry.round();
        let old = shared.x.load(Relaxed);
        if shared.x.compare_exchange(old, old + 1, Relaxed, Relaxed).is_ok() {
            return;
        }
        after_failure();
    }
}

#[test]
fn a_marked_loop_has_one_execution_for_each_order_of_its_successes() {
    let bodies: [Body; 3] = [|it| increment(it, || ()); 3];
    assert_eq!(search(&exhaustive(), side_by_side(&bodies)).executions, 6);
    assert!(search(&without(Reduction::RetryRounds), side_by_side(&bodies)).executions > 50);
}

#[test]
fn a_mark_on_a_round_with_an_effect_loses_no_outcome() {
    let finals = |bodies: Vec<Body>| outcomes_of(&exhaustive(), move || final_y(&bodies));
    assert_eq!(
        finals(vec![|it| increment(it, || _ = it.y.fetch_add(1, Relaxed)); 3]),
        [0, 1, 2, 3]
    );
    assert_eq!(finals(vec![|it| increment(it, || it.y.store(1, Relaxed)); 2]), [0, 1]);
}

#[test]
fn a_fault_inside_a_failed_round_is_reported() {
    let plain: Body = |it| increment(it, || ());
    let peeks: Body = |it| increment(it, || it.data.0.with(|_| ()));
    let leaks: Body = |it| increment(it, || std::mem::forget(Track::new(())));
    assert_eq!(kind_of(&[plain, peeks]), None);
    assert_eq!(kind_of(&[plain, peeks, |it| it.data.write()]), Some(FaultKind::DataRace));
    assert_eq!(kind_of(&[plain, |it| increment(it, || panic!())]), Some(FaultKind::Panic));
    assert_eq!(kind_of(&[plain, leaks]), Some(FaultKind::Leak));
}

const WRITER: usize = 1 << 8;

fn read_locked(shared: &Shared, order: Ordering) {
    while shared.x.fetch_add(1, order) & WRITER != 0 {
        shared.x.fetch_sub(1, Relaxed);
        spin();
    }
    shared.data.0.with(|_| ());
    shared.x.fetch_sub(1, Release);
}

fn write_lock(shared: &Shared) {
    while shared.x.compare_exchange(0, WRITER, Acquire, Relaxed).is_err() {
        spin();
    }
}

fn write_locked(shared: &Shared) {
    write_lock(shared);
    shared.data.write();
    shared.x.fetch_sub(WRITER, Release);
}

#[test]
fn a_reader_lock_that_takes_its_count_back_gets_a_verdict() {
    let reader: Body = |it| read_locked(it, Acquire);
    let limits = |options| search(&options, side_by_side(&[write_locked, reader])).limits;
    assert_eq!(limits(exhaustive()), [].into());
    assert_ne!(limits(without(Reduction::WaitingWrites)), [].into());
    // Two readers see each other's writes, so each further round multiplies the executions.
    let mut options = exhaustive();
    options.settings.loops.unroll = 0;
    let crowd = search(&options, side_by_side(&[write_locked, reader, reader]));
    assert!(crowd.failure.is_none() && !crowd.limits.iter().any(|it| it.ends_search()));
    assert_eq!(kind_of(&[write_locked, |it| read_locked(it, Relaxed)]), Some(FaultKind::DataRace));
    assert_eq!(kind_of(&[write_lock, reader]), Some(FaultKind::Livelock));
}

fn polite(shared: &Shared, own: &Atomic, other: &Atomic, order: Ordering) {
    loop {
        own.store(1, order);
        if other.load(if order == SeqCst { SeqCst } else { Acquire }) == 0 {
            shared.data.write();
            return own.store(0, order);
        }
        own.store(0, order);
        spin();
    }
}

#[test]
fn a_loop_that_sets_and_clears_its_flag_gets_a_verdict() {
    let strong: Body = |it| polite(it, &it.x, &it.y, SeqCst);
    let weak: [Body; 2] =
        [|it| polite(it, &it.x, &it.y, Release), |it| polite(it, &it.y, &it.x, Release)];
    assert_eq!(kind_of(&[strong, |it| polite(it, &it.y, &it.x, SeqCst)]), None);
    assert_eq!(kind_of(&weak), Some(FaultKind::DataRace));
    assert_eq!(kind_of(&[strong, |it| it.y.store(1, SeqCst)]), Some(FaultKind::Livelock));
}

#[test]
fn threads_that_are_wrongly_said_to_be_alike_run_in_every_order() {
    fails(FaultKind::Panic, || {
        let word = Atomic::new(0);
        let body = move |index| match index {
            0 => assert_eq!(word.load(Relaxed), 0),
            _ => word.store(1, Relaxed),
        };
        spawn_alike::<_, Twinned>(2, body).join().unwrap();
    });
}

#[test]
fn threads_that_are_alike_run_in_one_order_whatever_they_return() {
    let findings = search(&exhaustive(), || {
        let word = Atomic::new(0);
        spawn_alike::<_, Twinned>(4, move |_| vec![word.fetch_add(1, Relaxed)]).join().unwrap();
    });
    assert_eq!(findings.executions, 1);
}
