//! The result of running scenarios, and how each checked execution adds to it.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Deref;

use ghostlin_checker::{Error, History, Placements, Value, Verdict};

use super::specification::CUSTOM_MODEL;
use crate::explore::{Exploration, Failure, FaultKind, Limit};
use crate::ghost::{Checked, CheckedObject};

/// What a harness found. It is an [`Exploration`], with what the checker adds.
#[derive(Clone, Debug, Default)]
#[must_use = "a run may have found a failure; `assert_passed` checks"]
pub struct Run {
    pub(super) exploration: Exploration,
    pub(super) scenarios: u64,
    outcomes: BTreeSet<Vec<Value>>,
    events: u64,
    placements: Placements,
    annotation_fault: Option<String>,
    example: Option<CheckedObject>,
    pub(super) suspended: bool,
}

/// The results, thread by thread.
fn outcome(history: &History) -> Vec<Value> {
    let mut ops: Vec<_> = (0..history.len()).collect();
    ops.sort_by_key(|&op| history.thread_of(op));
    ops.into_iter().filter_map(|op| history.result_of(op).cloned()).collect()
}

impl Run {
    /// How many scenarios were run.
    pub fn scenarios(&self) -> u64 {
        self.scenarios
    }

    /// The distinct tuples of results of one scenario: each thread's in turn, and then those of
    /// the set-up and the final part. Empty after a search or a stress run.
    pub fn outcomes(&self) -> &BTreeSet<Vec<Value>> {
        &self.outcomes
    }

    /// How many operations were checked, over all executions. Lower objects' are not counted.
    pub fn events(&self) -> u64 {
        self.events
    }

    /// How the checker placed those operations. `searches` counts lower objects too.
    pub fn placements(&self) -> Placements {
        self.placements
    }

    /// What is wrong with the commit points, if they failed to explain a linearizable history.
    pub fn annotation_fault(&self) -> Option<&str> {
        self.annotation_fault.as_deref()
    }

    /// The history that failed, or else the first that was checked. A file cannot name a model of
    /// your own, so with one this is an instrumented structure's own history, if there is any.
    pub fn example(&self) -> Option<&CheckedObject> {
        self.failure().and_then(Failure::object).or(self.example.as_ref())
    }

    /// Counts one execution's histories, and gives their failure.
    pub(super) fn add(
        &mut self,
        checked: Result<Checked, Error>,
        keep_outcome: bool,
    ) -> Option<Failure> {
        let mut checked = match checked {
            Ok(checked) => checked,
            Err(error) => {
                let reason = format!("the specification does not fit the operations: {error}");
                return Some(Failure::new(FaultKind::Specification, reason));
            }
        };
        let history = checked.objects[0].history();
        self.events += history.len() as u64;
        if keep_outcome {
            self.outcomes.insert(outcome(history));
        }
        self.placements += checked.placements();
        self.annotation_fault = self.annotation_fault.take().or_else(|| checked.annotation_fault());

        let mut shown = checked.worst();
        let first = &checked.objects[0];
        if shown == 0
            && first.verdict() == Verdict::Linearizable
            && first.history().model() == CUSTOM_MODEL
        {
            shown = usize::from(checked.objects.len() > 1);
        }
        let worst = checked.objects.swap_remove(shown);
        match worst.verdict() {
            Verdict::Violation => return Some(worst.into()),
            Verdict::Linearizable => {}
            _ => drop(self.exploration.limits.insert(Limit::Checker)),
        }
        self.example.get_or_insert(worst);
        None
    }

    /// Adds another run's counts and failure, but not its outcomes.
    pub(crate) fn absorb(&mut self, other: Self) {
        self.exploration.absorb(other.exploration);
        self.scenarios += other.scenarios;
        self.events += other.events;
        self.placements += other.placements;
        self.annotation_fault = self.annotation_fault.take().or(other.annotation_fault);
        self.example = self.example.take().or(other.example);
    }
}

impl Deref for Run {
    type Target = Exploration;

    fn deref(&self) -> &Exploration {
        &self.exploration
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.exploration.fmt(f)?;
        match self.annotation_fault() {
            Some(fault) if self.failure().is_none() => {
                write!(f, "\nonly the annotation is wrong: {fault}")
            }
            _ => Ok(()),
        }
    }
}
