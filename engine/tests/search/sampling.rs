//! Searches that leave executions out by design, and the replay of what they find.

use ghostlin_engine::Strategy;

use crate::support::*;

/// Gives whether the search finds a failure, which its token must then make again.
fn finds(strategy: Strategy, bodies: &[Body]) -> bool {
    let mut options = options(strategy);
    let Some(found) = search(&options, side_by_side(bodies)).failure else { return false };
    options.replay(found.replay.as_ref().unwrap().to_string().parse().unwrap());
    let again = search(&options, side_by_side(bodies));
    let steps = |failure: &ghostlin_engine::Failed<_>| format!("{:?}", failure.interleaving);
    assert_eq!((again.executions, again.failure.as_ref().map(steps)), (1, Some(steps(&found))));
    true
}

#[test]
fn a_bound_and_random_runs_find_a_fault_that_takes_one_preemption() {
    // A stale read cannot stand in for the preemption: the other update must come in between.
    let twice: Body = |it| assert_eq!(it.x.fetch_add(1, Relaxed) + 1, it.x.fetch_add(1, Relaxed));
    let bodies = [twice, |it| _ = it.x.fetch_add(10, Relaxed)];
    for bounded in [Strategy::Preemptions, Strategy::Schedules] {
        assert!(!finds(bounded(0), &bodies) && finds(bounded(1), &bodies));
    }
    assert!(finds(Strategy::Random { seed: 7, runs: 500 }, &bodies));
}

#[test]
fn pct_finds_a_fault_of_its_depth() {
    // The reader must see the middle value, and so hear from the writer once.
    let writer: Body = |it| (1..=20).for_each(|value| it.x.store(value, Relaxed));
    let bodies = [writer, |it| assert_ne!(it.x.load(Relaxed), 13)];
    assert!(!finds(Strategy::Pct { seed: 1, runs: 500, depth: 0 }, &bodies));
    assert!(finds(Strategy::Pct { seed: 1, runs: 2_000, depth: 1 }, &bodies));
}
