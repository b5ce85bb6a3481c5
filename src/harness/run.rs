//! The result of running scenarios, and how each checked execution adds to it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Deref;
use std::{fmt, io};

use ghostlin_checker::{Error, History, Placements, Value, Verdict};
use ghostlin_engine::Execution;

use super::coverage::Coverage;
use super::description::Operation;
use super::outcome::{Outcome, Tally};
use super::plan::Plan;
use super::scenario::{Call, Position, Scenario};
use super::specification::CUSTOM_MODEL;
use crate::explore::{Exploration, Failure, FaultKind, Limit};
use crate::record::threads::streaming::{Progress, Stopped, Streamed};
use crate::record::{Checked, CheckedObject};

/// What a harness found. It is an [`Exploration`], with what the checker adds.
#[derive(Clone, Debug, Default)]
#[must_use = "a run may have found a failure; `assert_passed` checks"]
pub struct Run {
    pub(super) exploration: Exploration,
    pub(super) scenarios: u64,
    outcomes: BTreeSet<Vec<Value>>,
    labelled: BTreeSet<Outcome>,
    /// The outcomes, until the scenario's run is finished.
    pub(super) tally: Tally,
    pub(super) coverage: Coverage,
    /// The scenario's calls that no execution made, or that ran alone and never returned.
    pub(super) unmade: Vec<Position>,
    skipped: u64,
    pub(super) standstills: u64,
    events: u64,
    placements: Placements,
    annotation_fault: Option<String>,
    example: Option<CheckedObject>,
    pub(super) suspended: bool,
    most_steps: BTreeMap<&'static str, usize>,
    progress: Option<Progress>,
    why_unknown: Option<String>,
}

fn misfit(error: &Error) -> Failure {
    let reason = format!("the specification does not fit the operations: {error}");
    Failure::new(FaultKind::Specification, reason)
}

/// Tells the calls whose operation is of some kind.
fn is_of(plan: &Plan, kind: fn(&Operation) -> bool) -> impl Fn(&Call) -> bool {
    move |call| plan.description.operation(call.name()).is_some_and(kind)
}

impl Run {
    /// How many scenarios were run.
    pub fn scenarios(&self) -> u64 {
        self.scenarios
    }

    /// What a search of generated scenarios has covered. It is empty after any other run.
    pub fn coverage(&self) -> Coverage {
        self.coverage
    }

    /// The distinct tuples of results of one scenario: each thread's in turn, and then those of
    /// the set-up and the final part. Empty after a search or a stress run.
    pub fn outcomes(&self) -> &BTreeSet<Vec<Value>> {
        &self.outcomes
    }

    /// The outcomes of one scenario, each result with its call.
    pub fn labelled_outcomes(&self) -> &BTreeSet<Outcome> {
        &self.labelled
    }

    /// How many of the scenarios' calls a precondition skipped, over all executions.
    pub fn skipped_calls(&self) -> u64 {
        self.skipped
    }

    /// After a [progress check](super::Harness::check_progress), the most atomic steps that one
    /// call of each operation took in the parallel part. A wait-free operation's do not go on
    /// growing as the other threads are given more to do.
    pub fn most_steps(&self) -> &BTreeMap<&'static str, usize> {
        &self.most_steps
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

    /// # Panics
    ///
    /// With the report, unless the verdict is `Linearizable`.
    #[track_caller]
    pub fn assert_passed(&self) {
        self.exploration.assert_passed_or(self);
    }

    /// Writes the [example](Self::example) as a self-contained HTML page, with its timeline.
    ///
    /// # Errors
    ///
    /// Those of `out`, or `NotFound` if the run ended before it had a history, as after a race.
    pub fn write_html(&self, out: impl io::Write) -> io::Result<()> {
        let object = self.failure().map_or(self.example.as_ref(), Failure::object);
        let missing =
            || io::Error::new(io::ErrorKind::NotFound, "the run ended before it had a history");
        let object = object.ok_or_else(missing)?;
        object.report().write_html(object.history(), out)
    }

    /// How much of a [soak](super::Harness::soak) was checked, and how much of that overlapped.
    pub fn progress(&self) -> Option<Progress> {
        self.progress
    }

    /// Why the check of a soak stopped without a verdict.
    pub fn why_unknown(&self) -> Option<&str> {
        self.why_unknown.as_deref()
    }

    /// Takes the counts and the verdict of a soak.
    pub(super) fn add_stream(
        &mut self,
        Streamed { stopped, progress, annotation_fault, .. }: Streamed,
    ) {
        self.events = if stopped.is_some() { progress.recorded } else { progress.verified };
        (self.placements, self.progress) = (progress.placements, Some(progress));
        self.annotation_fault = annotation_fault;
        match stopped {
            None => {}
            Some(Stopped::Violation(window)) => self.exploration.failure = Some((*window).into()),
            Some(Stopped::Invalid(error)) => self.exploration.failure = Some(misfit(&error)),
            Some(Stopped::Unknown(reason)) => {
                self.exploration.limits.insert(Limit::Checker);
                self.why_unknown = Some(reason);
            }
        }
    }

