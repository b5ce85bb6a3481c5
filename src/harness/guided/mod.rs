//! The default search: the small scenarios in full, and then larger ones that are grown from those
//! which did something new.
//!
//! Its budget is counted in steps and not in seconds, so its result is the same on every run.

mod behaviour;
mod corpus;
mod grow;
mod skips;

use std::num::NonZero;
use std::sync::Arc;

use ghostlin_engine::Strategy;
use ghostlin_hooks::guest;
use parking_lot::Mutex;
use rustc_hash::FxHashSet;

use super::generate::Scenarios;
use super::heartbeat::Heartbeat;
use super::on_engine::{Watch, explore};
use super::plan::Plan;
use super::scenario::Call;
use super::{Arg, Harness, Run, Scenario};
use crate::explore::{Explorer, Failure, Limit};
use behaviour::Behaviour;
use grow::Grower;
use skips::Skips;

/// The work of a search at full effort. One atomic step is one unit.
const BUDGET: u64 = 40_000_000;
/// About how long that takes.
const SECONDS: f64 = 10.0;
/// How much of a guest's cost is one unit.
const UNIT: u64 = 500;
/// What it costs to run the program once, to start an exploration, and to make up a scenario.
const RUN: u64 = 30;
const EXPLORATION: u64 = 800;
const ATTEMPT: u64 = 20;
/// What a run costs that outgrows the engine, and one that leaks when too many have.
const ENDLESS: u64 = 100_000;
const LEAK: u64 = 600;
/// The most ways to fill a scenario with calls that are gone through for one size.
const MOST_FILLINGS: usize = 20_000;
/// An execution whose threads wait for ever leaks what they hold. A search at full effort has about
/// this many at most.
const STANDSTILLS: u64 = 10_000;
/// After this many attempts in a row that give nothing new, no scenario is taken to be left.
const FRUITLESS_ATTEMPTS: u32 = 5_000;
/// The most executions of a grown scenario before it is sampled instead.
const EXECUTIONS: u64 = 200;
/// The same for code that is not ported. Its scenarios are seldom exhausted, since they include the
/// steps of std and of every dependency, and a search that is cut short has varied only the last steps.
const GUEST_EXECUTIONS: u64 = 40;
/// How many random executions show which calls of a scenario run.
const REHEARSALS: u64 = 6;

/// A scenario in which something went wrong.
pub(super) type Found = Box<(Scenario, Failure)>;

/// The runs of one scenario.
struct Trial {
    plan: Arc<Plan>,
    behaviour: Arc<Mutex<Behaviour>>,
    work: u64,
}

struct Search<'a> {
    harness: &'a Harness,
    shape: &'a Scenarios,
    heartbeat: &'a Heartbeat,
    explorer: Explorer,
    grower: Grower,
    seen: FxHashSet<Scenario>,
    skips: Skips,
    last_plan: Option<Arc<Plan>>,
    standstills: u64,
    spent: u64,
    total: Run,
}

impl Harness {
    /// Gives the scenario too, if one has failed. `effort` is in percent.
    pub(super) fn search_guided(
        &self,
        shape: &Scenarios,
        (seed, effort): (u64, u32),
        explorer: &Explorer,
        heartbeat: &Heartbeat,
    ) -> (Run, Option<Found>) {
        let (random, alphabet) = (fastrand::Rng::with_seed(seed), self.alphabet(true));
        let mut search = Search {
            harness: self,
            shape,
            heartbeat,
            explorer: explorer.clone().workers(NonZero::<usize>::MIN),
            grower: Grower { random, alphabet, corpus: Default::default(), observers: Vec::new() },
            seen: FxHashSet::default(),
            skips: Skips::default(),
            last_plan: None,
            standstills: 0,
            spent: 0,
            total: Run::default(),
        };
        let scale = guest::budget().map_or(1.0, |seconds| seconds / SECONDS);
        let budget = ((BUDGET / 100 * u64::from(effort)) as f64 * scale) as u64;
        let found = search.take_small(budget / 5).and_then(|()| search.grow(budget)).err();
        (search.total, found)
    }
}

