//! How the budget is shared among the searches.
//!
//! Neither kind is enough alone. Sampling soon meets a fault that many executions have, which a
//! systematic search may reach last. Only a systematic search meets one that few have.

use std::collections::BTreeSet;

use ghostlin_engine::{Limit, Settings, Strategy};

use super::pass::{End, Pass, TALLY, Token};
use crate::linked::run::{self, Ending};

/// How many budgets the first execution may take, so that a long test gets at least one.
const FIRST_EXECUTION: u64 = 3;

/// What the searches have covered, if none has met a fault.
pub enum Coverage {
    /// Every execution within these bounds.
    Within(Vec<String>),
    Sample,
    /// The program did not do the same again on the same choices.
    Diverged,
}

/// A run that ends the whole exploration.
pub type Stop = (Ending, Option<Token>);

pub struct Plan {
    pass: Pass,
    budget: u64,
    seeds: u64,
    covered: Coverage,
}

impl Plan {
    pub fn new(pass: Pass, budget: u64) -> Self {
        Self { pass, budget, seeds: 0, covered: Coverage::Sample }
    }

    pub fn follow(mut self) -> Result<Coverage, Stop> {
        match self.on_engine() {
            Ok(()) => Ok(self.covered),
            Err((Ending::Outgrown, _)) => self.on_long_runs(),
            Err(stop) => Err(stop),
        }
    }

    fn on_engine(&mut self) -> Result<(), Stop> {
        // Most small tests end here.
        if self.exhaust(2)? {
            return Ok(());
        }
        self.sample(6)?;
        self.bound_preemptions(30)?;
        if self.exhaust(40)? {
            return Ok(());
        }
        self.sample(100)
    }

    /// Gives whether a search has left nothing out that another could add.
    fn exhaust(&mut self, percent: u64) -> Result<bool, Stop> {
        let Some(limits) = self.search(Strategy::Exhaustive, &Settings::default(), self.after(percent))? else {
            return Ok(false);
        };
        self.cover(None, &limits);
        Ok(limits.is_empty() || limits.contains(&Limit::Diverged))
    }

    fn bound_preemptions(&mut self, percent: u64) -> Result<(), Stop> {
        let until = self.after(percent);
        for bound in 1..=8 {
            let Some(limits) = self.search(Strategy::Schedules(bound), &Settings::default(), until)? else {
                break;
            };
            self.cover(Some(bound), &limits);
        }
        Ok(())
    }

    fn sample(&mut self, percent: u64) -> Result<(), Stop> {
        let (start, end) = (spent(), self.after(percent));
        let (seed, runs) = (self.seeds, u64::MAX);
        self.seeds += 1;
        let strategies = [Strategy::Random { seed, runs }, Strategy::Pct { seed, runs, depth: 3 }];
        for (part, strategy) in (1..).zip(strategies) {
            let until = start + end.saturating_sub(start) * part / 2;
            self.search(strategy, &Settings::default(), until)?;
        }
        Ok(())
    }

    fn cover(&mut self, preemptions: Option<u32>, limits: &BTreeSet<Limit>) {
        let plural = |count| if count == 1 { "" } else { "s" };
        let bound = preemptions.map(|count| format!("at most {count} preemption{}", plural(count)));
        let bounds = bound.into_iter().chain(limits.iter().map(|&limit| describe(limit).to_owned()));
        self.covered = match self.covered {
            _ if limits.contains(&Limit::Diverged) => Coverage::Diverged,
            Coverage::Diverged => Coverage::Diverged,
            _ => Coverage::Within(bounds.collect()),
        };
    }

    /// The cost after so much more of the budget.
    fn after(&self, percent: u64) -> u64 {
        self.budget.min(spent().saturating_add(self.budget / 100 * percent))
    }

    /// Gives the search's limits, or `None` if the budget has ended it.
    fn search(
        &self,
        strategy: Strategy,
        settings: &Settings,
        until: u64,
    ) -> Result<Option<BTreeSet<Limit>>, Stop> {
        self.restarting(until, |pass| pass.on_engine(strategy.clone(), settings))
    }

    fn on_long_runs(self) -> Result<Coverage, Stop> {
        Ok(match self.restarting(self.budget, |pass| pass.on_long_runs(0..))? {
            Some(_) => Coverage::Within(Vec::new()),
            None => Coverage::Sample,
        })
    }

    fn restarting(
        &self,
        until: u64,
        search: impl Fn(Pass) -> End,
    ) -> Result<Option<BTreeSet<Limit>>, Stop> {
        loop {
            let has_execution = TALLY.with(|tally| tally.executions > 0);
            let max_spent = self.budget.saturating_mul(if has_execution { 1 } else { FIRST_EXECUTION });
            let last_start = if has_execution { until } else { until.max(spent() + run::cost::RUN) };
            match search(Pass { last_start, max_spent, ..self.pass }) {
                End::Finished(limits) => return Ok(Some(limits)),
                End::Stopped(Ending::Restart, _) => {}
                End::Stopped(Ending::OutOfBudget, _) => return Ok(None),
                End::Stopped(ending, token) => return Err((ending, token)),
            }
        }
    }
}

fn spent() -> u64 {
    run::with(|run| run.spent())
}

fn describe(limit: Limit) -> &'static str {
    match limit {
        Limit::SelfEndingLoop => "a spin loop gave up by itself",
        _ => "a waiting loop was cut to a few rounds",
    }
}
