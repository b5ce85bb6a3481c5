//! The ways to run a scenario.

use std::sync::Arc;

use ghostlin_checker::Verdict;
use ghostlin_engine::{Execution, Fault, Strategy};

use super::on_engine::explore;
use super::plan::Plan;
use super::{Run, ScenarioError, itself};
use crate::explore::{Engine, Explorer, Failure, Limit, Program};

/// A way to run scenarios: an [`Explorer`], [`RealThreads`](super::RealThreads) or
/// [`StockLoom`](super::StockLoom). This trait is sealed.
pub trait Runner: Sealed {}

pub trait Sealed {
    /// The most threads in a parallel part, and who says so.
    fn thread_limit(&self) -> (usize, &'static str);

    fn run_plan(&self, plan: &Arc<Plan>) -> Run;

    /// The engine that it runs on, if it is one.
    fn explorer(&self) -> Option<&Explorer> {
        None
    }

    /// Whether it goes on past a call that rightly waits for ever.
    fn judges_waiting(&self) -> bool {
        self.explorer().is_some_and(|explorer| explorer.effective_engine() == Engine::Views)
    }

    /// Finds the orderings that would mend a failure of `plan`.
    fn add_remedies(&self, failure: &mut Failure, plan: &Arc<Plan>) {
        if let Some(explorer) = self.explorer() {
            explorer.find_remedies(failure, |explorer| explorer.run_plan(plan).exploration);
        }
    }

    /// Gives a plan without a model the means to run its structure alone.
    fn complete_plan(&self, plan: Plan) -> Plan {
        let run_alone = |program| {
            let explorer = Explorer::new().workers(std::num::NonZero::<usize>::MIN);
            explorer.run(Alone(program)).verdict() == Verdict::Linearizable
        };
        itself::resolve(plan, run_alone, true)
    }

    /// Like `run_plan`, but a scenario that is too large gets a sample of its executions.
    fn sample_plan(&self, plan: &Arc<Plan>) -> Run {
        self.run_plan(plan)
    }
}

pub(super) fn check_threads(runner: &impl Runner, threads: usize) -> Result<(), ScenarioError> {
    match runner.thread_limit() {
        (most, who) if threads > most => {
            Err(ScenarioError(format!("{who} runs at most {most} threads, not {threads}")))
        }
        _ => Ok(()),
    }
}

/// Calls on one thread, which show what a structure does by itself.
struct Alone(Box<dyn Fn() + Send + Sync>);

impl Program for Alone {
    fn run(&self) {
        (self.0)();
    }

    /// A call that waits has no result, which is all that there is to know of it.
    fn judge_blocked(&self, _: &Execution, _: &Fault) -> Option<Failure> {
        None
    }

    fn may_be_unported(&self) -> bool {
        true
    }
}

impl Runner for Explorer {}

impl Sealed for Explorer {
    fn thread_limit(&self) -> (usize, &'static str) {
        let engine = self.effective_engine();
        (engine.max_threads() - 1, if engine == Engine::Loom { "loom" } else { "the views engine" })
    }

    fn run_plan(&self, plan: &Arc<Plan>) -> Run {
        explore(self, plan, None)
    }

    fn explorer(&self) -> Option<&Explorer> {
        Some(self)
    }

    fn sample_plan(&self, plan: &Arc<Plan>) -> Run {
        let sample = if ghostlin_hooks::guest::budget().is_some() { 400 } else { 4_000 };
        if self.options.max_executions.is_some()
            || matches!(self.options.strategy, Strategy::Random { .. } | Strategy::Pct { .. })
        {
            return self.run_plan(plan);
        }
        let mut run = self.clone().max_executions(sample).run_plan(plan);
        if run.exploration.limits.remove(&Limit::Executions) && run.failure().is_none() {
            run.absorb(self.clone().random(0, sample).run_plan(plan));
            run.scenarios = 1;
        }
        run
    }
}
