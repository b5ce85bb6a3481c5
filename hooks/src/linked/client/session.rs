//! Runs the test once as the host, and makes an outcome of how it ends.

use std::panic;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use ghostlin_engine::runtime;

use crate::linked::calls::Test;
use crate::linked::report::Resolve;
use crate::linked::{gate, run, watchdog};
use crate::protocol::{Outcome, Request, Violation};

pub(super) static SESSION: OnceLock<(Request, Resolve)> = OnceLock::new();

static TALLY: Mutex<Tally> =
    Mutex::new(Tally { executions: 0, runs: 0, announced: None, last_panic: None });

struct Tally {
    executions: u64,
    runs: u64,
    /// What the next panic stands for: a kind of fault, or no verdict.
    announced: Option<Option<String>>,
    /// What that said of the latest panic, and its message.
    last_panic: Option<(Option<Option<String>>, String)>,
}

fn tally() -> MutexGuard<'static, Tally> {
    TALLY.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn budget() -> Option<f64> {
    SESSION.get().map(|(request, _)| request.budget)
}

pub fn count(executions: u64, redundant: u64) {
    let mut tally = tally();
    tally.executions += executions;
    tally.runs += executions + redundant;
}

pub fn announce(kind: Option<String>) {
    tally().announced = Some(kind);
}

pub fn run_unexplored(request: &Request, test: Test, resolve: Resolve) -> Outcome {
    if request.replay.is_some() {
        return Outcome::unknown("a harness is replayed by the line of Rust that ends its report");
    }
    watchdog::watch(false);
    // SAFETY: no search is under way.
    run::with(|run| unsafe { run.clear() });
    SESSION.get_or_init(|| (request.clone(), resolve));
    keep_panics();

    let mut failure = None;
    test(&mut |reason| failure = Some(reason.to_owned()));
    let mut tally = tally();
    let (executions, runs) = (tally.executions, tally.runs);
    // Each exploration says in the output how far it went. Nothing else of the test was explored.
    let mut outcome = Outcome { executions, runs, is_sampled: true, ..Outcome::default() };
    let panic = tally.last_panic.take().filter(|_| failure.as_deref() == Some(""));
    let (announced, message) = match (panic, failure) {
        (Some(panic), _) => panic,
        (None, Some(reason)) => (None, reason),
        (None, None) if executions > 0 => return outcome,
        (None, None) => (Some(None), "it uses Ghostlin's own types, and explores nothing".into()),
    };
    match announced {
        Some(None) => outcome.unknown.push(message.trim_start_matches("unknown: ").to_owned()),
        kind => outcome.violation = Some(violation(kind.flatten(), &message)),
    }
    outcome
}

/// Takes a report apart again.
fn violation(kind: Option<String>, message: &str) -> Violation {
    let kind = kind.unwrap_or_else(|| "panic".to_owned());
    let message = message.strip_prefix(&format!("{kind}: ")).unwrap_or(message);
    let (reason, details) = message.split_once('\n').unwrap_or((message, ""));
    let replay = details.lines().find_map(|line| line.strip_prefix("replay: ")).map(Into::into);
    Violation { kind, reason: reason.to_owned(), details: details.to_owned(), replay }
}

/// The host's own panics go into the outcome, and are not printed.
fn keep_panics() {
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if gate::is_guest() || runtime::is_exploring() {
            return previous(info);
        }
        let message = info.payload_as_str().unwrap_or("a value that is not text");
        let mut tally = tally();
        let announced = tally.announced.take();
        let at = info.location().filter(|_| announced.is_none());
        let message = format!("{message}{}", at.map(|at| format!("\nat {at}")).unwrap_or_default());
        tally.last_panic = Some((announced, message));
    }));
}
