//! Loops that only read.

use std::hint::black_box;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::*;
use std::time::{Duration, Instant};

use ghostlin_engine::FaultKind::{DataRace, Deadlock, Panic};
use ghostlin_engine::primitives::{Explored, thread};
use ghostlin_engine::{Limit, Strategy};

use crate::support::*;

fn after(wait: impl Fn(&Shared) + Clone + Send + Sync + 'static) -> impl Program {
    move || pair(Shared::publish, |shared| (wait(shared), shared.write()).1)
}

#[test]
fn a_loop_whose_state_repeats_is_cut_with_no_limit() {
    let reads_a_cell = || {
        let constant = Shared::default();
        pair(Shared::publish, |shared| _ = shared.wait_while(|| (constant.read(), true).1));
    };
    let has_a_fence = |shared: &Shared| {
        let fence = || ghostlin_engine::runtime::fence(SeqCst, std::panic::Location::caller());
        shared.wait_while(|| (fence(), true).1);
    };
    for options in all_policies() {
        assert_eq!(limits(&options, after(Shared::wait)), [], "{:?}", options.strategy);
        assert_eq!(limits(&options, after(has_a_fence)), [], "{:?}", options.strategy);
        assert_eq!(limits(&options, reads_a_cell), [], "{:?}", options.strategy);
    }
}

#[test]
fn a_loop_that_gives_up_reaches_its_fallback() {
    for options in unfair_policies() {
        for rounds in [1, 3, 200, 1_000] {
            assert_finds(DataRace, &options, after(move |shared| _ = shared.wait_for(rounds)));
        }
    }
}

#[test]
fn a_fallback_that_waits_at_other_lines_is_explored() {
    let slow_path = |shared: &Shared| {
        if !shared.wait_for(3) {
            while shared.flag.load(Relaxed) == 0 {
                hint();
            }
        }
    };
    let parks = || {
        let waiter = thread::current::<Explored>();
        let waker = move |shared: &Shared| {
            shared.publish();
            if shared.other.load(Acquire) == 1 {
                waiter.unpark();
            }
        };
        pair(waker, |shared| {
            if !shared.wait_for(200) {
                shared.other.store(1, Release);
                thread::park::<Explored>();
            }
        });
    };
    for options in unfair_policies() {
        assert_finds(DataRace, &options, after(slow_path));
    }
    assert_finds(Deadlock, &exhaustive(), parks);
}

#[test]
fn a_check_in_every_nth_round_is_explored() {
    for period in [2, 4, 100] {
        assert_finds(DataRace, &exhaustive(), move || {
            let writer = |shared: &Shared| (shared.other.store(1, Release), shared.publish()).1;
            pair(writer, |shared| {
                let mut rounds = 1..;
                shared.wait_while(|| {
                    rounds.next().unwrap() % period != 0 || shared.other.load(Acquire) == 0
                });
                shared.write();
            });
        });
    }
}

#[test]
fn the_same_lines_may_wait_in_one_call_and_give_up_in_another() {
    assert_finds(DataRace, &exhaustive(), || {
        let first = Shared::default();
        pair(
            |shared| (first.publish(), shared.publish()).1,
            |shared| {
                first.wait_for(black_box(usize::MAX));
                shared.wait_for(black_box(50));
                shared.write();
            },
        );
    });
}

#[test]
fn steps_before_a_loop_do_not_shorten_it() {
    let mut options = exhaustive();
    options.settings.max_events = 2_000;
    assert_finds(DataRace, &options, || {
        let unrelated = Atomic::new(0);
        (0..1_900).for_each(|value| unrelated.store(value, Relaxed));
        after(|shared| _ = shared.wait_for(500))();
    });
}

#[test]
fn a_count_off_the_stack_is_found_by_the_probe() {
    assert_finds(
        DataRace,
        &exhaustive(),
        after(|shared| {
            let left = black_box(Box::into_raw(Box::new(300)));
            // SAFETY: the box is live, and this thread's.
            shared.wait_while(|| unsafe { (left.write_volatile(*left - 1), *left > 0).1 });
            // SAFETY: it is not used again.
            drop(unsafe { Box::from_raw(left) });
        }),
    );
    let counts_in_its_parent = || {
        let mut rounds = 0_u64;
        let count = black_box(&mut rounds);
        pair(|shared| _ = shared.wait_while(|| (*count += 1, true).1), Shared::publish);
    };
    assert_eq!(limits(&exhaustive(), counts_in_its_parent), [Limit::SpinLimit(1_024)]);
}

