//! A scenario that has been checked against a harness.

use std::sync::Arc;

use smallvec::SmallVec;

use super::cast::Cast;
use super::description::{Description, Operation};
use super::legs::Legs;
use super::scenario::{Call, SIGNAL, Scenario, ScenarioError, WAIT};
use super::workload::Workload;
use crate::explore::Context;

#[derive(Clone, Debug)]
pub(super) enum Action {
    Call {
        operation: usize,
        args: SmallVec<[i64; 2]>,
    },
    Signal(usize),
    Wait(usize),
    /// A thread's share of a stress run.
    Random(Workload),
    Legs(Arc<Legs>),
    /// Random maintenance, for as long as the other threads of a stress run work.
    Maintain(Workload),
}

/// The label numbers the actions of the whole plan.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub action: Action,
    pub label: u32,
}

/// Its parts are the set-up, each thread, and the final part.
#[derive(Clone)]
pub struct Plan {
    pub(super) description: Arc<Description>,
    pub(super) cast: Cast,
    pub(super) parts: Vec<Vec<Step>>,
    /// Each flag's number in the scenario.
    pub(super) flags: Vec<i64>,
    /// `None` for a stress run.
    pub(super) scenario: Option<Scenario>,
    /// Whether a search has made the scenario up.
    pub(super) is_generated: bool,
}

impl Plan {
    pub(super) fn new(
        description: &Arc<Description>,
        scenario: &Scenario,
    ) -> Result<Self, ScenarioError> {
        let mut plan = Self::of_calls(description, scenario)?;
        plan.check_waits(scenario)?;
        (description.accept)(scenario).map_err(ScenarioError)?;
        plan.scenario = Some(scenario.clone());
        Ok(plan)
    }

    pub(super) fn of_workload(
        description: &Arc<Description>,
        workload: &Workload,
    ) -> Result<Self, ScenarioError> {
        if let Some(make) = &description.workload {
            return Self::of_calls(description, &make(workload));
        }
        let mut parts = vec![Vec::new(); workload.threads + 2];
        parts[1..=workload.threads].fill(vec![Action::Random(*workload)]);
        let mut cast = Cast::dealt(description, workload.threads);
        if let Some(maintenance) = description.background_maintenance() {
            parts.insert(workload.threads + 1, vec![Action::Maintain(*workload)]);
            cast.add(maintenance.role);
        }
        Ok(Self::of_actions(description, cast, parts, Vec::new()))
    }

    /// For a run that may be too long to be written out.
    pub(super) fn of_long_workload(
        description: &Arc<Description>,
        workload: &Workload,
    ) -> Result<Self, ScenarioError> {
        let Some(make) = &description.legs else { return Self::of_workload(description, workload) };
        let legs = Arc::new(Legs::new(make, workload));
        let mut parts = vec![Vec::new(); legs.threads + 2];
        parts[1..=legs.threads].fill(vec![Action::Legs(Arc::clone(&legs))]);
        Ok(Self::of_actions(description, Cast::dealt(description, legs.threads), parts, Vec::new()))
    }

    fn of_calls(
        description: &Arc<Description>,
        scenario: &Scenario,
    ) -> Result<Self, ScenarioError> {
        if scenario.threads.is_empty() {
            return Err(ScenarioError("a scenario needs a thread".into()));
        }
        let (mut parts, mut flags) = (Vec::new(), Vec::new());
        for (part, calls) in scenario.parts().enumerate() {
            let actions = calls.iter().enumerate().map(|(index, call)| {
                resolve(&description.operations, call, &mut flags).map_err(|cause| {
                    ScenarioError(format!(
                        "{}, call {}: {cause}",
                        scenario.part_name(part),
                        index + 1
                    ))
                })
            });
            parts.push(actions.collect::<Result<_, _>>()?);
        }
        Ok(Self::of_actions(description, Cast::of_scenario(description, scenario)?, parts, flags))
    }

    fn of_actions(
        description: &Arc<Description>,
        cast: Cast,
        parts: Vec<Vec<Action>>,
        flags: Vec<i64>,
    ) -> Self {
        let mut labels = 0..;
        let steps = |(part, actions): (usize, Vec<Action>)| {
            let thread = part.checked_sub(1).unwrap_or(cast.threads());
            let ends_part = |(_, operation): &(usize, &Operation)| {
                let lives_on = part == 0 && operation.state.is_some();
                operation.ends_threads && cast.allows(thread, operation) && !lives_on
            };
            let enders = description.operations.iter().enumerate().filter(ends_part);
            let enders =
                enders.map(|(operation, _)| Action::Call { operation, args: SmallVec::new() });
            let actions = actions.into_iter().chain(enders).flat_map(|action| {
                let follower = match action {
                    Action::Call { operation, .. } => description.operations[operation].follower,
                    _ => None,
                };
                let follower =
                    follower.map(|operation| Action::Call { operation, args: SmallVec::new() });
                [action].into_iter().chain(follower)
            });
            actions.zip(&mut labels).map(|(action, label)| Step { action, label }).collect()
        };
        let parts = parts.into_iter().enumerate().map(steps).collect();
        Self {
            description: Arc::clone(description),
            cast,
            parts,
            flags,
            scenario: None,
            is_generated: false,
        }
    }

