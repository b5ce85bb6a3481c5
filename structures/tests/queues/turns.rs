//! `TurnSequencer` and `SpscQueue`.

use std::panic::catch_unwind;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use ghostlin_structures::{SpscQueue, TurnSequencer};

use crate::{check_transfer, polling};

#[test]
fn threads_take_turns_across_both_wraps() {
    const THREADS: usize = 4;
    let count = 1_000;
    for first in [0, usize::MAX / 2 - 5, usize::MAX - 5] {
        let (turns, order) = (&TurnSequencer::starting_at(first), &Mutex::new(Vec::new()));
        thread::scope(|scope| {
            for thread in 0..THREADS {
                scope.spawn(move || {
                    for step in (thread..count).step_by(THREADS) {
                        turns.wait_for_turn(first.wrapping_add(step));
                        order.try_lock().expect("turns do not overlap").push(step);
                        turns.complete_turn(first.wrapping_add(step));
                    }
                });
            }
        });
        assert!(order.lock().unwrap().iter().copied().eq(0..count));
        assert_eq!(turns.current_turn(), first.wrapping_add(count) & (usize::MAX / 2));
    }
}

#[test]
fn a_past_turn_needs_no_wait_and_a_future_one_times_out() {
    let turns = TurnSequencer::starting_at(5);
    let reached = [4, 5, 6].map(|turn| turns.wait_for_turn_timeout(turn, Duration::from_millis(5)));
    assert_eq!(reached, [true, true, false]);
    turns.complete_turn(5);
    assert!(turns.wait_for_turn_timeout(6, Duration::MAX));
}

#[test]
fn completing_the_wrong_turn_panics_and_changes_nothing() {
    let turns = TurnSequencer::starting_at(5);
    let panic = catch_unwind(|| turns.complete_turn(7)).unwrap_err();
    assert_eq!(panic.downcast_ref::<String>().unwrap(), "cannot complete turn 7 during turn 5");
    assert_eq!(turns.current_turn(), 5);
}

#[test]
fn a_single_slot_passes_values_in_order() {
    let mut queue = SpscQueue::new();
    let (producer, consumer) = queue.split();
    let (producer, consumer) = (Mutex::new(producer), Mutex::new(consumer));
    let push = |value| {
        let mut producer = producer.lock().unwrap();
        producer.push(value).unwrap_or_else(|value| producer.push_blocking(value));
    };
    let pop = || match fastrand::bool() {
        true => consumer.lock().unwrap().pop_blocking(),
        false => polling(|| consumer.lock().unwrap().pop()),
    };
    check_transfer(1, 2_000, push, pop);
}

#[test]
#[cfg(target_os = "linux")]
fn blocked_threads_sleep() {
    let turns = TurnSequencer::new();
    crate::check_sleeps(
        || turns.wait_for_turn(2),
        || (0..2).for_each(|turn| turns.complete_turn(turn)),
    );
    let mut queue = SpscQueue::new();
    let (mut producer, mut consumer) = queue.split();
    crate::check_sleeps(|| assert_eq!(consumer.pop_blocking(), 1), || producer.push_blocking(1));
}
