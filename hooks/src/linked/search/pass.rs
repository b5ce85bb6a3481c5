//! One search, on one machine, within a part of the budget.

use std::collections::BTreeSet;
use std::fmt;
use std::num::NonZero;
use std::str::FromStr;
use std::sync::Arc;

use ghostlin_engine::{
    Client, Execution, FaultKind, Limit, LoopLimits, Options, Replay, Settings, Strategy,
};

use crate::linked::calls::{self, Test};
use crate::linked::global::Global;
use crate::linked::machine::{Engine, LongRuns};
use crate::linked::memory::space;
use crate::linked::run::{self, Ending, Fault, Rules};

/// The most steps of a run on the engine.
pub const ENGINE_STEPS: usize = 5_000;

/// How many budgets the first execution may take, so that a long test gets at least one.
const FIRST_EXECUTION: u64 = 3;

pub static TALLY: Global<Tally> = Global::new();

#[derive(Default)]
pub struct Tally {
    pub runs: u64,
    pub executions: u64,
    /// How many of those the latest search has made.
    pub in_last_search: u64,
    /// What the first execution printed.
    pub output: Vec<u8>,
}

/// Names one execution.
#[derive(Clone)]
pub enum Token {
    Engine(Box<Replay>),
    /// The seed of a long run.
    Long(u64),
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Engine(replay) => replay.fmt(f),
            Self::Long(seed) => write!(f, "long{seed}"),
        }
    }
}

impl FromStr for Token {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.strip_prefix("long").and_then(|seed| seed.parse().ok()) {
            Some(seed) => Ok(Self::Long(seed)),
            None => text.parse().map(Box::new).map(Self::Engine).map_err(|error| format!("{error}")),
        }
    }
}

/// How a search ended.
pub enum End {
    /// It has made all its runs, and met these limits.
    Finished(BTreeSet<Limit>),
    /// A run was stopped, and has not been cleared away.
    Stopped(Ending, Option<Token>),
}

#[derive(Clone, Copy)]
pub struct Pass {
    pub test: Test,
    pub ignores_leaks: bool,
    pub early_timeouts: bool,
    pub strong_exchanges: bool,
    pub is_traced: bool,
    pub is_debugged: bool,
    /// The cost at which a run is given up, and that at which no more start.
    pub budget: u64,
    pub last_start: u64,
}

impl Pass {
    pub fn on_engine(self, strategy: Strategy, loops: LoopLimits) -> End {
        let mut options = Options { workers: NonZero::new(1), ..Options::default() };
        options.settings = Settings {
            loops,
            max_events: ENGINE_STEPS,
            finishes_long_runs: false,
            orders_time: true,
            load_buffering: true,
            locate: Some(calls::locate),
            ..Settings::default()
        };
        match strategy {
            Strategy::Replay(token) => options.replay(token),
            _ => options.strategy = strategy,
        }
        clear();
        let findings = ghostlin_engine::explore(&options, Arc::new(self));
        let Some(failure) = findings.failure else {
            // The engine leaves out those that it made before it started again.
            TALLY.with(|tally| tally.in_last_search = findings.executions);
            let is_outgrown = |limit: &Limit| limit.ends_search() && *limit != Limit::Diverged;
            return match findings.limits.iter().any(is_outgrown) {
                true => End::Stopped(Ending::Outgrown, None),
                false => End::Finished(findings.limits),
            };
        };
        let ending = run::with(|run| run.ending.take())
            .unwrap_or_else(|| panic!("the engine has failed: {}", failure.error.reason));
        End::Stopped(ending, failure.replay.map(Box::new).map(Token::Engine))
    }

    /// Makes a long run for each seed. It has finished if the program left nothing to chance.
    pub fn on_long_runs(self, seeds: impl Iterator<Item = u64>) -> End {
        for seed in seeds {
            let rules = Rules {
                machine: &LongRuns,
                max_threads: space::MAX_THREADS,
                remembered_steps: 0,
                ..self.rules()
            };
            let (result, had_choice) = LongRuns::run(seed, move || self.run_with(rules));
            let is_stuck = result.is_err() && run::with(|run| run.returned_at.is_none());
            let ending = match run::with(|run| run.ending.take()) {
                None if is_stuck => Some(Ending::Fault(Fault::Standstill { is_livelock: false })),
                None => self.finish_execution(),
                ending => ending,
            };
            match ending {
                Some(ending) => return End::Stopped(ending, Some(Token::Long(seed))),
                None if !had_choice => break,
                None => {}
            }
        }
        End::Finished(BTreeSet::new())
    }

    fn rules(&self) -> Rules {
        let is_first = TALLY.with(|tally| tally.executions == 0);
        Rules {
            machine: &Engine,
            max_threads: Settings::default().max_threads - 1,
            remembered_steps: ENGINE_STEPS as u64,
            max_spent: self.budget.saturating_mul(if is_first { FIRST_EXECUTION } else { 1 }),
            early_timeouts: self.early_timeouts,
            strong_exchanges: self.strong_exchanges,
            is_traced: self.is_traced,
            is_debugged: self.is_debugged,
        }
    }

    fn run_with(&self, rules: Rules) {
        // SAFETY: a machine never goes back to an earlier run.
        run::with(|run| unsafe { run.start(rules) });
        if run::with(|run| run.spent()) > self.last_start {
            run::stop(Ending::OutOfBudget);
        }
        TALLY.with(|tally| tally.runs += 1);
        calls::run_test(self.test);
    }

    /// Counts an execution in which the test has returned, and looks for leaks.
    fn finish_execution(&self) -> Option<Ending> {
        run::with(|run| {
            let leaks =
                if self.ignores_leaks { Vec::new() } else { run.memory.leaks(run.unfinished()) };
            if !leaks.is_empty() {
                return Some(Ending::Fault(Fault::Leak(leaks)));
            }
            TALLY.with(|tally| {
                tally.executions += 1;
                tally.in_last_search += 1;
                if tally.executions == 1 {
                    tally.output.clone_from(&run.output);
                }
            });
            None
        })
    }

    fn note_sequence(&self, execution: &Execution) {
        if self.is_traced {
            run::with(|run| run.trace.sequence = Engine::sequence_of(execution));
        }
    }

    fn error(&self) -> Option<ghostlin_engine::Fault> {
        let ending = self.finish_execution()?;
        run::with(|run| run.ending = Some(ending));
        Some(ghostlin_engine::Fault::new(FaultKind::Leak, ""))
    }
}

/// Undoes the last run, whose writes to std's statics would mislead the host.
fn clear() {
    // SAFETY: no search is under way.
    run::with(|run| unsafe { run.clear() });
}

impl Client for Pass {
    type Error = ghostlin_engine::Fault;

    fn run(&self) {
        Engine::reset();
        self.run_with(self.rules());
    }

    fn judge(&self, execution: &Execution) -> Option<Self::Error> {
        self.note_sequence(execution);
        self.error()
    }

    /// Threads that still wait when the test has returned are daemons.
    fn judge_blocked(&self, execution: &Execution, fault: &Self::Error) -> Option<Self::Error> {
        self.note_sequence(execution);
        if run::with(|run| run.returned_at.is_some()) {
            return self.error();
        }
        let is_livelock = fault.kind == FaultKind::Livelock;
        run::with(|run| run.ending = Some(Ending::Fault(Fault::Standstill { is_livelock })));
        Some(fault.clone())
    }
}
