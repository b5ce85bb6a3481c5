//! Testing a concurrent structure against a sequential model.
//!
//! Describe the operations once, then run them on an engine ([`Explorer`]), on real threads
//! ([`RealThreads`]) or on loom as it is ([`StockLoom`]). Most tests need only [`Harness::of`],
//! [`Builder::call`] and [`Builder::test`]. The [guide](crate::guide::testing_your_structure) has the rest.
//!
//! ```
//! use ghostlin::harness::{Arg, Harness, RealThreads, Scenarios};
//! use std::sync::Mutex;
//!
//! let harness = Harness::of(|| Mutex::new(Vec::new()), "stack")
//!     .call("push", [Arg::Fresh], |stack, value: u32| stack.lock().unwrap().push(value))
//!     .call("pop", [], |stack, ()| stack.lock().unwrap().pop())
//!     .build();
//! harness.search(&Scenarios::seeded(1, 10), &RealThreads::rounds(20)).assert_passed();
//! ```

mod argument;
mod audit;
mod builder;
mod cast;
mod coverage;
mod debug_value;
mod description;
mod executor;
mod generate;
mod guided;
mod handles;
mod heartbeat;
mod instance;
mod itself;
mod legs;
mod on_engine;
mod outcome;
mod plan;
mod real_threads;
mod run;
mod runner;
mod scenario;
mod sequential;
mod shrink;
mod soak;
mod specification;
mod standstill;
mod stock_loom;
mod symmetry;
mod under_test;
mod workload;

use std::fmt;
use std::sync::Arc;

use ghostlin_checker::Verdict;

pub use argument::{Arg, Argument, Arguments};
pub use audit::{AuditError, Finding, audit};
pub use builder::Builder;
pub use coverage::Coverage;
pub use generate::Scenarios;
pub use handles::Handles;
pub(crate) use legs::Leg;
pub use outcome::{Answer, Outcome};
pub use real_threads::RealThreads;
pub use run::Run;
pub use runner::Runner;
pub use scenario::{Call, Scenario, ScenarioError};
pub use sequential::Sequential;
pub use specification::{Itself, Specification};
pub use stock_loom::StockLoom;
pub use workload::Workload;

use crate::explore::{Explorer, Limit};
use crate::record::CheckedObject;
use description::Generated;
use generate::Strategy;
use guided::Found;
use heartbeat::Heartbeat;
use on_engine::Watch;
use plan::Plan;
use runner::{Sealed, check_threads};

/// A structure's operations and the specification that they are held to. Cloning is cheap.
#[derive(Clone)]
pub struct Harness(Arc<description::Description>);

