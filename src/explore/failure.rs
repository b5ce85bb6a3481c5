//! A failed execution, and how it is shown.

use std::fmt;

use ghostlin_engine::report::Interleaving;
use ghostlin_engine::{Fault, Replay};

use super::fault_kind::FaultKind;
use crate::ghost::CheckedObject;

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
    kind: FaultKind,
    reason: String,
    pub(crate) object: Option<std::sync::Arc<CheckedObject>>,
    pub(crate) interleaving: Interleaving,
    pub(crate) replay: Option<Replay>,
    pub(crate) context: Option<Box<Context>>,
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::new(FaultKind::of(fault.kind), fault.reason)
    }
}

impl From<CheckedObject> for Failure {
    fn from(object: CheckedObject) -> Self {
        let reason = object.report().reason().unwrap_or("no order explains the history");
        let failure = Self::new(FaultKind::NotLinearizable, reason);
        Self { object: Some(object.into()), ..failure }
    }
}

impl Failure {
    pub(crate) fn new(kind: FaultKind, reason: impl Into<String>) -> Self {
        let (reason, interleaving) = (reason.into(), Interleaving::default());
        Self { kind, reason, object: None, interleaving, replay: None, context: None }
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> FaultKind {
        self.kind
    }

    /// Why, in a sentence.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The scenario, if a harness ran one.
    pub fn scenario(&self) -> Option<&str> {
        Some(&self.context.as_ref()?.scenario)
    }

    /// The history that is not linearizable, with the checker's report.
    pub fn object(&self) -> Option<&CheckedObject> {
        self.object.as_deref()
    }

    /// The token for [`Explorer::replay`](crate::Explorer::replay). Only the views engine has them.
    pub fn replay(&self) -> Option<&Replay> {
        self.replay.as_ref()
    }

    fn heading(&self, thread: usize, label: Option<u32>) -> String {
        let context = self.context.as_ref();
        let name = context.and_then(|context| context.threads.get(thread).cloned());
        let thread = name.unwrap_or_else(|| format!("thread {thread}"));
        match context.zip(label) {
            Some((context, label)) => format!("{thread}: {}", context.operations[label as usize]),
            None => thread,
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
        self.interleaving.write(f, |thread, label| self.heading(thread, label))?;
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
