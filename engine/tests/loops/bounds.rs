//! What a bound on schedules must cover, because loom finds it within the same bound.

use std::sync::atomic::Ordering::*;

use ghostlin_engine::FaultKind::{DataRace, Panic};
use ghostlin_engine::runtime::{self, Pause};
use ghostlin_engine::{Limit, Options, Reduction, Strategy, primitives};

use crate::support::*;

fn bounded(bound: u32) -> [Options; 2] {
    let options = with(Strategy::Schedules(bound));
    [options.clone(), without(Reduction::Interleavings, options)]
}

#[test]
fn a_store_hides_no_other_that_its_thread_did_not_know_of() {
    let program = || {
        let (word, mut was_undisturbed) = (Atomic::new(0), false);
        let keeps = |value| (word.store(value, SeqCst), word.load(SeqCst) == value).1;
        pair(|_| was_undisturbed = (1..=3).all(keeps), |_| word.store(9, SeqCst));
        assert!(!(was_undisturbed && word.load(SeqCst) == 9));
    };
    bounded(0).iter().for_each(|options| _ = assert_finds(Panic, options, program));
}

#[test]
fn a_thread_that_is_about_to_block_can_take_the_turn_after_a_yield() {
    let program = || {
        let (order, unrelated) = (Mutex::new(Vec::new()), Atomic::new(0));
        primitives::scope(|scope| {
            spawn(scope, || drop(order.try_lock().map(|mut order| order.push(1))));
            spawn(scope, || {
                let mut order = order.lock().unwrap();
                hint();
                order.push(2);
            });
            unrelated.store(1, SeqCst);
            order.lock().unwrap().push(0);
        });
        assert_ne!(order.into_inner().unwrap(), [2, 1, 0]);
    };
    bounded(1).iter().for_each(|options| _ = assert_finds(Panic, options, program));
}

#[test]
fn a_loop_counts_down_while_another_thread_works_and_yields() {
    let program = |steps: usize, rounds: usize| {
        move || {
            let writer = |shared: &Shared| {
                (0..steps).for_each(|step| (shared.other.store(step, Relaxed), hint()).1);
                shared.publish();
            };
            pair(writer, |shared| (shared.wait_for(rounds), shared.write()).1);
        }
    };
    for options in bounded(0) {
        assert_finds(DataRace, &options, program(8, 6));
        assert_finds(DataRace, &options, program(40, 30));
        // A fair schedule lets the writer finish first.
        assert_passes(&options, program(3, 30));
    }
}

#[test]
fn threads_that_work_and_yield_may_keep_a_third_waiting() {
    let program = || {
        let count = Atomic::new(0);
        let work = || (0..6).for_each(|_| (count.fetch_add(1, Relaxed), hint()).1);
        primitives::scope(|scope| {
            (0..2).for_each(|_| spawn(scope, work));
            spawn(scope, || assert_ne!(count.fetch_add(0, Relaxed), 11));
        });
    };
    bounded(0).iter().for_each(|options| _ = assert_finds(Panic, options, program));
}

#[test]
fn a_join_waits_for_its_thread_when_exploration_starts_late() {
    for mut options in bounded(2) {
        options.settings.explores_from_start = false;
        let program = || {
            let count = Atomic::new(0);
            runtime::pause(None);
            pair(|_| _ = count.fetch_add(1, SeqCst), |_| ());
            assert_eq!(count.load(SeqCst), 1);
            runtime::pause(Some(Pause::ForNow));
            pair(|_| _ = count.fetch_add(1, SeqCst), |_| runtime::pause(None));
            assert_eq!(count.load(SeqCst), 2);
        };
        assert!(limits(&options, program).iter().all(|&limit| limit == Limit::Unexplored));
    }
}

#[test]
fn the_hints_of_a_backoff_end_one_turn() {
    let backoff = |longest: u32| {
        move || {
            let wait = move |shared: &Shared| {
                let mut pause = 0;
                while !shared.is_raised() {
                    (0..longest.min(1 << pause.min(8))).for_each(|_| hint());
                    pause += 1;
                }
            };
            let shared = Shared::default();
            primitives::scope(|scope| {
                (0..2).for_each(|_| spawn(scope, || wait(&shared)));
                hint();
                shared.publish();
            });
        }
    };
    let [short, long] = [1, 256].map(|it| search(&with(Strategy::Schedules(2)), backoff(it)));
    assert!(long.failure.is_none() && long.limits.contains(&Limit::Backoff), "{:?}", long.limits);
    assert!(!short.limits.contains(&Limit::Backoff));
    assert_eq!(long.executions, short.executions);
}

#[test]
fn each_order_of_two_fences_is_within_the_bound() {
    let program = || {
        let (mut saw_flag, mut saw_other) = (false, false);
        let announce = |own: &Atomic, theirs: &Atomic| {
            own.store(1, Relaxed);
            runtime::fence(SeqCst, std::panic::Location::caller());
            theirs.load(Relaxed) == 1
        };
        pair(
            |it| saw_other = announce(&it.flag, &it.other),
            |it| saw_flag = announce(&it.other, &it.flag),
        );
        (saw_flag, saw_other)
    };
    for options in bounded(2) {
        assert_passes(&options, move || assert_ne!(program(), (false, false)));
        for outcome in [(false, true), (true, false), (true, true)] {
            assert_finds(Panic, &options, move || assert_ne!(program(), outcome));
        }
    }
}