    /// Plays the signals and waits alone, to see that every wait ends.
    fn check_waits(&self, scenario: &Scenario) -> Result<(), ScenarioError> {
        let mut raised = vec![false; self.flags.len()];
        let last = self.parts.len() - 1;
        for stage in [0..1, 1..last, last..last + 1] {
            let mut stuck = None;
            for _ in 0..=self.flags.len() {
                stuck = None;
                for part in stage.clone() {
                    for step in &self.parts[part] {
                        match step.action {
                            Action::Signal(flag) => raised[flag] = true,
                            Action::Wait(flag) if !raised[flag] => {
                                stuck = stuck.or(Some((part, self.flags[flag])));
                                break;
                            }
                            _ => {}
                        }
                    }
                }
            }
            if let Some((part, flag)) = stuck {
                let (calls, wait) = (scenario.parts().nth(part), Call::new(WAIT, &[flag]));
                let call = 1 + calls.into_iter().flatten().take_while(|&it| *it != wait).count();
                let part = scenario.part_name(part);
                return Err(ScenarioError(format!(
                    "{part}, call {call}: no `signal {flag}` can come before this `wait {flag}`"
                )));
            }
        }
        Ok(())
    }

    /// How many threads the parallel part has. That is also the number of the thread that runs
    /// the rest.
    pub(super) fn threads(&self) -> usize {
        self.parts.len() - 2
    }

    pub(super) fn thread_of(&self, part: usize) -> usize {
        part.checked_sub(1).unwrap_or(self.threads())
    }

    /// The operation that the step with this label calls, if it is a call.
    pub(super) fn operation_at(&self, label: usize) -> Option<&Operation> {
        self.operation_of(self.parts.iter().flatten().nth(label)?)
    }

    /// The thread and the call of the step with this label.
    pub(super) fn call_at(&self, label: u32) -> Option<(usize, Call)> {
        self.parts.iter().enumerate().find_map(|(part, steps)| {
            let step = steps.iter().find(|step| step.label == label)?;
            Some((self.thread_of(part), self.call_of(step)))
        })
    }

    /// How many calls of a part are no maintenance.
    pub(super) fn recorded_calls(&self, part: usize) -> usize {
        let operations = self.parts[part].iter().filter_map(|step| self.operation_of(step));
        operations.filter(|operation| !operation.is_maintenance).count()
    }

    fn operation_of(&self, step: &Step) -> Option<&Operation> {
        match step.action {
            Action::Call { operation, .. } => Some(&self.description.operations[operation]),
            _ => None,
        }
    }

    fn call_of(&self, step: &Step) -> Call {
        match &step.action {
            Action::Call { operation, args } => {
                Call::new(self.description.operations[*operation].name, args)
            }
            Action::Signal(flag) => Call::new(SIGNAL, &[self.flags[*flag]]),
            Action::Wait(flag) => Call::new(WAIT, &[self.flags[*flag]]),
            Action::Random(_) | Action::Legs(_) | Action::Maintain(_) => {
                unreachable!("a stress run has no scenario")
            }
        }
    }

    pub(super) fn context(&self) -> Option<Box<Context>> {
        let scenario = self.scenario.as_ref()?.to_string();
        let operations = self.parts.iter().flatten().map(|step| self.call_of(step).to_string());
        Some(Box::new(Context {
            scenario,
            threads: self.threads(),
            operations: operations.collect(),
        }))
    }
}

fn resolve(operations: &[Operation], call: &Call, flags: &mut Vec<i64>) -> Result<Action, String> {
    let name = call.name();
    let found = operations.iter().position(|operation| operation.name == name);
    let arity = match found {
        Some(operation) => operations[operation].args.len(),
        None if call.is_flag() => 1,
        None => {
            let known: Vec<_> = operations.iter().map(|operation| operation.name).collect();
            return Err(format!(
                "unknown operation `{name}`; there are {}, {SIGNAL} and {WAIT}",
                known.join(", ")
            ));
        }
    };
    if call.args.len() != arity {
        let plural = if arity == 1 { "" } else { "s" };
        return Err(format!("`{name}` takes {arity} argument{plural}, not {}", call.args.len()));
    }
    if let Some(operation) = found {
        return Ok(Action::Call { operation, args: call.args.clone() });
    }
    let flag = flags.iter().position(|&number| number == call.args[0]).unwrap_or_else(|| {
        flags.push(call.args[0]);
        flags.len() - 1
    });
    Ok(if name == SIGNAL { Action::Signal(flag) } else { Action::Wait(flag) })
}
