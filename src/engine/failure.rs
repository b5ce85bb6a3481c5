//! A failed execution, and how it is shown.

use std::fmt;

use super::Replay;
use super::fault::{Fault, FaultKind};
use crate::ghost::CheckedObject;

/// One line of an interleaving.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub number: usize,
    pub thread: usize,
    pub label: Option<u32>,
    pub place: String,
    pub action: String,
    /// For a read: the step that wrote its value, unless that is the initial one.
    pub read_from: Option<Option<usize>>,
    pub stale: bool,
    /// The length of the loop that ends here, and how many more rounds it made.
    pub repeats: Option<(usize, usize)>,
}

/// What a harness knows about a failure and an engine does not.
#[derive(Clone, Debug, Default)]
pub(crate) struct Context {
    pub scenario: String,
    /// By the engine's thread number.
    pub threads: Vec<String>,
    /// By label.
    pub operations: Vec<String>,
}

/// An execution that went wrong. `Display` gives the whole report.
#[derive(Clone)]
pub struct Failure {
    fault: Fault,
    pub(crate) object: Option<std::sync::Arc<CheckedObject>>,
    pub(crate) steps: Vec<Step>,
    pub(crate) replay: Option<Replay>,
    pub(crate) context: Option<Box<Context>>,
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self { fault, object: None, steps: Vec::new(), replay: None, context: None }
    }
}

impl From<CheckedObject> for Failure {
    fn from(object: CheckedObject) -> Self {
        let reason = object.report().reason().unwrap_or("no order explains the history");
        let fault = Fault::new(FaultKind::NotLinearizable, reason);
        Self { object: Some(object.into()), ..fault.into() }
    }
}

impl Failure {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> FaultKind {
        self.fault.kind
    }

    /// Why, in a sentence.
    pub fn reason(&self) -> &str {
        &self.fault.reason
    }

    /// The scenario, if a harness ran one.
    pub fn scenario(&self) -> Option<&str> {
        Some(&self.context.as_ref()?.scenario)
    }

    /// The history that is not linearizable, with the checker's report.
    pub fn object(&self) -> Option<&CheckedObject> {
        self.object.as_deref()
    }

    /// The token for [`Explorer::replay`](super::Explorer::replay). Only the views engine has them.
    pub fn replay(&self) -> Option<&Replay> {
        self.replay.as_ref()
    }

    fn heading(&self, step: &Step) -> String {
        let context = self.context.as_ref();
        let thread = context.and_then(|context| context.threads.get(step.thread).cloned());
        let thread = thread.unwrap_or_else(|| format!("thread {}", step.thread));
        match context.zip(step.label) {
            Some((context, label)) => format!("{thread}: {}", context.operations[label as usize]),
            None => thread,
        }
    }

    fn write_interleaving(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_STEPS: usize = 200;
        let shown = &self.steps[..self.steps.len().min(MOST_STEPS)];
        let width = shown.iter().map(|step| step.place.len()).max().unwrap_or(0);
        write!(f, "\n\ninterleaving:")?;
        let mut last = None;
        for step in shown {
            if last.replace((step.thread, step.label)) != last {
                write!(f, "\n  {}", self.heading(step))?;
            }
            write!(f, "\n  {:>4}  {:width$}  {}", step.number, step.place, step.action)?;
            let stale = if step.stale { ", STALE" } else { "" };
            match step.read_from {
                Some(Some(writer)) => write!(f, "  (from {writer}{stale})")?,
                Some(None) => write!(f, "  (initial{stale})")?,
                None => {}
            }
            if let Some((length, rounds)) = step.repeats {
                write!(f, "\n        ... {rounds} more rounds of the last {length}")?;
            }
        }
        match self.steps.len() - shown.len() {
            0 => Ok(()),
            hidden => write!(f, "\n        ... and {hidden} more lines"),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind(), self.reason())?;
        if let Some(scenario) = self.scenario() {
            write!(f, "\nscenario: {scenario}")?;
        }
        // The checker's first line is the reason again.
        if let Some((_, table)) =
            self.object().map(ToString::to_string).unwrap_or_default().split_once('\n')
        {
            write!(f, "\n{}", table.trim_end())?;
        }
        if !self.steps.is_empty() {
            self.write_interleaving(f)?;
        }
        match (&self.replay, self.scenario()) {
            (Some(token), Some(scenario)) => {
                write!(f, "\n\nreplay: harness.replay({scenario:?}, \"{token}\")")
            }
            (Some(token), None) => {
                write!(f, "\n\nreplay: Explorer::new().replay(\"{token}\".parse()?)")
            }
            (None, _) => Ok(()),
        }
    }
}

/// The same as `Display`, so that `unwrap` prints the report.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failure {}
