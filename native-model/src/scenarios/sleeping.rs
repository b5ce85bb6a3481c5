//! The real patience, locks and parking, under the turn sequencer and the bounded queue.

use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::{Scenario, race, spawn};
use crate::host::time::TICK;
use crate::queue::mpmc::MpmcQueue;
use crate::queue::turn_sequencer::TurnSequencer;

/// The first sleep ends early, and the second with the time up.
const TIMEOUT: Duration = TICK.saturating_mul(2);

const TURN: Scenario = Scenario(|| {
    race(&Rc::new(TurnSequencer::new()), |it| it.complete_turn(0), |it| it.wait_for_turn(1));
});

#[test]
fn a_turn_wakes_its_sleeper() {
    TURN.passes();
    TURN.catches("the last look is outside the lock", "deadlock");
}

/// All words share one room here.
#[test]
fn sleepers_for_other_turns_and_other_words_stay_in_line() {
    Scenario(|| {
        let both = Rc::new([TurnSequencer::new(), TurnSequencer::new()]);
        let other = spawn(&both, |[_, other]| other.wait_for_turn(1));
        let complete = |[turns, other]: &[TurnSequencer; 2]| {
            (0..2).for_each(|turn| turns.complete_turn(turn));
            other.complete_turn(0);
        };
        race(&both, complete, |[turns, _]| turns.wait_for_turn(2));
        other.join().unwrap();
    })
    .passes();
}

const POP: Scenario = Scenario(|| {
    let results = race(&Rc::new(MpmcQueue::new(1)), |it| it.push(1), MpmcQueue::pop_blocking);
    assert_eq!(results, (Ok(()), 1));
});

#[test]
fn a_push_serves_a_sleeping_pop() {
    POP.passes();
    POP.catches("the look for sleepers is relaxed", "deadlock");
    POP.catches("any return from park is a wake-up", "data race");
}

#[test]
fn both_sides_sleep_in_turn() {
    Scenario(|| {
        let push_two = |queue: &MpmcQueue<_>| (1..=2).for_each(|value| queue.push_blocking(value));
        let pop_two = |queue: &MpmcQueue<_>| [queue.pop_blocking(), queue.pop_blocking()];
        assert_eq!(race(&Rc::new(MpmcQueue::new(1)), push_two, pop_two).1, [1, 2]);
    })
    .passes();
}

/// Whether a timed call has failed in some execution, and whether it has succeeded in some.
struct Endings([AtomicBool; 2]);

impl Endings {
    const fn new() -> Self {
        Self([const { AtomicBool::new(false) }; 2])
    }

    fn note(&self, succeeded: bool) {
        self.0[usize::from(succeeded)].store(true, Relaxed);
    }

    fn has_both(&self) -> bool {
        self.0.iter().all(|seen| seen.load(Relaxed))
    }
}

#[test]
fn a_timed_push_is_served_or_keeps_its_value() {
    static ENDINGS: Endings = Endings::new();
    Scenario(|| {
        let queue = Rc::new(MpmcQueue::new(1));
        queue.push_blocking(1);
        let (popped, pushed) = race(&queue, MpmcQueue::pop, |it| it.push_timeout(2, TIMEOUT));
        assert_eq!(popped, Some(1));
        assert!(matches!((pushed, queue.pop()), (Ok(()), Some(2)) | (Err(2), None)));
        ENDINGS.note(pushed.is_ok());
    })
    .passes();
    assert!(ENDINGS.has_both());
}

#[test]
fn a_sleeper_that_times_out_takes_no_other_out_of_line() {
    static ENDINGS: Endings = Endings::new();
    Scenario(|| {
        let turns = Rc::new(TurnSequencer::new());
        let patient = spawn(&turns, |turns| turns.wait_for_turn(1));
        let hasty = |turns: &TurnSequencer| turns.wait_for_turn_timeout(1, TICK);
        ENDINGS.note(race(&turns, |turns| turns.complete_turn(0), hasty).1);
        patient.join().unwrap();
    })
    .passes();
    assert!(ENDINGS.has_both());
}
