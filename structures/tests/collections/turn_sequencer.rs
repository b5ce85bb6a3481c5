use std::panic::catch_unwind;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use ghostlin_structures::TurnSequencer;

use crate::support::describe;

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
#[cfg(target_os = "linux")]
fn blocked_threads_sleep() {
    let turns = TurnSequencer::new();
    crate::support::check_sleeps(
        || turns.wait_for_turn(2),
        || (0..2).for_each(|turn| turns.complete_turn(turn)),
    );
}

#[test]
fn it_has_every_auto_trait() {
    assert_eq!(describe(TurnSequencer::default()), "TurnSequencer { .. }");
}

#[test]
fn it_carries_no_ghost_state() {
    assert_eq!(size_of::<TurnSequencer>(), size_of::<usize>());
}

#[test]
#[cfg(target_os = "linux")]
fn a_turn_wakes_only_those_who_wait_for_it() {
    use crate::support::Sleeper;

    let turns = &TurnSequencer::new();
    thread::scope(|scope| {
        let [late, early] =
            [9, 2].map(|turn| Sleeper::new(scope, move || turns.wait_for_turn(turn)));
        let before = late.sleeps();
        (0..2).for_each(|turn| turns.complete_turn(turn));
        early.join();
        (2..8).for_each(|turn| turns.complete_turn(turn));
        let after = late.sleeps();
        turns.complete_turn(8);
        assert_eq!(before, after);
    });
}
