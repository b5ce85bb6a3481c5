//! Explores one test, and says what was found.

#![allow(clippy::result_large_err, reason = "a search returns once")]

mod pass;
mod plan;

use ghostlin_engine::{LoopLimits, Strategy};

pub use self::pass::ENGINE_STEPS;
use self::pass::{End, Pass, TALLY, Token};
use self::plan::{Coverage, Plan, Stop};
use super::calls::Test;
use super::gate;
use super::memory::{Sharing, space};
use super::report::{Reporter, Resolve};
use super::run::{self, Ending, Fault, cost};
use super::watchdog;
use crate::protocol::{Outcome, Request, Violation};

const DIVERGED: &str = "the test does not do the same again on the same choices";

/// Gives `None` if the test drives the engine itself.
pub fn explore(request: &Request, test: Test, resolve: Resolve) -> Option<Outcome> {
    let budget = (request.budget * cost::SECOND as f64) as u64;
    let pass = Pass {
        test,
        ignores_leaks: request.ignores_leaks,
        early_timeouts: request.early_timeouts,
        strong_exchanges: request.strong_exchanges,
        is_traced: false,
        is_debugged: request.is_debugged,
        budget,
        last_start: u64::MAX,
    };
    let found = match request.replay.as_deref().map(str::parse) {
        None => Plan::new(pass).follow(),
        Some(Ok(token)) => replay(pass, &token),
        Some(Err(error)) => return Some(Outcome::unknown(error)),
    };
    if let Err((Ending::ReachedGhostlin, _)) = found {
        return None;
    }
    let mut outcome = TALLY.with(|tally| Outcome {
        executions: tally.executions,
        runs: tally.runs,
        output: String::from_utf8_lossy(&tally.output).into_owned(),
        ..Outcome::default()
    });
    // Only a traced run has the stacks and the steps that a report shows.
    let found = match found {
        Err((Ending::Fault(_), Some(token))) if request.replay.is_none() => {
            match replay(pass, &token) {
                again @ Err((Ending::Fault(_), _)) => again,
                _ => Err((Ending::Diverged, None)),
            }
        }
        found => found,
    };
    watchdog::watch(false);
    if let Err((Ending::Fault(Fault::Standstill { .. }), _)) = found {
        show_waiting_threads(request);
    }
    run::with(|run| {
        run.memory.undo();
        let mut reporter = Reporter::new(run, resolve, &request.workspace);
        for (what, place) in &run.unseen {
            outcome
                .unknown
                .push(format!("{what}{} is not modelled", reporter.location(&place.stack)));
        }
        match found {
            Ok(Coverage::Within(bounds)) => {
                outcome.bounds = bounds;
                outcome.bounds.extend(run.bounds.iter().map(ToString::to_string));
                if outcome.bounds.is_empty() {
                    outcome.executions = TALLY.with(|tally| tally.in_last_search);
                }
            }
            Ok(Coverage::Sample) if outcome.executions > 0 => outcome.is_sampled = true,
            Err((Ending::Diverged, _)) if request.replay.is_some() => {
                outcome.unknown.push("the token does not fit this test".to_owned());
            }
            Err((Ending::Diverged, _)) => outcome.unknown.push(DIVERGED.to_owned()),
            Err((Ending::Fault(fault), token)) => {
                let replay = token.map(|token| token.to_string());
                outcome.violation = Some(Violation { replay, ..reporter.violation(&fault) });
                outcome.output = String::from_utf8_lossy(&run.output).into_owned();
                outcome.executions += 1;
            }
            Err((Ending::Unmodelled(what, place), _)) => {
                outcome
                    .unknown
                    .push(format!("{what}{} is not modelled", reporter.location(&place.stack)));
            }
            Err((Ending::Outgrown, _)) => {
                outcome
                    .unknown
                    .push(format!("it has more than {} threads or 2^31 steps", space::MAX_THREADS));
            }
            _ => outcome.unknown.push(
                "no execution ended within the budget: the test is too long for it, or never ends"
                    .to_owned(),
            ),
        }
    });
    Some(outcome)
}

/// Makes one execution, traced.
fn replay(pass: Pass, token: &Token) -> Result<Coverage, Stop> {
    run::with(|run| run.memory.sharing = Sharing::All);
    let pass = Pass { is_traced: true, budget: u64::MAX, ..pass };
    let end = match token {
        Token::Engine(token) => {
            pass.on_engine(Strategy::Replay((**token).clone()), LoopLimits::default())
        }
        Token::Long(seed) => pass.on_long_runs([*seed].into_iter()),
    };
    match end {
        End::Stopped(ending, _) if ending.is_final() => Err((ending, Some(token.clone()))),
        End::Finished(limits) if !limits.iter().any(|limit| limit.ends_search()) => {
            Ok(Coverage::Within(vec!["one replayed execution".to_owned()]))
        }
        _ => Err((Ending::Diverged, None)),
    }
}

/// Stops a debugger in each of them in turn.
fn show_waiting_threads(request: &Request) {
    let waiting: Vec<_> = run::with(|run| run.unfinished().collect());
    for (_, frame) in waiting.into_iter().filter(|_| request.is_debugged) {
        // SAFETY: the thread has not run since the gate left its frame.
        unsafe { gate::stopped_by_ghostlin(frame) };
    }
}
