//! A failed execution, and how it is shown.

use std::fmt;

use ghostlin_checker::Value;
use ghostlin_engine::{Fault, Interleaving, Replay, poison};
use ghostlin_hooks::guest::Numbering;

use super::fault_kind::FaultKind;
use super::remedy::Remedy;
use crate::record::CheckedObject;

/// What a harness knows about a failure and an engine does not.
#[derive(Clone, Debug, Default)]
pub(crate) struct Context {
    pub scenario: String,
    /// How many threads its parallel part has.
    pub threads: usize,
    /// By label.
    pub operations: Vec<String>,
}

/// An execution that went wrong. `Display` gives the whole report.
#[derive(Clone)]
pub struct Failure {
    pub(super) kind: FaultKind,
    pub(super) reason: String,
    pub(crate) object: Option<std::sync::Arc<CheckedObject>>,
    pub(crate) interleaving: Interleaving,
    pub(crate) replay: Option<Replay>,
    pub(crate) remedies: Vec<Remedy>,
    pub(crate) context: Option<Box<Context>>,
    /// That of the execution, if it ran a scenario.
    pub(super) numbering: Option<Box<Numbering>>,
    /// Lines that follow the scenario.
    pub(crate) notes: Vec<String>,
    /// For code that is not ported: the stacks and the steps, in place of the interleaving.
    pub(super) details: Option<String>,
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::new(FaultKind::of(fault.kind), fault.reason)
    }
}

/// Whether a wrong result holds what freed nodes are overwritten with, or its low 32 bits.
fn holds_poison(result: &Value) -> bool {
    let word = poison::word() as i64;
    let numbers = [word, i64::from(word as u32), i64::from(word as i32)];
    let text = result.to_string();
    let words = text.split(|it: char| !it.is_ascii_digit() && it != '-');
    words.filter_map(|it| it.parse().ok()).any(|number| numbers.contains(&number))
}

impl From<CheckedObject> for Failure {
    fn from(object: CheckedObject) -> Self {
        let history = object.history();
        let is_freed = |&op: &usize| history.result_of(op).is_some_and(holds_poison);
        if let Some(name) = (0..history.len()).find(is_freed).map(|op| history.name_of(op)) {
            let reason = format!("{name} returned a value that was read from a freed node");
            return Self::new(FaultKind::UseAfterFree, reason);
        }
        let reason = object.report().reason().unwrap_or("no order explains the history");
        let failure = Self::new(FaultKind::NotLinearizable, reason);
        Self { object: Some(object.into()), ..failure }
    }
}

impl Failure {
    pub(crate) fn new(kind: FaultKind, reason: impl Into<String>) -> Self {
        let (reason, interleaving) = (reason.into(), Interleaving::default());
        Self {
            kind,
            reason,
            object: None,
            interleaving,
            replay: None,
            remedies: Vec::new(),
            context: None,
            numbering: None,
            notes: Vec::new(),
            details: None,
        }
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

    /// The orderings, any one of which makes every execution of the failed program pass. They are
    /// looked for only if that program has at most 20,000 executions, and under `ghostlin test` for
    /// only a few seconds.
    pub fn remedies(&self) -> &[Remedy] {
        &self.remedies
    }

    /// What is wrong, where, and how to see it again.
    pub(crate) fn summary(&self) -> String {
        let scenario = self.scenario().map(|scenario| format!("scenario: {scenario}"));
        let replay = self.replay.as_ref().map(|token| replay_line(self.scenario(), token));
        let lines = [Some(format!("{}: {}", self.kind, self.reason)), scenario, replay];
        lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
    }

    fn write_advice(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = if self.context.is_some() { "scenario" } else { "program" };
        for (index, remedy) in self.remedies.iter().enumerate() {
            match index {
                0 => write!(f, "\n\ntried: every execution of this {what} passes with {remedy}")?,
                _ => write!(f, "\n       or with {remedy}")?,
            }
        }
        if self.kind == FaultKind::DataRace && self.remedies.is_empty() && self.details.is_none() {
            f.write_str(
                "\n\nnote: an engine sees only what synchronises through `ghostlin::model`. If a \
                 `std::sync::Arc`, or a lock, channel or atomic from elsewhere, should order these \
                 accesses, use the one in `model::sync`.",
            )?;
        }
        Ok(())
    }

    fn heading(&self, thread: usize, label: Option<u32>) -> String {
        let context = self.context.as_ref();
        let thread = match &self.numbering {
            Some(it) if thread == 0 => format!("thread {} (set-up and final part)", it.parallel),
            Some(it) => format!("thread {}", it.of(thread)),
            None => format!("thread {thread}"),
        };
        match context.zip(label) {
            Some((context, label)) => format!("{thread}: {}", context.operations[label as usize]),
            None => thread,
        }
    }
}

/// The line that makes an execution again, and fails as it did.
pub(super) fn replay_line(scenario: Option<&str>, token: &Replay) -> String {
    match scenario {
        Some(scenario) => {
            format!("replay: harness.replay({scenario:?}, \"{token}\").assert_passed()")
        }
        None => {
            format!("replay: Explorer::new().replay(\"{token}\".parse()?).check(…).assert_passed()")
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind(), self.reason())?;
        if let Some(scenario) = self.scenario() {
            write!(f, "\nscenario: {scenario}")?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n{note}"))?;
        // The checker's first line is the reason again.
        if let Some((_, table)) =
            self.object().map(ToString::to_string).unwrap_or_default().split_once('\n')
        {
            write!(f, "\n{}", table.trim_end())?;
        }
        match self.details.as_deref() {
            None => self.interleaving.write(f, |thread, label| self.heading(thread, label))?,
            Some("") => {}
            Some(details) => write!(f, "\n\n{details}")?,
        }
        self.write_advice(f)?;
        let mut replay = self.replay.iter().map(|token| replay_line(self.scenario(), token));
        replay.try_for_each(|line| write!(f, "\n\n{line}"))
    }
}

/// The same as `Display`, so that `unwrap` prints the report.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failure {}
