//! What an exploration found, and how far it went.

use std::collections::BTreeSet;
use std::fmt;

use ghostlin_checker::Verdict;
use rustc_hash::FxHashSet;

use super::state::MAX_TIME;
use super::{Failure, MAX_EVENTS};
use crate::site::Site;

/// A reason why an exploration did not cover every execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Limit {
    /// It covered the executions with at most this many preemptions.
    Preemptions(u32),
    /// It took a sample of the executions or scenarios.
    Sampled,
    /// It replayed one execution.
    Replayed,
    /// Nodes were reused as early as possible, which leaves other executions out.
    NodeReuse,
    /// Loom tried one value for each random choice.
    FixedChoices,
    /// Loom had forgotten a store that a load could still have read.
    LoomHistory,
    /// The atomics were loom's own, and loom skips some of their interleavings.
    StockLoom,
    /// A loop with a spin hint gave up waiting; it was not explored giving up sooner.
    SelfEndingLoop,
    /// It ran out of executions.
    Executions,
    /// It ran out of time.
    Time,
    /// An execution grew too long.
    Steps,
    /// One thread took too many steps, counting its uses of cells and its spin hints.
    ThreadSteps,
    /// The program started more threads than the engine can run.
    Threads,
    /// The checker ran out of budget on a history.
    Checker,
    /// The program did not do the same again on the same choices.
    Diverged,
    /// The structure has no atomic that an engine can see, so there was nothing to explore.
    Unmodelled,
}

impl Limit {
    /// Whether it stopped the search short of what was asked, so that the verdict is unknown.
    pub fn cut_short(self) -> bool {
        matches!(
            self,
            Self::Executions
                | Self::Time
                | Self::Steps
                | Self::ThreadSteps
                | Self::Threads
                | Self::Checker
                | Self::Diverged
                | Self::Unmodelled
        )
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Preemptions(bound) => return write!(f, "at most {bound} preemptions"),
            Self::Sampled => "a sample",
            Self::Replayed => "one replayed execution",
            Self::NodeReuse => "nodes reused at once",
            Self::FixedChoices => "loom fixes random choices",
            Self::LoomHistory => "loom remembers only 7 stores",
            Self::StockLoom => "loom's own atomics skip some interleavings",
            Self::SelfEndingLoop => "a spin loop gave up by itself",
            Self::Executions => "stopped at the execution limit",
            Self::Time => "stopped at the time limit",
            Self::Steps => return write!(f, "stopped at an execution of {MAX_EVENTS} steps; does a loop wait without a spin hint?"),
            Self::ThreadSteps => return write!(f, "stopped at a thread of {MAX_TIME} steps, cells included; is the structure large, or does a loop wait on something outside `ghostlin::model`?"),
            Self::Threads => "stopped because the program starts more threads than the engine can run",
            Self::Unmodelled => "the structure uses no atomic from `ghostlin::model`; run it on `RealThreads`",
            Self::Checker => "the checker ran out of budget",
            Self::Diverged => "stopped because the program is not deterministic, or the replay token is not its own",
        })
    }
}

/// The result of exploring a program.
#[derive(Clone, Debug, Default)]
#[must_use = "an exploration may have found a failure; `assert_passed` checks"]
pub struct Exploration {
    pub(crate) executions: u64,
    pub(crate) redundant: u64,
    pub(crate) limits: BTreeSet<Limit>,
    pub(crate) failure: Option<Failure>,
    pub(crate) sites: FxHashSet<Site>,
}

impl Exploration {
    /// `Linearizable` if nothing failed within the bounds that were asked for, and `Unknown` if a
    /// budget ran out first.
    pub fn verdict(&self) -> Verdict {
        if self.failure.is_some() {
            Verdict::Violation
        } else if self.limits().any(Limit::cut_short) {
            Verdict::Unknown
        } else {
            Verdict::Linearizable
        }
    }

    /// Whether it covered every execution that the engine's model allows. A failure ends a search.
    pub fn is_complete(&self) -> bool {
        self.limits.is_empty() && self.failure.is_none()
    }

    /// Why it is not complete.
    pub fn limits(&self) -> impl Iterator<Item = Limit> {
        self.limits.iter().copied()
    }

    /// How many executions were checked.
    pub fn executions(&self) -> u64 {
        self.executions
    }

    /// How many further runs turned out to repeat other executions.
    pub fn redundant_runs(&self) -> u64 {
        self.redundant
    }

    /// The failure that ended the search.
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    /// # Panics
    ///
    /// With the report, unless the verdict is `Linearizable`.
    #[track_caller]
    pub fn assert_passed(&self) {
        assert!(self.verdict() == Verdict::Linearizable, "{self}");
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        self.executions += other.executions;
        self.redundant += other.redundant;
        self.limits.extend(other.limits);
        self.sites.extend(other.sites);
        self.failure = self.failure.take().or(other.failure);
    }
}

impl fmt::Display for Exploration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(failure) = &self.failure {
            return failure.fmt(f);
        }
        write!(f, "{}: {} executions, ", self.verdict(), self.executions)?;
        if self.is_complete() {
            return f.write_str("complete");
        }
        let limits: Vec<_> = self.limits().map(|limit| limit.to_string()).collect();
        write!(f, "NOT complete ({})", limits.join("; "))
    }
}
