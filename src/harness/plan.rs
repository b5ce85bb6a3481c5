//! A scenario that has been checked against a harness, and one instance of it being run.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};

use ghostlin_engine::runtime;
use ghostlin_structures::__private::{Atomic, Primitives, Spin};
use smallvec::SmallVec;

use super::builder::{Description, Operation, Structure};
use super::scenario::{SIGNAL, WAIT};
use super::{Arg, Call, Harness, Scenario, ScenarioError, Workload};
use crate::Instrumented;
use crate::explore::Context;
use crate::instrumented::Log;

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
}

/// The label numbers the actions of the whole plan.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub action: Action,
    pub label: u32,
}

/// Its parts are the set-up, each thread, and the final part.
pub struct Plan {
    pub(super) description: Arc<Description>,
    pub(super) parts: Vec<Vec<Step>>,
    /// Each flag's number in the scenario.
    pub(super) flags: Vec<i64>,
    /// `None` for a stress run.
    pub(super) scenario: Option<Scenario>,
}

impl Plan {
    pub(super) fn new(harness: &Harness, scenario: &Scenario) -> Result<Self, ScenarioError> {
        let mut plan = Self::of_calls(harness, scenario)?;
        plan.check_waits(scenario)?;
        (harness.0.accept)(scenario).map_err(ScenarioError)?;
        plan.scenario = Some(scenario.clone());
        Ok(plan)
    }

    pub(super) fn of_workload(
        harness: &Harness,
        workload: &Workload,
    ) -> Result<Self, ScenarioError> {
        if let Some(make) = &harness.0.workload {
            return Self::of_calls(harness, &make(workload));
        }
        let mut parts = vec![Vec::new(); workload.threads + 2];
        parts[1..=workload.threads].fill(vec![Action::Random(*workload)]);
        Ok(Self::of_actions(harness, parts, Vec::new()))
    }

    fn of_calls(harness: &Harness, scenario: &Scenario) -> Result<Self, ScenarioError> {
        if scenario.threads.is_empty() {
            return Err(ScenarioError("a scenario needs a thread".into()));
        }
        let (mut parts, mut flags) = (Vec::new(), Vec::new());
        for (part, calls) in scenario.parts().enumerate() {
            let actions = calls.iter().enumerate().map(|(index, call)| {
                resolve(&harness.0.operations, call, &mut flags).map_err(|cause| {
                    ScenarioError(format!(
                        "{}, call {}: {cause}",
                        scenario.part_name(part),
                        index + 1
                    ))
                })
            });
            parts.push(actions.collect::<Result<_, _>>()?);
        }
        Ok(Self::of_actions(harness, parts, flags))
    }

    fn of_actions(harness: &Harness, parts: Vec<Vec<Action>>, flags: Vec<i64>) -> Self {
        let enders =
            harness.0.operations.iter().enumerate().filter(|(_, operation)| operation.ends_threads);
        let enders = enders.map(|(operation, _)| Action::Call { operation, args: SmallVec::new() });
        let mut labels = 0..;
        let steps = |actions: Vec<Action>| {
            let actions = actions.into_iter().chain(enders.clone());
            actions.zip(&mut labels).map(|(action, label)| Step { action, label }).collect()
        };
        let parts = parts.into_iter().map(steps).collect();
        Self { description: Arc::clone(&harness.0), parts, flags, scenario: None }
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
                    for (index, step) in self.parts[part].iter().enumerate() {
                        match step.action {
                            Action::Signal(flag) => raised[flag] = true,
                            Action::Wait(flag) if !raised[flag] => {
                                stuck = stuck.or(Some((part, index + 1, self.flags[flag])));
                                break;
                            }
                            _ => {}
                        }
                    }
                }
            }
            if let Some((part, call, flag)) = stuck {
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

    pub(super) fn context(&self) -> Option<Box<Context>> {
        let describe = |step: &Step| match &step.action {
            Action::Call { operation, args } => {
                Call::new(self.description.operations[*operation].name, args)
            }
            Action::Signal(flag) => Call::new(SIGNAL, &[self.flags[*flag]]),
            Action::Wait(flag) => Call::new(WAIT, &[self.flags[*flag]]),
            Action::Random(_) => unreachable!("a stress run has no scenario"),
        };
        let scenario = self.scenario.as_ref()?.to_string();
        let main = format!("thread {} (set-up and final part)", self.threads());
        let threads =
            [main].into_iter().chain((0..self.threads()).map(|thread| format!("thread {thread}")));
        let operations = self.parts.iter().flatten().map(|step| describe(step).to_string());
        Some(Box::new(Context {
            scenario,
            threads: threads.collect(),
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

/// A fresh structure, with the log of the calls made on it.
pub(super) struct Instance {
    log: Log,
    structure: Box<Structure>,
    flags: Vec<Atomic<bool, Instrumented>>,
}

impl Instance {
    pub fn new(plan: &Plan) -> Self {
        let object = &plan.description.specification.object;
        Self {
            log: Instrumented::new_log(object.model, &object.parameters),
            structure: (plan.description.create)(plan.threads() + 1),
            flags: plan.flags.iter().map(|_| Atomic::new(false)).collect(),
        }
    }

    pub fn run_part(&self, plan: &Plan, part: usize) {
        let (operations, thread) = (&plan.description.operations, plan.thread_of(part));
        let label = |label| runtime::is_exploring().then(|| runtime::label(label));
        for step in &plan.parts[part] {
            label(Some(step.label));
            match &step.action {
                Action::Call { operation, args } => {
                    self.call(&operations[*operation], thread, args);
                }
                Action::Signal(flag) => self.flags[*flag].store(true, Release),
                Action::Wait(flag) => {
                    let mut spin = Spin::<Instrumented>::new();
                    while !self.flags[*flag].load(Acquire) {
                        spin.wait();
                    }
                }
                Action::Random(workload) => self.call_at_random(operations, thread, workload),
            }
        }
        label(None);
    }

    fn call(&self, operation: &Operation, thread: usize, args: &[i64]) {
        if operation.is_enabled(&*self.structure, thread) {
            self.log.wrap(operation.name, args, || (operation.run)(&*self.structure, thread, args));
        }
    }

    fn call_at_random(&self, operations: &[Operation], thread: usize, workload: &Workload) {
        let operations: Vec<_> =
            operations.iter().filter(|operation| operation.generated).collect();
        let mut random = fastrand::Rng::with_seed(workload.seed.rotate_left(16) ^ thread as u64);
        let mut fresh = (1 + thread as i64..).step_by(workload.threads);
        for _ in 0..workload.share(thread) {
            let enabled = operations
                .iter()
                .filter(|operation| operation.is_enabled(&*self.structure, thread));
            let Some(operation) = random.choice(enabled.collect::<SmallVec<[_; 16]>>()) else {
                return;
            };
            let args = operation.args.iter().map(|arg| match arg {
                Arg::Fresh => fresh.next().expect("the range is endless"),
                Arg::Among(range) => random.i64(range.clone()),
            });
            self.call(operation, thread, &args.collect::<SmallVec<[_; 2]>>());
        }
    }
}

impl Operation {
    pub(super) fn is_enabled(&self, structure: &Structure, thread: usize) -> bool {
        self.precondition.as_ref().is_none_or(|holds| holds(structure, thread))
    }
}