    /// Counts one execution's histories, and gives their failure.
    pub(super) fn add(&mut self, checked: Result<Checked, Error>, plan: &Plan) -> Option<Failure> {
        let mut checked = match checked {
            Ok(checked) => checked,
            Err(error) => return Some(misfit(&error)),
        };
        let history = checked.objects[0].history();
        self.events += history.len() as u64;
        if plan.scenario.is_some() {
            self.tally.add(history, plan);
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
        // The checker's table shows only the calls that matter.
        let results = (plan.scenario.is_some() && checked.has_violation())
            .then(|| format!("results: {}", Outcome::of(first.history(), plan)));
        let worst = checked.objects.swap_remove(shown);
        match worst.verdict() {
            Verdict::Violation => {
                let mut failure = Failure::from(worst);
                failure.notes.extend(results);
                return Some(failure);
            }
            Verdict::Linearizable => {}
            _ => drop(self.exploration.limits.insert(Limit::Checker)),
        }
        self.example.get_or_insert(worst);
        None
    }

    /// Counts the steps of each call that the parallel threads made in one execution.
    pub(super) fn add_steps(&mut self, execution: &Execution, plan: &Plan) {
        let mut steps = BTreeMap::new();
        let parallel = execution.memory.events.iter().filter(|event| event.at.thread > 0);
        for label in parallel.filter_map(|event| event.label) {
            *steps.entry(label as usize).or_default() += 1;
        }
        let named = |(label, steps)| Some((plan.operation_at(label)?.name, steps));
        self.raise_most_steps(steps.into_iter().filter_map(named));
    }

    fn raise_most_steps(&mut self, steps: impl IntoIterator<Item = (&'static str, usize)>) {
        for (operation, steps) in steps {
            let most = self.most_steps.entry(operation).or_default();
            *most = steps.max(*most);
        }
    }

    /// Counts an execution whose pending calls wait for ever, as the specification allows.
    pub(super) fn add_standstill(&mut self, history: &History, plan: &Plan) {
        self.events += (0..history.len()).filter_map(|op| history.result_of(op)).count() as u64;
        self.standstills += 1;
        self.tally.add(history, plan);
    }

    /// Marks this as the run of one scenario.
    pub(super) fn finish(mut self, plan: &Plan) -> Self {
        self.scenarios = 1;
        if let Some(failure) = &mut self.exploration.failure {
            failure.context = plan.context();
        }
        let maintains = is_of(plan, |operation| operation.is_maintenance);
        if let Some(scenario) = &plan.scenario {
            let is_made = |&(part, at): &Position| {
                scenario.parts().nth(part).is_some_and(|calls| maintains(&calls[at]))
            };
            self.unmade = scenario.positions().filter(|position| !is_made(position)).collect();
        }
        for (outcome, executions) in std::mem::take(&mut self.tally).drain() {
            plan.scenario.iter().for_each(|it| self.count_skips(it, &outcome, executions, plan));
            self.outcomes.extend(outcome.results());
            self.labelled.insert(outcome);
        }
        self.note_if_nothing_ran();
        self
    }

    fn count_skips(
        &mut self,
        scenario: &Scenario,
        outcome: &Outcome,
        executions: u64,
        plan: &Plan,
    ) {
        let (maintains, may_drop) =
            (is_of(plan, |it| it.is_maintenance), is_of(plan, |it| it.is_cancel_safe));
        // A thread that waits for ever does not come to its later calls.
        let has_ended = outcome.answers().iter().all(|answer| answer.result.is_some());
        for (part, calls) in scenario.parts().enumerate() {
            let is_parallel = (1..=scenario.threads.len()).contains(&part);
            let mut answers = outcome.of_part(part).iter().peekable();
            let is_recorded = |(_, call): &(usize, &Call)| !call.is_flag() && !maintains(call);
            for (at, call) in calls.iter().enumerate().filter(is_recorded) {
                match answers.next_if(|answer| answer.call == *call) {
                    Some(answer) if is_parallel || answer.result.is_some() => {
                        self.unmade.retain(|&position| position != (part, at));
                    }
                    // It may have been dropped.
                    None if may_drop(call) => {}
                    None if has_ended || answers.peek().is_some() => self.skipped += executions,
                    _ => {}
                }
            }
        }
    }

    fn note_if_nothing_ran(&mut self) {
        self.exploration.limits.remove(&Limit::NothingRan);
        if self.events == 0 && self.verdict() == Verdict::Linearizable {
            self.exploration.limits.insert(Limit::NothingRan);
        }
    }

    /// Adds the run of one more generated scenario.
    pub(super) fn absorb_generated(&mut self, scenario: &Scenario, mut other: Self) {
        other.annotation_fault.iter_mut().for_each(|fault| *fault += &format!(", in `{scenario}`"));
        let is_exhausted = other.limits().all(|limit| limit == Limit::NothingRan);
        self.coverage.add(scenario, is_exhausted);
        self.absorb(other);
    }

    /// Adds another run's counts and failure, but not its outcomes.
    pub(crate) fn absorb(&mut self, other: Self) {
        self.exploration.absorb(other.exploration);
        self.raise_most_steps(other.most_steps);
        self.skipped += other.skipped;
        self.standstills += other.standstills;
        self.scenarios += other.scenarios;
        self.events += other.events;
        self.placements += other.placements;
        self.annotation_fault = self.annotation_fault.take().or(other.annotation_fault);
        self.example = self.example.take().or(other.example);
        self.note_if_nothing_ran();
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
        self.why_unknown().map_or(Ok(()), |reason| write!(f, "\n{reason}"))?;
        if self.failure().is_some() {
            return Ok(());
        }
        if self.coverage != Coverage::default() {
            write!(f, "\n{}", self.coverage)?;
        }
        if self.skipped > 0 {
            let (skipped, calls) = (self.skipped, self.skipped + self.events);
            write!(f, "\npreconditions skipped {skipped} of {calls} calls")?;
        }
        if self.standstills > 0 {
            let count = self.standstills;
            write!(
                f,
                "\nin {count} executions a call waits for ever, as the specification allows"
            )?;
        }
        match self.annotation_fault() {
            Some(fault) => write!(f, "\nonly the annotation is wrong: {fault}"),
            None => Ok(()),
        }
    }
}
