//! Limits that are not about waiting loops, and searches that must not pass.

use std::panic::Location;
use std::sync::atomic::Ordering::*;

use ghostlin_engine::FaultKind::Panic;
use ghostlin_engine::{CheckpointError, Limit, primitives, runtime, validate_checkpoint};

use crate::support::*;

/// Three threads add one each, and the first fails if it has needed `attempts`.
fn increments(attempts: u32) -> impl Program {
    move || {
        let count = Atomic::new(0);
        let add = || {
            let tries = |_: &u32| {
                let old = count.load(Relaxed);
                count.compare_exchange(old, old + 1, Relaxed, Relaxed).is_ok()
            };
            (1..).find(tries).unwrap()
        };
        primitives::scope(|scope| {
            (0..2).for_each(|_| spawn(scope, || _ = add()));
            assert_ne!(add(), attempts);
        });
    }
}

#[test]
fn unmarked_retries_can_be_bounded() {
    let mut options = exhaustive();
    let all = search(&options, increments(0)).executions;
    options.settings.loops.retries = Some(0);
    let bounded = search(&options, increments(0));
    assert_eq!((bounded.executions, Vec::from_iter(bounded.limits)), (6, vec![Limit::Retries(0)]));
    options.settings.loops.retries = Some(1);
    assert_eq!(limits(&options, increments(0)), [Limit::Retries(1)]);
    assert_finds(Panic, &options, increments(2));
    options.settings.loops.retries = Some(9);
    let generous = search(&options, increments(0));
    assert_eq!((generous.executions, generous.limits.len()), (all, 0));
}

#[test]
fn a_long_program_is_no_livelock() {
    let long = || {
        let word = Atomic::new(0);
        (0..20_000).for_each(|value| word.store(value, Relaxed));
    };
    let mut options = exhaustive();
    assert_eq!(limits(&options, long), [Limit::Steps]);
    options.settings.max_events = 20_001;
    assert_eq!(limits(&options, long), []);
}

#[test]
fn a_search_with_no_execution_is_no_pass() {
    // The mark is wrong: the loop counts its rounds, so no run in which it ends is kept.
    let mismarked = || {
        let (flag, mut retry) = (Atomic::new(0), primitives::Retry::waiting());
        for _ in 0..3 {
            retry.round();
            flag.load(Relaxed);
        }
    };
    assert_eq!(limits(&exhaustive(), mismarked), [Limit::NoExecution]);
}

#[test]
fn a_token_of_an_older_release_makes_its_failure_or_is_refused() {
    let program = || {
        let other = |shared: &Shared| shared.flag.store(1, Relaxed);
        pair(other, |shared| assert_eq!(shared.flag.load(Relaxed), 0));
    };
    let replay = |token: &str| {
        let mut options = exhaustive();
        options.replay(token.parse().unwrap());
        options
    };
    assert!(search(&replay("r1-0.1"), program).failure.is_some());
    assert_eq!(limits(&replay("r1"), program), [Limit::OldToken]);
    assert_eq!(limits(&replay("r1-v2"), program), []);
    assert_eq!(validate_checkpoint("ghostlin-0-false 0 1w"), Err(CheckpointError::OtherRelease));
    assert_eq!(validate_checkpoint("{\"branches\": []}"), Err(CheckpointError::Foreign));
}

#[test]
fn counts_between_fences_synchronise() {
    let program = || {
        let (count, mut seen) = (Atomic::new(0), [0, 0]);
        let side = |own: &Atomic, theirs: &Atomic| {
            own.store(1, Relaxed);
            runtime::fence(Release, Location::caller());
            count.count(1);
            runtime::fence(Acquire, Location::caller());
            theirs.load(Relaxed)
        };
        let [first, second] = &mut seen;
        pair(|it| *first = side(&it.flag, &it.other), |it| *second = side(&it.other, &it.flag));
        assert_ne!(seen, [0, 0]);
    };
    assert_eq!(limits(&exhaustive(), program), []);
}
