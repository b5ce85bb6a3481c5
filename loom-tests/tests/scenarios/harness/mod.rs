//! The public harness, as a user meets it.

mod audit;
mod commit_points;
mod generation;
mod load_buffering;
mod released_names;
mod roles;
mod runners;
mod specifications;

use std::collections::VecDeque;
use std::sync::Mutex;

use ghostlin::FaultKind;
use ghostlin::harness::{Arg, Harness, Sequential};

fn kind(harness: &Harness, scenario: &str) -> Option<FaultKind> {
    let run = harness.explore(scenario);
    assert!(run.failure().is_some() || run.is_complete(), "{run}");
    run.failure().map(|failure| failure.kind())
}

fn queue_model() -> Sequential<VecDeque<i64>> {
    Sequential::new(VecDeque::new())
        .call("push", |queue, value| queue.push_back(value))
        .call("pop", |queue, ()| queue.pop_front())
}

type Plain = Mutex<VecDeque<i64>>;

fn plain_queue(pop: impl Fn(&Plain) -> Option<i64> + Send + Sync + 'static) -> Harness {
    Harness::of(Plain::default, queue_model())
        .call("push", [Arg::Fresh], |queue, value| queue.lock().unwrap().push_back(value))
        .call("pop", [], move |queue, ()| pop(queue))
        .build()
}