impl Search<'_> {
    /// Takes every scenario of two calls, and those of each further size that fits in `budget`.
    fn take_small(&mut self, budget: u64) -> Result<(), Found> {
        let mut average = 0;
        for calls in 2..=self.shape.calls {
            let letters = self.grower.alphabet.iter().map(Vec::len).sum::<usize>();
            if calls > 2 && letters.saturating_pow(calls as u32) > MOST_FILLINGS / calls {
                break;
            }
            // A call more costs several times as much.
            let room =
                budget.saturating_sub(self.spent).checked_div(3 * average).unwrap_or(u64::MAX);
            let scenarios = self.harness.all_of_size(calls, self.shape.threads);
            let scenarios: Vec<_> = scenarios.take(room.saturating_add(1) as usize).collect();
            let (before, count) = (self.spent, scenarios.len() as u64);
            if count > room {
                break;
            }
            for scenario in scenarios {
                let is_spent = self.spent > budget * if calls == 2 { 5 } else { 2 };
                if (is_spent || self.standstills > STANDSTILLS) && self.total.scenarios > 0 {
                    return Ok(());
                }
                if self.rehearse(&scenario, true)?.is_some_and(|runs| runs == scenario) {
                    self.run(scenario, true)?;
                }
            }
            average = (self.spent - before).checked_div(count).unwrap_or(EXPLORATION);
            self.total.coverage.all_up_to = calls;
        }
        Ok(())
    }

    fn grow(&mut self, budget: u64) -> Result<(), Found> {
        let mut fruitless = 0;
        let is_blind = self.total.limits().any(|limit| limit == Limit::Unmodelled);
        if is_blind || self.grower.alphabet.is_empty() {
            return Ok(());
        }
        while self.spent < budget && fruitless < FRUITLESS_ATTEMPTS {
            self.spent += ATTEMPT;
            fruitless += 1;
            let Some(scenario) = self.next_scenario() else { continue };
            let Some(runs) = self.rehearse(&scenario, false)? else { continue };
            if runs == scenario || self.is_new(&runs) {
                self.run(runs, false)?;
                fruitless = 0;
            }
        }
        Ok(())
    }

    fn next_scenario(&mut self) -> Option<Scenario> {
        let grown = self.grower.scenario(self.shape.calls);
        let mut scenario = grown.without(&self.skips.hopeless(&grown, &mut self.grower.random));
        let room = self.shape.calls.checked_sub(scenario.positions().count())?;
        if !(2..=self.shape.threads).contains(&scenario.threads.len()) {
            return None;
        }
        let bare = self.harness.admit(scenario.clone());
        // The same threads get another final part only now and then.
        if bare.as_ref().is_some_and(|bare| !self.is_new(bare)) && self.grower.random.u8(..8) > 0 {
            return None;
        }
        scenario.finally = self.grower.final_part(&scenario, room);
        let mut hopeless = self.skips.hopeless(&scenario, &mut self.grower.random);
        hopeless.retain(|&(part, _)| part > scenario.threads.len());
        let scenario = scenario.without(&hopeless);
        let scenario = self.harness.admit(scenario).or(bare)?;
        (scenario.positions().count() <= self.shape.calls).then_some(scenario)
    }

    /// Whether neither this scenario nor its like has been met before.
    fn is_new(&mut self, scenario: &Scenario) -> bool {
        let mut like = scenario.clone();
        let fresh = self.harness.arguments(&mut like).filter(|(_, arg)| matches!(arg, Arg::Fresh));
        fresh.for_each(|(value, _)| *value = 0);
        if self.harness.has_interchangeable_threads(&like) {
            like.threads.sort();
        }
        self.seen.insert(like)
    }

    /// The scenario without the calls that would not run. `None` if that leaves too little, or if
    /// it waits for ever and too many have.
    fn rehearse(&mut self, scenario: &Scenario, is_small: bool) -> Result<Option<Scenario>, Found> {
        let may_skip = self.harness.0.operations.iter().any(|it| it.precondition.is_some());
        if !may_skip && self.standstills == 0 {
            return Ok(Some(scenario.clone()));
        }
        let Some(mut trial) = self.trial(scenario) else { return Ok(None) };
        let mut unmade: Vec<_> = scenario.positions().collect();
        for runs in [1, REHEARSALS] {
            let explorer = match is_small && runs > 1 {
                true => self.explorer.clone().max_executions(EXECUTIONS),
                false => self.explorer.clone().random(self.grower.random.u64(..), runs),
            };
            let run = self.explore(&mut trial, &explorer)?;
            if run.limits().any(|it| it.cut_short() && it != Limit::NothingRan) {
                return Ok(Some(scenario.clone()));
            }
            if run.standstills > 0 && !is_small && self.has_leaked_enough() {
                return Ok(None);
            }
            unmade.retain(|position| run.unmade.contains(position));
            if unmade.is_empty() {
                break;
            }
        }
        self.skips.learn(scenario, &unmade);
        let mut runs = scenario.without(&unmade);
        self.harness.renumber(&mut runs);
        // Without a thread the others would have other numbers and states.
        Ok(Some(runs).filter(|runs| runs.threads.len() == scenario.threads.len()))
    }

    fn has_leaked_enough(&self) -> bool {
        self.standstills * BUDGET > STANDSTILLS * self.spent
    }

    fn trial(&mut self, scenario: &Scenario) -> Option<Trial> {
        self.heartbeat.note(&self.total, scenario);
        let rehearsed = self.last_plan.take().filter(|it| it.scenario.as_ref() == Some(scenario));
        let plan = rehearsed.or_else(|| {
            // Without a model the structure is also run alone, in each order.
            self.spent += u64::from(self.harness.0.specification.is_itself) * EXPLORATION;
            self.harness.plan_generated(scenario, &self.explorer)
        })?;
        self.last_plan = Some(Arc::clone(&plan));
        Some(Trial { behaviour: Arc::new(Behaviour::of(&plan).into()), plan, work: 0 })
    }

    fn explore(&mut self, trial: &mut Trial, explorer: &Explorer) -> Result<Run, Found> {
        let behaviour = Arc::clone(&trial.behaviour);
        let watch = Watch::Executions(Arc::new(move |it| behaviour.lock().add(it)));
        let mut run = explore(explorer, &trial.plan, Some(watch));
        let steps = std::mem::take(&mut trial.behaviour.lock().steps) / run.executions().max(1);
        let runs = run.executions() + run.redundant_runs();
        let is_endless = run.limits().any(|it| matches!(it, Limit::Steps | Limit::ThreadSteps));
        let leaks = if self.has_leaked_enough() { run.standstills * LEAK } else { 0 };
        let running = runs * (RUN + steps) + run.guest_cost / UNIT;
        let work = EXPLORATION + running + leaks + u64::from(is_endless) * ENDLESS;
        trial.work += work;
        self.spent += work;
        self.standstills += run.standstills;
        match run.exploration.failure.take().zip(trial.plan.scenario.clone()) {
            Some((failure, scenario)) => {
                self.total.absorb(run);
                Err(Box::new((scenario, failure)))
            }
            None => Ok(run),
        }
    }

    /// Exhausts the scenario if it has few executions. Otherwise it also gets some with one
    /// preemption, and two kinds of sample. The caller's own sample or budget is kept.
    fn run(&mut self, scenario: Scenario, is_small: bool) -> Result<(), Found> {
        let has_guest = guest::budget().is_some() && !self.total.is_ported;
        let (most, sample) = match (has_guest, is_small) {
            (false, false) => (EXECUTIONS, EXECUTIONS / 4),
            (false, true) => (10 * EXECUTIONS, 10 * EXECUTIONS / 4),
            (true, false) => (GUEST_EXECUTIONS, GUEST_EXECUTIONS),
            (true, true) => (2 * GUEST_EXECUTIONS, 2 * GUEST_EXECUTIONS),
        };
        let Some(mut trial) = self.trial(&scenario) else { return Ok(()) };
        let explorer = self.explorer.clone();
        let searches =
            matches!(explorer.options.strategy, Strategy::Exhaustive | Strategy::Preemptions(_));
        let is_free = searches && explorer.options.max_executions.is_none();
        let first = if is_free { explorer.clone().max_executions(most) } else { explorer };
        let mut run = self.explore(&mut trial, &first)?;
        if is_free && run.exploration.limits.contains(&Limit::Executions) {
            let seed = self.grower.random.u64(..);
            let bounded = first.clone().preemptions(1).max_executions(if has_guest {
                most / 4
            } else {
                most
            });
            for explorer in
                [bounded, first.clone().pct(seed, sample, 3), first.random(seed, sample)]
            {
                let mut more = self.explore(&mut trial, &explorer)?;
                more.exploration.limits.remove(&Limit::Preemptions(1));
                run.absorb(more);
            }
            run.exploration.limits.remove(&Limit::Executions);
            // The bound may leave no execution, as when three waits run out together.
            if run.executions() > 0 {
                run.exploration.limits.remove(&Limit::NoExecution);
            }
            run.scenarios = 1;
        }

        self.learn_observers(&run);
        self.total.absorb_generated(&scenario, run);
        let traits = std::mem::take(&mut trial.behaviour.lock().traits);
        let bare = Scenario { finally: Vec::new(), ..scenario };
        self.is_new(&bare);
        self.grower.add(bare, trial.work, traits);
        Ok(())
    }

    /// An operation that returns something, and adds no element, may tell what there is.
    fn learn_observers(&mut self, run: &Run) {
        let answers = || run.labelled_outcomes().iter().flat_map(|outcome| outcome.answers());
        let observes = |call: &Call| {
            let args = self.harness.0.operation(call.name()).into_iter().flat_map(|it| &it.args);
            let mut own = answers().filter(|answer| answer.call.name() == call.name());
            !args.into_iter().any(|arg| matches!(arg, Arg::Fresh))
                && own.any(|answer| answer.result.as_ref().is_some_and(|it| !it.is_null()))
        };
        let Grower { alphabet, observers, .. } = &mut self.grower;
        for (operation, calls) in alphabet.iter().enumerate() {
            if !observers.contains(&operation) && observes(&calls[0]) {
                observers.push(operation);
            }
        }
    }
}