impl Harness {
    /// Starts describing the structures that `create` makes.
    pub fn of<S: Send + Sync + 'static>(
        create: impl Fn() -> S + Send + Sync + 'static,
        specification: impl Into<Specification>,
    ) -> Builder<S> {
        Builder::new(move |_| create(), specification.into())
    }

    /// Like [`Harness::of`], but `create` is told how many threads there are, counting the one that
    /// runs the set-up.
    pub fn for_threads<S: Send + Sync + 'static>(
        create: impl Fn(usize) -> S + Send + Sync + 'static,
        specification: impl Into<Specification>,
    ) -> Builder<S> {
        Builder::new(create, specification.into())
    }

    fn plan(&self, scenario: &Scenario, runner: &impl Runner) -> Result<Arc<Plan>, ScenarioError> {
        self.make_plan(scenario, runner).map(Arc::new)
    }

    fn plan_generated(&self, scenario: &Scenario, runner: &impl Runner) -> Option<Arc<Plan>> {
        Some(Arc::new(Plan { is_generated: true, ..self.make_plan(scenario, runner).ok()? }))
    }

    fn make_plan(&self, scenario: &Scenario, runner: &impl Runner) -> Result<Plan, ScenarioError> {
        check_threads(runner, scenario.threads.len())?;
        let blocks = |call: &&Call| {
            self.0.operation(call.name()).is_some_and(|it| it.generated == Generated::OnEngines)
        };
        // Running it alone could hang, with no engine to notice.
        if self.0.specification.is_itself
            && runner.explorer().is_none()
            && let Some(call) = scenario.calls().find(blocks)
        {
            return Err(ScenarioError(format!(
                "`{call}` may block, so it needs a model or an engine"
            )));
        }
        Ok(runner.complete_plan(Plan::new(&self.0, scenario)?))
    }

    /// Runs one scenario.
    ///
    /// # Errors
    ///
    /// If the scenario does not fit this harness, or has too many threads for the runner.
    pub fn run(&self, scenario: &Scenario, runner: &impl Runner) -> Result<Run, ScenarioError> {
        let plan = self.plan(scenario, runner)?;
        let mut run = runner.run_plan(&plan);
        run.exploration.failure.iter_mut().for_each(|failure| runner.add_remedies(failure, &plan));
        Ok(run)
    }

    /// Explores every execution of a scenario that is given as text.
    ///
    /// # Panics
    ///
    /// If the text is not a scenario for this harness.
    #[track_caller]
    pub fn explore(&self, scenario: &str) -> Run {
        self.run_text(scenario, &Explorer::new())
    }

    /// Makes again the execution that a report names, and no other. With [`Itself`], the structure is
    /// also run alone, to judge it.
    ///
    /// # Panics
    ///
    /// If the texts are not a scenario for this harness and a token.
    #[track_caller]
    pub fn replay(&self, scenario: &str, token: &str) -> Run {
        match token.parse() {
            Ok(token) => self.run_text(scenario, &Explorer::new().replay(token)),
            Err(error) => panic!("{error}"),
        }
    }

    #[track_caller]
    fn run_text(&self, scenario: &str, explorer: &Explorer) -> Run {
        match scenario.parse().and_then(|scenario| self.run(&scenario, explorer)) {
            Ok(run) => run,
            Err(error) => panic!("in the scenario `{scenario}`: {error}"),
        }
    }

    /// Explores one scenario, and shows each execution's histories to `observe`: the harness's
    /// own first, and then those of the instrumented objects in the order of their creation.
    ///
    /// # Errors
    ///
    /// As for [`Harness::run`].
    pub fn observe(
        &self,
        scenario: &Scenario,
        explorer: &Explorer,
        observe: impl Fn(&[CheckedObject]) + Send + Sync + 'static,
    ) -> Result<Run, ScenarioError> {
        Ok(on_engine::explore(
            explorer,
            &self.plan(scenario, explorer)?,
            Some(Watch::Histories(Arc::new(observe))),
        ))
    }

    /// Runs generated scenarios until one fails, and shrinks that one.
    ///
    /// Unless all scenarios are wanted or the explorer has its own budget, a scenario with too many
    /// executions gets a sample of them. [`Run::coverage`] says how many did.
    ///
    /// # Panics
    ///
    /// If the harness accepts none of the scenarios.
    pub fn search(&self, scenarios: &Scenarios, runner: &impl Runner) -> Run {
        let scenarios = scenarios.clone().threads(scenarios.threads.min(runner.thread_limit().0));
        let heartbeat = Heartbeat::start();
        let (mut total, found) = match (scenarios.strategy, runner.explorer()) {
            (Strategy::Guided { seed, effort }, Some(explorer)) if runner.judges_waiting() => {
                // A harness may accept nothing that can be grown.
                Some(self.search_guided(&scenarios, (seed, effort), explorer, &heartbeat))
                    .filter(|(run, _)| run.scenarios > 0)
                    .unwrap_or_else(|| self.search_listed(&scenarios, runner, &heartbeat))
            }
            _ => self.search_listed(&scenarios, runner, &heartbeat),
        };
        assert!(total.scenarios > 0, "no scenario could be generated for this harness");
        if scenarios.strategy != Strategy::All {
            total.exploration.limits.insert(Limit::Sampled);
        }
        total.exploration.failure = found.map(|found| {
            heartbeat.set_task(format!("shrinking this failure:\n{}", found.1.summary()));
            let (scenario, mut failure) = self.shrink(found.0, found.1, runner, None);
            heartbeat.announce(&failure);
            let plan = self.plan_generated(&scenario, runner).expect("it has been run");
            runner.add_remedies(&mut failure, &plan);
            failure
        });
        total
    }

    /// Searches scenarios that do not depend on what the earlier ones did.
    fn search_listed(
        &self,
        scenarios: &Scenarios,
        runner: &impl Runner,
        heartbeat: &Heartbeat,
    ) -> (Run, Option<Found>) {
        let (mut total, wants_all) = (Run::default(), scenarios.strategy == Strategy::All);
        for scenario in self.generate_for(scenarios, runner.judges_waiting()) {
            heartbeat.note(&total, &scenario);
            let plan = self.plan_generated(&scenario, runner).expect("generated scenarios fit");
            let mut run =
                if wants_all { runner.run_plan(&plan) } else { runner.sample_plan(&plan) };
            let failure = run.exploration.failure.take();
            total.absorb_generated(&scenario, run);
            if let Some(failure) = failure {
                return (total, Some(Box::new((scenario, failure))));
            }
        }
        total.coverage.all_up_to = if wants_all { scenarios.calls } else { 0 };
        (total, None)
    }

    /// Searches the default scenarios on the views engine: the whole of a `#[test]`. A pass prints
    /// what it has covered.
    ///
    /// # Panics
    ///
    /// With the report of a shrunk failure.
    #[track_caller]
    pub fn test(&self) {
        let run = self.search(&Scenarios::default(), &Explorer::new().load_buffering(true));
        run.assert_passed();
        println!("{run}");
    }

    /// Records one long run on real threads, and then checks it. [`soak`](Self::soak) needs far
    /// less memory.
    ///
    /// # Errors
    ///
    /// If there are no threads or too many, or the specification is [`Itself`].
    pub fn stress(&self, workload: &Workload, runner: &RealThreads) -> Result<Run, ScenarioError> {
        self.check_workload(workload)?;
        Ok(runner.run_plan(&Arc::new(Plan::of_workload(&self.0, workload)?)))
    }

    fn check_workload(&self, workload: &Workload) -> Result<(), ScenarioError> {
        if workload.threads == 0 {
            return Err(ScenarioError("a stress run needs a thread".into()));
        }
        if self.0.specification.is_itself {
            return Err(ScenarioError("a stress run is too long to check without a model".into()));
        }
        let runner = RealThreads::rounds(1);
        check_threads(&runner, workload.threads)?;
        if self.0.background_maintenance().is_some() {
            check_threads(&runner, workload.threads + 1)
                .map_err(|error| ScenarioError(format!("{error}: one is added for maintenance")))?;
        }
        Ok(())
    }

    /// Tests a claim of lock-freedom: suspends each thread before each of its atomic accesses in
    /// turn, and explores whether the others still finish. If not, the failure is
    /// [`Blocked`](crate::FaultKind::Blocked). For a claim of wait-freedom, also look at
    /// [`Run::most_steps`].
    ///
    /// # Errors
    ///
    /// As for [`Harness::run`], or if the scenario has a `wait`, which blocks by itself.
    pub fn check_progress(
        &self,
        scenario: &Scenario,
        explorer: &Explorer,
    ) -> Result<Run, ScenarioError> {
        let mut explorer = explorer.clone().engine(crate::Engine::Views);
        let plan = self.plan(scenario, &explorer)?;
        if !plan.flags.is_empty() {
            return Err(ScenarioError("a progress check cannot use `signal` and `wait`".into()));
        }
        let mut total = Run::default();
        for thread in 1..=plan.threads() {
            for access in 0.. {
                explorer.options.settings.suspension = Some((thread, access));
                let run = explorer.run_plan(&plan);
                let reached = run.suspended;
                total.absorb(run);
                if !reached || total.verdict() != Verdict::Linearizable {
                    break;
                }
            }
            if total.verdict() != Verdict::Linearizable {
                break;
            }
        }
        total.scenarios = 1;
        Ok(total)
    }

    /// Weakens each ordering that the scenarios reach by one step, and explores them again.
    ///
    /// # Errors
    ///
    /// As for [`audit`].
    ///
    /// # Safety
    ///
    /// As for [`Explorer::weaken`], with each site.
    pub unsafe fn audit(
        &self,
        scenarios: &[Scenario],
        explorer: &Explorer,
    ) -> Result<Vec<Finding>, AuditError> {
        let cases: Vec<_> =
            scenarios.iter().map(|scenario| (self.clone(), scenario.clone())).collect();
        // SAFETY: the caller's promise.
        unsafe { audit(&cases, explorer, |_, _| ()) }
    }
}

impl fmt::Debug for Harness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operations: Vec<_> = self.0.operations.iter().map(|operation| operation.name).collect();
        f.debug_struct("Harness").field("operations", &operations).finish_non_exhaustive()
    }
}
