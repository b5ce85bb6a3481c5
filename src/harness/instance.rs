//! One run of a plan, on an engine or on real threads.

use std::sync::atomic::Ordering::{Acquire, Release};

use ghostlin_engine::runtime;
use ghostlin_structures::__private::{Atomic, Primitives, Spin};

use super::argument::Arg;
use super::description::{Generated, Operation};
use super::legs::Legs;
use super::plan::{Action, Plan};
use super::under_test::UnderTest;
use super::workload::Workload;
use crate::Instrumented;
use crate::instrumented::{Log, is_stopping};

/// A fresh structure, with the log of the calls made on it.
pub(super) struct Instance {
    log: Log,
    structure: UnderTest,
    flags: Vec<Atomic<bool, Instrumented>>,
}

impl Instance {
    pub fn new(plan: &Plan) -> Self {
        let object = &plan.description.specification.object;
        Self {
            log: Instrumented::new_log(object.model, &object.parameters),
            structure: UnderTest::new(&plan.description, &plan.cast),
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
                Action::Random(workload) => self.call_at_random(plan, thread, workload),
                Action::Legs(legs) => self.call_in_legs(plan, thread, legs),
            }
        }
        label(None);
    }

    fn call(&self, operation: &Operation, thread: usize, args: &[i64]) {
        if self.structure.is_enabled(operation, thread) {
            self.log.wrap(operation.name, args, || self.structure.call(operation, thread, args));
        }
    }

    fn call_at_random(&self, plan: &Plan, thread: usize, workload: &Workload) {
        let is_wanted = |operation: &&Operation| {
            operation.generated == Generated::Everywhere && plan.cast.allows(thread, operation)
        };
        let operations: Vec<_> = plan.description.operations.iter().filter(is_wanted).collect();
        let mut random = fastrand::Rng::with_seed(workload.seed.rotate_left(16) ^ thread as u64);
        let mut fresh = (1 + thread as i64..).step_by(workload.threads);
        let all_enabled = operations.iter().all(|operation| operation.precondition.is_none());
        let (mut enabled, mut values) = (operations.clone(), Vec::new());
        for _ in (0..workload.share(thread)).take_while(|_| !is_stopping()) {
            if !all_enabled {
                enabled.clone_from(&operations);
                enabled.retain(|operation| self.structure.is_enabled(operation, thread));
            }
            let Some(operation) = random.choice(&enabled) else { return };
            let args = operation.args.iter().map(|arg| match arg {
                Arg::Fresh => fresh.next().expect("the range is endless"),
                Arg::Among(range) => random.i64(range.clone()),
            });
            values.clear();
            values.extend(args);
            self.call(operation, thread, &values);
        }
    }

    fn call_in_legs(&self, plan: &Plan, thread: usize, legs: &Legs) {
        while let Some(calls) = legs.next(thread, is_stopping()) {
            for call in calls {
                let operation = plan.description.operation(call.name());
                self.call(
                    operation.expect("a leg calls the harness's operations"),
                    thread,
                    call.args(),
                );
            }
        }
    }
}
