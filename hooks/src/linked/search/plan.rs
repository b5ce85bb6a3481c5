//! How the budget is shared among the searches.
//!
//! Neither kind is enough alone. Sampling soon meets a fault that many executions have, which a
//! systematic search may reach last. Only a systematic search meets one that few have.

use std::collections::BTreeSet;

use ghostlin_engine::{Limit, LoopLimits, Strategy};

use super::pass::{End, Pass, TALLY, Token};
use crate::linked::run::{self, Ending, cost};

/// The bounds of the exhaustive searches: `unroll` and `retries`. The first search skips the rungs
/// that bound retries, which only a large test needs.
const LADDER: [(u32, Option<u32>); 6] =
    [(1, Some(0)), (1, Some(1)), (2, Some(2)), (2, None), (6, None), (16, None)];
const FIRST_RUNG: usize = 3;

const MAX_PREEMPTIONS: u32 = 8;

/// What the searches have covered, if none has met a fault.
pub enum Coverage {
    /// Every execution within these bounds.
    Within(Vec<String>),
    Sample,
}

/// A run that ends the whole exploration.
pub type Stop = (Ending, Option<Token>);

pub struct Plan {
    pass: Pass,
    seeds: u64,
    /// The highest rung of the ladder whose search has come to its end.
    exhausted: Option<usize>,
    covered: Coverage,
}

impl Plan {
    pub fn new(pass: Pass) -> Self {
        Self { pass, seeds: 0, exhausted: None, covered: Coverage::Sample }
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
        if self.exhaust(&LADDER[FIRST_RUNG..], 3)? {
            return Ok(());
        }
        self.sample(6)?;
        self.bound_preemptions(30)?;
        if !has_execution() {
            // Each waiting loop costs the engine a run that probes it. Long runs need no probes.
            return Err((Ending::Outgrown, None));
        }
        let rung = self.exhausted.map_or(0, |rung| rung + 1);
        if self.exhaust(&LADDER[rung..], 40)? {
            return Ok(());
        }
        self.sample(100)
    }

    /// Climbs the rungs. Gives whether a search has left nothing out that another could add.
    fn exhaust(&mut self, rungs: &[(u32, Option<u32>)], percent: u64) -> Result<bool, Stop> {
        let until = self.after(percent);
        for (rung, &(unroll, retries)) in (LADDER.len() - rungs.len()..).zip(rungs) {
            let loops = LoopLimits { unroll, retries, ..LoopLimits::default() };
            let Some(limits) = self.search(Strategy::Exhaustive, loops, until)? else {
                return Ok(false);
            };
            self.exhausted = Some(rung);
            self.covered = Coverage::Within(describe(&limits, unroll));
            if limits.is_empty() {
                break;
            }
        }
        Ok(true)
    }

    fn bound_preemptions(&mut self, percent: u64) -> Result<(), Stop> {
        let (until, loops) = (self.after(percent), LoopLimits::default());
        for bound in 1..=MAX_PREEMPTIONS {
            let Some(limits) = self.search(Strategy::Schedules(bound), loops, until)? else {
                break;
            };
            if self.exhausted.is_none() {
                let own =
                    format!("at most {bound} preemption{}", if bound == 1 { "" } else { "s" });
                self.covered =
                    Coverage::Within([vec![own], describe(&limits, loops.unroll)].concat());
            }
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
            self.search(strategy, LoopLimits::default(), until)?;
        }
        Ok(())
    }

    /// The cost after so much more of the budget.
    fn after(&self, percent: u64) -> u64 {
        self.pass.budget.min(spent().saturating_add(self.pass.budget / 100 * percent))
    }

    /// Gives the search's limits, or `None` if it has not come to its end.
    fn search(
        &self,
        strategy: Strategy,
        loops: LoopLimits,
        until: u64,
    ) -> Result<Option<BTreeSet<Limit>>, Stop> {
        self.restarting(until, |pass| pass.on_engine(strategy.clone(), loops))
    }

    fn on_long_runs(self) -> Result<Coverage, Stop> {
        Ok(match self.restarting(self.pass.budget, |pass| pass.on_long_runs(0..))? {
            Some(_) => Coverage::Within(Vec::new()),
            None => Coverage::Sample,
        })
    }

    fn restarting(
        &self,
        until: u64,
        search: impl Fn(Pass) -> End,
    ) -> Result<Option<BTreeSet<Limit>>, Stop> {
        let sharing = || run::with(|run| run.memory.sharing);
        loop {
            let before = sharing();
            let last_start = if has_execution() { until } else { until.max(spent() + cost::RUN) };
            TALLY.with(|tally| tally.in_last_search = 0);
            match search(Pass { last_start, ..self.pass }) {
                End::Stopped(ending, token) if ending.is_final() => return Err((ending, token)),
                // The engine does not pass on the end of a run that it throws away.
                _ if sharing() != before => {}
                End::Finished(limits) if limits.contains(&Limit::Diverged) => {
                    return Err((Ending::Diverged, None));
                }
                // Only sampling follows a loop that waits while time passes.
                End::Finished(limits) if limits.contains(&Limit::Timeouts(0)) => return Ok(None),
                End::Finished(limits) => return Ok(Some(limits)),
                End::Stopped(Ending::OutOfBudget, _) => return Ok(None),
                End::Stopped(ending, token) => return Err((ending, token)),
            }
        }
    }
}

fn has_execution() -> bool {
    TALLY.with(|tally| tally.executions > 0)
}

fn spent() -> u64 {
    run::with(|run| run.spent())
}

fn describe(limits: &BTreeSet<Limit>, unroll: u32) -> Vec<String> {
    let describe = |limit: &Limit| match limit {
        Limit::SelfEndingLoop | Limit::WaitingRounds | Limit::SpinLimit(_) => {
            format!("at most {unroll} idle round{} of a loop", if unroll == 1 { "" } else { "s" })
        }
        Limit::Retries(most) => format!("at most {most} retries of a CAS"),
        other => other.to_string(),
    };
    let mut bounds: Vec<_> = limits.iter().map(describe).collect();
    bounds.dedup();
    bounds
}
