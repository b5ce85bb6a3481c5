//! Recording on real threads, as a user would.

use std::thread;

use ghostlin::{Instrumented, MpmcQueue, Recorded, SegQueue, TurnSequencer, Verdict};

const THREADS: usize = 3;
const ROUNDS: usize = 200;

/// Makes `calls` recorded calls in each round of each thread.
fn assert_recorded<S: Sync>(create: fn() -> S, calls: usize, round: impl Fn(&S, usize) + Sync) {
    let recorded = Recorded::with(create);
    thread::scope(|scope| {
        for first in 0..THREADS {
            let (structure, round) = (&*recorded, &round);
            let steps = (first..THREADS * ROUNDS).step_by(THREADS);
            scope.spawn(move || steps.for_each(|step| round(structure, step)));
        }
    });
    let checked = recorded.check().unwrap();
    assert_eq!(checked.verdict(), Verdict::Linearizable, "{checked}");
    assert_eq!(checked.report().placements().searches, 0);
    assert_eq!(checked.history().len(), calls * THREADS * ROUNDS);
}

#[test]
fn seg_queue() {
    assert_recorded(SegQueue::<_, Instrumented>::with_backend, 3, |queue, step| {
        queue.push(step.to_string());
        assert!((1..=THREADS).contains(&queue.len()));
        assert!(queue.pop().is_some());
    });
}

#[test]
fn mpmc_queue() {
    let create = || MpmcQueue::<_, Instrumented>::with_backend(2);
    assert_recorded(create, 3, |queue, step| {
        queue.push_blocking(step.to_string());
        assert!(!queue.is_empty());
        queue.pop_blocking();
    });
}

#[test]
fn turn_sequencer() {
    assert_recorded(
        || TurnSequencer::<Instrumented>::with_backend(0),
        2,
        |turns, turn| {
            turns.wait_for_turn(turn);
            turns.complete_turn(turn);
        },
    );
}