#[test]
fn a_loop_that_watches_the_clock_is_not_complete() {
    let patient = |shared: &Shared| {
        let start = Instant::now();
        shared.wait_while(|| start.elapsed() < Duration::from_secs(60));
    };
    assert_eq!(limits(&exhaustive(), after(patient)), [Limit::SpinLimit(1_024)]);
}

/// It fails only if the loop is left after exactly five rounds.
fn minds_its_count() {
    pair(Shared::publish, |shared| {
        let mut rounds = 0_u64;
        shared.wait_while(|| (rounds += 1, true).1);
        assert_ne!(rounds, 5);
    });
}

#[test]
fn a_loop_that_counts_is_unrolled_as_far_as_asked_and_is_bounded() {
    let mut options = exhaustive();
    assert_eq!(limits(&options, minds_its_count), [Limit::SpinLimit(1_024)]);
    options.settings.loops.unroll = 5;
    assert_finds(Panic, &options, minds_its_count);
}

#[test]
fn a_backoff_is_complete_once_it_is_unrolled_to_its_longest_pause() {
    let program = after(|shared| {
        let mut step = 0_u32;
        shared.wait_while(|| {
            (0..1 << step).for_each(|_| hint());
            step = (step + 1).min(6);
            true
        });
    });
    let mut options = exhaustive();
    assert_eq!(limits(&options, program.clone()), [Limit::SpinLimit(1_024)]);
    options.settings.loops.unroll = 10;
    assert_eq!(limits(&options, program), []);
}

#[test]
fn a_count_past_the_spin_limit_is_named_and_can_be_reached() {
    let (mut options, program) = (exhaustive(), after(|shared| _ = shared.wait_for(5_000)));
    assert_eq!(limits(&options, program.clone()), [Limit::SpinLimit(1_024)]);
    options.settings.loops.spin_limit = 10_000;
    assert_finds(DataRace, &options, program);
}

#[test]
fn a_loop_that_ends_by_a_count_or_by_the_clock_is_no_deadlock() {
    let by_the_clock = || {
        let start = Instant::now();
        Shared::default().wait_while(|| start.elapsed() < Duration::from_millis(2));
    };
    for mut options in all_policies() {
        if let Strategy::Random { runs, .. } | Strategy::Pct { runs, .. } = &mut options.strategy {
            *runs = 2;
        }
        for rounds in [200, 100_000] {
            assert_passes(&options, move || assert!(!Shared::default().wait_for(rounds)));
        }
    }
    assert_passes(&exhaustive(), by_the_clock);
}

#[test]
fn a_loop_that_nobody_ends_is_a_deadlock_only_if_its_state_repeats() {
    for options in all_policies() {
        assert_finds(Deadlock, &options, || pair(|_| (), Shared::wait));
    }
    let counts = || _ = Shared::default().wait_for(black_box(usize::MAX));
    let limits = limits(&exhaustive(), counts);
    assert!(matches!(limits[..], [.., Limit::UndecidedLoop(_)]), "{limits:?}");
}

#[test]
fn a_hint_lets_another_thread_run() {
    let waits_on_std = || {
        let is_done = AtomicBool::new(false);
        pair(
            |_| is_done.store(true, SeqCst),
            |_| {
                while !is_done.load(SeqCst) {
                    hint();
                }
            },
        );
    };
    all_policies().for_each(|options| assert_passes(&options, waits_on_std));
    assert_finds(Panic, &exhaustive(), || {
        let is_inside = AtomicBool::new(false);
        let section = |_: &Shared| {
            assert!(!is_inside.swap(true, SeqCst));
            hint();
            is_inside.store(false, SeqCst);
        };
        pair(section, section);
    });
}

#[test]
fn what_follows_two_loops_that_give_up_is_explored_in_both_orders() {
    for rounds in [4, 50] {
        for first in [0, 1] {
            assert_finds(Panic, &exhaustive(), move || {
                let mut results = [None, None];
                let side = |shared: &Shared| {
                    let is_raised =
                        (0..rounds).any(|_| shared.flag.load(Relaxed) > 0 || (hint(), false).1);
                    let old = shared.flag.fetch_add(1, Relaxed);
                    (!is_raised).then_some(old)
                };
                let [own, other] = &mut results;
                pair(|shared| *other = side(shared), |shared| *own = side(shared));
                assert_ne!(results, [Some(first), Some(1 - first)]);
            });
        }
    }
}
