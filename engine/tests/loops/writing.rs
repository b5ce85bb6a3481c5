//! Loops that write.

use std::sync::atomic::Ordering::*;

use ghostlin_engine::FaultKind::{DataRace, Livelock, Panic};
use ghostlin_engine::{Limit, Reduction};

use crate::support::*;

/// Raises `other`, and lowers it again.
fn flicker(shared: &Shared) -> bool {
    shared.other.fetch_add(1, Relaxed);
    shared.other.fetch_sub(1, Relaxed);
    true
}

#[test]
fn rounds_that_take_their_writes_back_are_cut_unless_another_thread_sees_them() {
    let unseen = || pair(Shared::publish, |shared| _ = shared.wait_while(|| flicker(shared)));
    assert_eq!(limits(&exhaustive(), unseen), []);
    let unreduced = without(Reduction::WaitingWrites, exhaustive());
    assert_eq!(limits(&unreduced, unseen), [Limit::WaitingRounds]);
    all_policies().for_each(|options| assert_passes(&options, unseen));

    assert_finds(Panic, &exhaustive(), || {
        let watcher = |shared: &Shared| {
            assert_ne!([(); 5].map(|()| shared.other.load(Relaxed)), [1, 0, 1, 0, 1]);
            shared.publish();
        };
        pair(watcher, |shared| _ = shared.wait_while(|| flicker(shared)));
    });
}

#[test]
fn a_loop_that_writes_and_gives_up_reaches_its_fallback() {
    for options in unfair_policies().into_iter().take(2) {
        for rounds in [3, 200] {
            assert_finds(DataRace, &options, move || {
                pair(Shared::publish, |shared| {
                    let mut left = 0..rounds;
                    shared.wait_while(|| flicker(shared) && left.next().is_some());
                    shared.write();
                });
            });
        }
    }
}

#[test]
fn a_loop_that_counts_in_an_atomic_is_never_cut_without_a_limit() {
    let counts = || {
        pair(Shared::publish, |shared| _ = shared.wait_while(|| (shared.other.count(1), true).1));
    };
    assert_eq!(limits(&exhaustive(), counts), [Limit::WaitingRounds]);
    all_policies().for_each(|options| assert_passes(&options, counts));
    let flushes_now_and_then = || {
        pair(Shared::publish, |shared| {
            let mut rounds = 0_usize;
            shared.wait_while(|| {
                rounds += 1;
                if rounds.is_multiple_of(2) {
                    shared.other.store(rounds, Relaxed);
                }
                true
            });
        });
    };
    assert_passes(&exhaustive(), flushes_now_and_then);
    assert_ne!(limits(&exhaustive(), flushes_now_and_then), []);
}

#[test]
fn work_with_hints_between_is_explored_in_full() {
    let work = |shared: &Shared| {
        for _ in 0..7 {
            shared.other.fetch_add(1, Relaxed);
            hint();
        }
    };
    let findings = search(&exhaustive(), move || pair(work, work));
    assert_eq!((findings.executions, findings.limits.len()), (3_432, 0), "14 choose 7");
    let long = || {
        let count = Atomic::new(0);
        while count.fetch_add(1, Relaxed) < 2_000 {
            hint();
        }
    };
    assert_passes(&exhaustive(), long);
}

#[test]
fn a_loop_that_polls_under_a_lock_ends() {
    let polls = || {
        let queue = Mutex::new(Vec::new());
        pair(
            |_| queue.lock().unwrap().push(1),
            |_| {
                while queue.lock().unwrap().pop().is_none() {
                    hint();
                }
            },
        );
    };
    all_policies().for_each(|options| assert_passes(&options, polls));
    let looks = || {
        let is_done = Mutex::new(false);
        pair(
            |_| *is_done.lock().unwrap() = true,
            |_| {
                while !*is_done.lock().unwrap() {
                    hint();
                }
            },
        );
    };
    assert_eq!(limits(&exhaustive(), looks), []);
}

#[test]
fn a_loop_that_writes_for_ever_is_a_livelock() {
    assert_finds(Livelock, &exhaustive(), || {
        let shared = Shared::default();
        shared.wait_while(|| flicker(&shared));
    });
    assert_finds(Livelock, &exhaustive(), || {
        let queue = Mutex::new(Vec::<u8>::new());
        while queue.lock().unwrap().pop().is_none() {
            hint();
        }
    });
}

#[test]
fn a_lock_that_swaps_is_complete() {
    let locks = |shared: &Shared| {
        while shared.flag.swap(1, Acquire) == 1 {
            hint();
        }
        shared.write();
        shared.flag.store(0, Release);
    };
    assert_eq!(limits(&exhaustive(), move || pair(locks, locks)), []);
    all_policies().for_each(|options| assert_passes(&options, move || pair(locks, locks)));
}

#[test]
fn a_thread_that_can_look_in_on_a_round_is_not_in_a_livelock() {
    let blinks = |shared: &Shared| {
        shared.wait_while(|| {
            shared.other.store(1, Release);
            shared.other.store(0, Release);
            true
        });
    };
    let looks = |shared: &Shared| {
        while shared.other.load(Acquire) == 0 {
            hint();
        }
        shared.publish();
    };
    assert_passes(&exhaustive(), move || pair(blinks, looks));
    assert_passes(&exhaustive(), || {
        let is_done = Mutex::new(false);
        let polls = |_: &Shared| {
            while let guard = is_done.lock().unwrap()
                && !*guard
            {
                hint();
            }
        };
        pair(|_| *is_done.lock().unwrap() = true, polls);
    });
}

#[test]
fn a_long_count_that_locks_is_not_called_a_livelock() {
    let polls = || {
        let is_done = Mutex::new(false);
        (0..100_000).take_while(|_| !*is_done.lock().unwrap()).for_each(|_| hint());
    };
    assert!(matches!(limits(&exhaustive(), polls)[..], [.., Limit::UndecidedLoop(_)]));
}
