//! Patience, locks and parking, under the turn sequencer and the bounded queue.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use ghostlin_structures::{MpmcQueue, TurnSequencer};

use crate::race;

const TIMEOUT: Duration = Duration::from_millis(1);

#[test]
fn a_turn_wakes_its_sleeper() {
    let turns = Arc::new(TurnSequencer::new());
    race(&turns, |it| it.complete_turn(0), |it| it.wait_for_turn(1));
    assert_eq!(turns.current_turn(), 1);
}

/// All words share one room here.
#[test]
fn sleepers_for_other_turns_and_other_words_stay_in_line() {
    let both = Arc::new([TurnSequencer::new(), TurnSequencer::new()]);
    let theirs = Arc::clone(&both);
    let other = thread::spawn(move || theirs[1].wait_for_turn(1));
    let complete = |[turns, other]: &[TurnSequencer; 2]| {
        (0..2).for_each(|turn| turns.complete_turn(turn));
        other.complete_turn(0);
    };
    let wait = |[turns, _]: &[TurnSequencer; 2]| (turns.wait_for_turn(2), turns.current_turn()).1;
    assert_eq!(race(&both, complete, wait).1, 2);
    other.join().unwrap();
}

#[test]
fn a_push_serves_a_sleeping_pop() {
    let results = race(&Arc::new(MpmcQueue::new(1)), |it| it.push(1), MpmcQueue::pop_blocking);
    assert_eq!(results, (Ok(()), 1));
}

#[test]
fn a_stray_unpark_ends_no_sleep() {
    let pop = |queue: &MpmcQueue<u8>| (thread::current().unpark(), queue.pop_blocking()).1;
    assert_eq!(race(&Arc::new(MpmcQueue::new(1)), |it| it.push(1), pop), (Ok(()), 1));
}

#[test]
fn both_sides_sleep_in_turn() {
    let push_two = |queue: &MpmcQueue<_>| (1..=2).for_each(|value| queue.push_blocking(value));
    let pop_two = |queue: &MpmcQueue<_>| [queue.pop_blocking(), queue.pop_blocking()];
    assert_eq!(race(&Arc::new(MpmcQueue::new(1)), push_two, pop_two).1, [1, 2]);
}

#[test]
fn a_timed_push_is_served_or_keeps_its_value() {
    let queue = Arc::new(MpmcQueue::new(1));
    queue.push_blocking(1);
    let (popped, pushed) = race(&queue, MpmcQueue::pop, |it| it.push_timeout(2, TIMEOUT));
    assert_eq!(popped, Some(1));
    assert!(matches!((pushed, queue.pop()), (Ok(()), Some(2)) | (Err(2), None)));
}

#[test]
fn a_sleeper_that_times_out_takes_no_other_out_of_line() {
    let turns = Arc::new(TurnSequencer::new());
    let theirs = Arc::clone(&turns);
    let patient = thread::spawn(move || (theirs.wait_for_turn(1), theirs.current_turn()).1);
    race(&turns, |it| it.complete_turn(0), |it| it.wait_for_turn_timeout(1, TIMEOUT));
    assert_eq!(patient.join().unwrap(), 1);
}
