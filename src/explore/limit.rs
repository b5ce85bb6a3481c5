//! Why an exploration is not complete.

use std::fmt;

use ghostlin_engine::model::MAX_TIME;
use ghostlin_engine::{Limit as Engine, Settings};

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
    /// Every call was skipped or waits for ever, so there was nothing to check.
    NothingRan,
    /// A call waits for ever, as the specification allows, and loom cannot go on from there.
    LoomStandstill,
    /// A store or a failed CAS could have gone before a write in an order that loom cannot make.
    LoomWriteOrder,
    /// Two threads have `SeqCst` fences, which loom lets synchronise more than they should.
    LoomFences,
    /// A weak CAS could have failed spuriously, which it never does on loom.
    LoomWeakExchange,
    /// Too many executions had a call that waits for ever. Each leaks what its threads hold.
    Standstills,
    /// A waiting loop that writes was explored for only some of its rounds.
    WaitingRounds,
}

impl Limit {
    pub(crate) fn of(limit: Engine) -> Self {
        match limit {
            Engine::SelfEndingLoop => Self::SelfEndingLoop,
            Engine::Executions => Self::Executions,
            Engine::Time => Self::Time,
            Engine::WaitingRounds => Self::WaitingRounds,
            // Only `ghostlin-loom` can ask for the first, and count the second.
            Engine::Unexplored => Self::Sampled,
            Engine::Steps | Engine::Branches => Self::Steps,
            Engine::ThreadSteps => Self::ThreadSteps,
            Engine::Threads => Self::Threads,
            Engine::Diverged => Self::Diverged,
        }
    }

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
                | Self::NothingRan
                | Self::LoomStandstill
                | Self::Standstills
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
            Self::WaitingRounds => "a waiting loop that writes was cut to a few rounds",
            Self::Executions => "stopped at the execution limit",
            Self::Time => "stopped at the time limit",
            Self::Steps => return write!(f, "stopped at an execution of {} steps; does a loop wait without a spin hint?", Settings::MAX_EVENTS),
            Self::ThreadSteps => return write!(f, "stopped at a thread of {MAX_TIME} steps, cells included; is the structure large, or does a loop wait on something outside `ghostlin::model`?"),
            Self::Threads => "stopped because the program starts more threads than the engine can run",
            Self::Unmodelled => "the structure uses no atomic from `ghostlin::model`; run it on `RealThreads`",
            Self::NothingRan => "no call returned, so there was nothing to check",
            Self::LoomStandstill => "loom stops where a call waits for ever; use the views engine",
            Self::Standstills => "stopped because so many executions wait for ever, and each leaks its memory",
            Self::LoomWriteOrder => "loom orders writes and failed CASes as they run",
            Self::LoomFences => "loom's SeqCst fences synchronise too much",
            Self::LoomWeakExchange => "a weak CAS never fails spuriously on loom",
            Self::Checker => "the checker ran out of budget",
            Self::Diverged => "stopped because the program is not deterministic, or the replay token is not its own",
        })
    }
}
