//! One run of a plan, on an engine or on real threads.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use ghostlin_engine::runtime;
use ghostlin_hooks::guest;
use ghostlin_structures::__private::{Atomic, Primitives, Spin};

use super::argument::Arg;
use super::description::{Generated, Operation};
use super::executor::Executor;
use super::legs::Legs;
use super::plan::{Action, Plan};
use super::under_test::UnderTest;
use super::workload::Workload;
use crate::Instrumented;
use crate::instrumented::{Log, is_stopping};
use crate::record::threads::current::sleep_if_cancelled;

/// A fresh structure, with the log of the calls made on it.
pub(super) struct Instance {
    log: Log,
    structure: UnderTest,
    flags: Vec<Atomic<bool, Instrumented>>,
    /// How many threads of a stress run have made their calls.
    finished: AtomicUsize,
}

impl Instance {
    pub fn new(plan: &Plan) -> Self {
        let object = &plan.description.specification.object;
        Self {
            log: Instrumented::new_log(object.model, &object.parameters),
            structure: UnderTest::new(&plan.description, &plan.cast),
            flags: plan.flags.iter().map(|_| Atomic::new(false)).collect(),
            finished: AtomicUsize::new(0),
        }
    }

    pub fn run_part(&self, plan: &Plan, part: usize) {
        let (operations, thread) = (&plan.description.operations, plan.thread_of(part));
        let label = |label| runtime::is_exploring().then(|| guest::label(label));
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
                Action::Random(workload) => {
                    let mut turns = 0..workload.share(thread);
                    self.call_at_random(plan, thread, workload, false, || turns.next().is_some());
                    self.finished.fetch_add(1, Relaxed);
                }
                Action::Maintain(workload) => {
                    self.call_at_random(plan, thread, workload, true, || {
                        sleep_if_cancelled();
                        self.finished.load(Relaxed) < workload.threads
                    });
                }
                Action::Legs(legs) => self.call_in_legs(plan, thread, legs),
            }
        }
        label(None);
    }

    fn call(&self, operation: &Operation, thread: usize, args: &[i64]) {
        if !self.structure.is_enabled(operation, thread) {
            return;
        }
        let executor = match operation.is_cancel_safe {
            true => Executor::Cancelling,
            false => Executor::Restless,
        };
        let call = || self.structure.call_on(executor, operation, thread, args);
        if operation.is_maintenance {
            drop(call())
        } else {
            self.log.wrap(operation.name, args, call)
        }
    }

    /// For a call that is no step of the plan, where its follower would be the next.
    fn call_and_follow(&self, plan: &Plan, operation: &Operation, thread: usize, args: &[i64]) {
        self.call(operation, thread, args);
        if let Some(follower) = plan.description.follower_of(operation) {
            self.call(follower, thread, &[]);
        }
    }

    /// Does either maintenance or the other operations, for as long as `goes_on` says.
    fn call_at_random(
        &self,
        plan: &Plan,
        thread: usize,
        workload: &Workload,
        maintains: bool,
        mut goes_on: impl FnMut() -> bool,
    ) {
        let is_wanted = |operation: &&Operation| {
            operation.generated == Generated::Everywhere
                && operation.is_maintenance == maintains
                && plan.cast.allows(thread, operation)
        };
        let operations: Vec<_> = plan.description.operations.iter().filter(is_wanted).collect();
        let mut random = fastrand::Rng::with_seed(workload.seed.rotate_left(16) ^ thread as u64);
        let mut fresh = (1 + thread as i64..).step_by(plan.threads());
        let all_enabled = operations.iter().all(|operation| operation.precondition.is_none());
        let (mut enabled, mut values) = (operations.clone(), Vec::new());
        while goes_on() && !is_stopping() {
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
            self.call_and_follow(plan, operation, thread, &values);
        }
    }

    fn call_in_legs(&self, plan: &Plan, thread: usize, legs: &Legs) {
        while let Some(calls) = legs.next(thread, is_stopping()) {
            for call in calls {
                let operation = plan.description.operation(call.name());
                self.call_and_follow(
                    plan,
                    operation.expect("a leg calls the harness's operations"),
                    thread,
                    call.args(),
                );
            }
        }
    }
}
