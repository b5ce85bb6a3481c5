//! The ways to run a scenario, and running one on an engine.

use std::sync::Arc;

use ghostlin_checker::Verdict;
use ghostlin_engine::{Execution, Reduction, Strategy, runtime};
use parking_lot::Mutex;

use super::instance::Instance;
use super::plan::Plan;
use super::symmetry::Symmetry;
use super::{Run, ScenarioError};
use super::{itself, standstill};
use crate::explore::{Engine, Explorer, Failure, Limit};
use crate::record::{CheckedObject, explored};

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
            // A call that waits has no result, which is all that there is to know of it.
            let run =
                Explorer::new().workers(std::num::NonZero::<usize>::MIN).run(program, |_| None);
            run.verdict() == Verdict::Linearizable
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

/// The most executions of one exploration in which a call waits for ever.
const MOST_STANDSTILLS: u64 = 50_000;

type Callback<T> = Arc<dyn Fn(&T) + Send + Sync>;

/// Who sees each execution that is judged.
pub(super) enum Watch {
    Histories(Callback<[CheckedObject]>),
    Executions(Callback<Execution>),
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
        const SAMPLE: u64 = 4_000;
        if self.options.max_executions.is_some()
            || matches!(self.options.strategy, Strategy::Random { .. } | Strategy::Pct { .. })
        {
            return self.run_plan(plan);
        }
        let mut run = self.clone().max_executions(SAMPLE).run_plan(plan);
        if run.exploration.limits.remove(&Limit::Executions) && run.failure().is_none() {
            run.absorb(self.clone().random(0, SAMPLE).run_plan(plan));
            run.scenarios = 1;
        }
        run
    }
}

/// The first thread of each execution.
fn program(plan: &Arc<Plan>, alike: &[Vec<usize>]) {
    let instance = Arc::new(Instance::new(plan));
    instance.run_part(plan, 0);
    for part in 1..=plan.threads() {
        let (plan, instance) = (Arc::clone(plan), Arc::clone(&instance));
        runtime::spawn(Box::new(move || instance.run_part(&plan, part)));
    }
    alike.iter().for_each(|group| runtime::declare_alike(group));
    (1..=plan.threads()).for_each(runtime::join);
    instance.run_part(plan, plan.threads() + 1);
}

pub(super) fn explore(explorer: &Explorer, plan: &Arc<Plan>, watch: Option<Watch>) -> Run {
    let tally = Arc::new(Mutex::new(Run::default()));
    // An observer is promised every execution.
    let is_observed = matches!(watch, Some(Watch::Histories(_)));
    let uses_symmetry = !is_observed && explorer.effective_engine() == Engine::Views;
    let symmetry = if uses_symmetry { Symmetry::of(plan) } else { Symmetry::default() };
    let alike: Vec<Vec<_>> = symmetry
        .groups
        .iter()
        .map(|group| group.iter().map(|thread| thread + 1).collect())
        .collect();
    let judge = {
        let (plan, tally) = (Arc::clone(plan), Arc::clone(&tally));
        move |execution: &Execution| {
            if let Some(Watch::Executions(watch)) = &watch {
                watch(execution);
            }
            if let Some(fault) = &execution.fault {
                let history = match standstill::judge(&plan, execution, fault) {
                    Ok(history) => history,
                    Err(failure) => return Some(*failure),
                };
                let mut tally = tally.lock();
                tally.add_standstill(&history, &plan);
                // Only a failure ends a search. This one is taken back below.
                return (tally.standstills > MOST_STANDSTILLS).then(|| fault.clone().into());
            }
            if plan.threads() > 1 && execution.memory.locations.len() == plan.flags.len() {
                tally.lock().exploration.limits.insert(Limit::Unmodelled);
                return None;
            }
            let checked = explored::with_recording(execution, |recording| {
                recording.check(&*plan.description.specification.check)
            });
            if let (Some(Watch::Histories(observe)), Ok(checked)) = (&watch, &checked) {
                observe(&checked.objects);
            }
            let mut tally = tally.lock();
            tally.suspended |= execution.was_suspended;
            if execution.settings().suspension.is_some() {
                tally.add_steps(execution, &plan);
            }
            tally.add(checked, &plan)
        }
    };
    let mut explorer = explorer.clone();
    if is_observed {
        explorer = explorer.without(Reduction::RetryRounds);
    }
    explorer.threads = Some(plan.threads() + 1);
    let shared = Arc::clone(plan);
    let mut exploration = explorer.run(move || program(&shared, &alike), judge);
    let mut run = std::mem::take(&mut *tally.lock());
    let is_replay = matches!(explorer.options.strategy, Strategy::Replay(_));
    if !symmetry.groups.is_empty() && exploration.reductions.has(Reduction::Symmetry) && !is_replay
    {
        run.tally.add_images(|found| symmetry.images(plan, found));
    }
    if run.standstills > MOST_STANDSTILLS {
        exploration.failure = None;
        exploration.limits.insert(Limit::Standstills);
    }
    run.exploration.absorb(exploration);
    run.finish(plan)
}
