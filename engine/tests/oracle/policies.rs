//! Each way of searching, held to the oracle.

use std::collections::BTreeSet;
use std::num::NonZero;
use std::sync::Arc;

use ghostlin_engine::{
    Fault, FaultKind, Findings, Limit, Options, Reduction, Reductions, Strategy, explore,
};

use crate::on_primitives::observe;
use crate::reference::program::{Outcome, Program};
use crate::reference::{Flaw, Oracle, Seen};
use crate::support::Twinned;

pub fn search(program: &Program, options: &Options) -> (Findings<Fault>, BTreeSet<Outcome>) {
    observe::<Twinned, _>(program, |program| explore(options, Arc::new(program)))
}

pub const REDUCTIONS: [Reduction; 7] = [
    Reduction::RetryRounds,
    Reduction::FailingReads,
    Reduction::WaitingWrites,
    Reduction::Symmetry,
    Reduction::CommutingWrites,
    Reduction::Gates,
    Reduction::Rollback,
];

/// More preemptions than any of our programs has a use for.
const AMPLE: u32 = 64;

#[derive(Clone, Debug)]
pub struct Policy {
    pub strategy: Strategy,
    pub without: Vec<Reduction>,
    /// A search that needs more executions is held only to what it found.
    pub budget: u64,
}

/// What a search saw, and what that took.
pub struct Searched {
    pub seen: Seen,
    pub executions: u64,
    pub runs: u64,
}

impl Policy {
    pub fn new(strategy: Strategy) -> Self {
        Self { strategy, without: Vec::new(), budget: 1_000 }
    }

    pub fn without(mut self, reductions: impl IntoIterator<Item = Reduction>) -> Self {
        self.without.extend(reductions);
        self
    }

    /// Exhaustive search with every reduction, with each off, with each alone, and with none; the
    /// bounds; and the samplers.
    pub fn all(seed: u64) -> Vec<Self> {
        let exhaustive = || Self::new(Strategy::Exhaustive);
        let alone = |kept| {
            let is_needed = |it| match kept {
                Reduction::FailingReads | Reduction::Gates => {
                    it == kept || it == Reduction::RetryRounds
                }
                Reduction::Rollback => {
                    [kept, Reduction::Gates, Reduction::RetryRounds].contains(&it)
                }
                _ => it == kept,
            };
            exhaustive().without(REDUCTIONS.into_iter().filter(|&it| !is_needed(it)))
        };
        let mut all = vec![exhaustive(), exhaustive().without(REDUCTIONS)];
        all.extend(REDUCTIONS.map(|it| exhaustive().without([it])));
        all.extend(REDUCTIONS.map(alone));
        all.push(exhaustive().without([Reduction::Interleavings]));
        for bound in [0, 1, 2, AMPLE] {
            all.extend([Strategy::Preemptions(bound), Strategy::Schedules(bound)].map(Self::new));
        }
        all.push(Self::new(Strategy::Random { seed, runs: 30 }));
        all.push(Self::new(Strategy::Pct { seed, runs: 30, depth: 2 }));
        all
    }

    pub fn options(&self, program: &Program) -> Options {
        let mut options = Options {
            strategy: self.strategy.clone(),
            workers: NonZero::new(1),
            max_executions: Some(self.budget),
            ..Options::default()
        };
        let settings = &mut options.settings;
        settings.reductions =
            self.without.iter().copied().fold(Reductions::default(), Reductions::without);
        // Less than the longest poll, which must be run to its end all the same.
        settings.loops.spin_limit = 32;
        let (failures, timeouts) = program.allowances();
        (settings.spurious_failures, settings.timeouts) = (failures, Some(timeouts));
        options
    }

    /// Explores a program. A failure must come again from its replay token.
    pub fn search(&self, program: &Program) -> Result<Searched, String> {
        let mut options = self.options(program);
        let (findings, outcomes) = search(program, &options);
        let mut flaw = None;
        if let Some(failure) = &findings.failure {
            let fault = &failure.error;
            flaw = Some(match fault.kind {
                FaultKind::DataRace => Flaw::Race,
                FaultKind::Deadlock | FaultKind::Livelock => Flaw::Hang,
                kind => return Err(format!("{self:?}: {kind}: {}", fault.reason)),
            });
            let token = failure.replay.as_ref().expect("a failure has a token").to_string();
            options.replay(token.parse().unwrap());
            let again = search(program, &options).0.failure.map(|it| it.error.reason);
            if again.as_ref() != Some(&fault.reason) {
                return Err(format!("{self:?}: {token} gives {again:?}, not {fault:?}"));
            }
        }
        if findings.limits.contains(&Limit::Diverged) {
            return Err(format!("{self:?}: a deterministic program diverged"));
        }
        let leaves_nothing_out = matches!(
            self.strategy,
            Strategy::Exhaustive | Strategy::Preemptions(AMPLE) | Strategy::Schedules(AMPLE)
        );
        let is_complete = leaves_nothing_out && findings.limits.is_empty();
        let (executions, runs) = (findings.executions, findings.executions + findings.redundant);
        Ok(Searched { seen: Seen { outcomes, flaw, is_complete }, executions, runs })
    }

    pub fn check(&self, program: &Program, oracle: &mut Oracle) -> Result<Searched, String> {
        let searched = self.search(program)?;
        oracle.judge(&searched.seen).map_err(|error| format!("{self:?}: {error}"))?;
        Ok(searched)
    }
}
