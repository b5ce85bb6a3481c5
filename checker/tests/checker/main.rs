//! The checker's tests, in one binary.

mod brute_force;
mod explanations;
mod formats;
mod fuzz;
mod jepsen;
mod long_histories;
mod models;
mod rules;
mod stream;
mod stream_models;
mod support;

use ghostlin_checker::{History, Operation, Options, Report, Value, check};

/// Scales the seeded tests: `GHOSTLIN_SEEDS=100` runs a hundred times as many cases.
fn rounds(usual: u64) -> u64 {
    usual * std::env::var("GHOSTLIN_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}

fn report(history: &History) -> Report {
    check(history, &Options::default()).unwrap()
}

/// A real-time history from lines like `0 push 1 -> null @ 2 5`. Without `->` it is pending.
fn timed(model: &str, lines: &[&str]) -> History {
    let mut history = History::new(model);
    for line in lines {
        let (operation, times) = line.split_once(" @ ").unwrap();
        let (call, result) = operation
            .split_once(" -> ")
            .map_or((operation, None), |(call, result)| (call, Some(result)));
        let words: Vec<&str> = call.split(' ').collect();
        let args: Vec<Value> = words[2..].iter().map(|arg| arg.parse().unwrap()).collect();
        let times: Vec<u64> = times.split(' ').map(|time| time.parse().unwrap()).collect();
        let operation = Operation::new(words[0].parse().unwrap(), words[1], &args)
            .times(times[0], times[times.len() - 1]);
        let operation = result
            .into_iter()
            .fold(operation, |operation, result| operation.returning(result.parse().unwrap()));
        history.push(operation).unwrap();
    }
    history
}
