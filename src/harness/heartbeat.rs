//! A sign of life from a search that takes long.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use ghostlin_hooks::guest;
use parking_lot::Mutex;

use super::{Run, Scenario};
use crate::explore::Failure;

const PAUSE: Duration = Duration::from_secs(15);

const STUCK: &str = "\nIf the structure is not ported and this call blocks, it has stopped the \
    engine: run the test with `cargo ghostlin test`.";

/// Says now and then what the search is doing, until it is dropped.
pub(super) struct Heartbeat {
    task: Arc<Mutex<String>>,
    _stop: Sender<()>,
}

impl Heartbeat {
    pub fn start() -> Self {
        let (task, (stop, stopped)) = (Arc::<Mutex<String>>::default(), mpsc::channel());
        let (shared, start) = (Arc::clone(&task), Instant::now());
        let name = thread::current().name().unwrap_or("a search").to_owned();
        let beat = move || {
            while stopped.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
                let (seconds, task) = (start.elapsed().as_secs(), shared.lock().clone());
                // A test's runner would hold `eprintln!` back until the test has ended.
                let _ = writeln!(io::stderr(), "ghostlin: {name}, after {seconds} s: {task}");
            }
        };
        // `ghostlin test` shows its own progress.
        if guest::budget().is_none() {
            let _ = thread::Builder::new().spawn(beat);
        }
        Self { task, _stop: stop }
    }

    pub fn set_task(&self, task: String) {
        *self.task.lock() = task;
    }

    /// Shows a failure at once, since a search for its remedies may be long.
    pub fn announce(&self, failure: &Failure) {
        self.set_task(format!("looking for remedies for this failure:\n{}", failure.summary()));
        if guest::budget().is_none() {
            eprintln!("{}", self.task.lock());
        }
    }

    /// The search has come to `scenario`.
    pub fn note(&self, total: &Run, scenario: &Scenario) {
        let (scenarios, executions) = (total.scenarios(), total.executions());
        let hint = if total.events() == 0 { STUCK } else { "" };
        self.set_task(format!(
            "{scenarios} scenarios and {executions} executions so far, now `{scenario}`{hint}"
        ));
    }
}
