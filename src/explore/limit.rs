//! Why an exploration is not complete.

use std::fmt;
use std::panic::Location;

use ghostlin_engine::Limit as Engine;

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
    /// A loop that ends by itself was [unrolled](crate::Explorer::unroll), and then run on to its end.
    SelfEndingLoop,
    /// It ran out of executions.
    Executions,
    /// It ran out of time.
    Time,
    /// An execution had more than [`max_steps`](crate::Explorer::max_steps).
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
    /// A loop whose state did not repeat was [unrolled](crate::Explorer::unroll), and then taken to
    /// wait, since it did not end in this many [more rounds](crate::Explorer::spin_limit).
    SpinLimit(u32),
    /// An execution was cut at this many [retries](crate::Explorer::retries).
    Retries(u32),
    /// A timed wait was not tried running out, because [this many](crate::Explorer::timeouts) had.
    Timeouts(u32),
    /// Every thread waits, but the loop with this spin hint neither ends nor repeats its state.
    UndecidedLoop(&'static Location<'static>),
    /// Every run was given up before its end.
    NoExecution,
    /// A replay token of an older release made no failure.
    OldToken,
    /// A loop waits for something that is not modelled, such as an atomic of std's.
    UnseenState,
    /// Runs that did not repeat were left out. A compare-and-swap of a pointer may depend on which
    /// address the real allocator reuses, which it does not for nodes from
    /// [`model::memory`](crate::model::memory).
    Addresses,
    /// [Load buffering](crate::Explorer::load_buffering) was not tried where it takes a new pointer,
    /// or an atomic that is made after the load.
    UnnamedPromise,
    /// No more load buffering was tried, since so many runs had been void, and each leaks its memory.
    VoidRuns,
    /// `ghostlin test` has stood in for a part of the system, as this says.
    Modelled(&'static str),
    /// Under `ghostlin test`, the code has done what this says, which is not modelled.
    Unsupported(&'static str),
}

macro_rules! shared_with_the_engine {
    ($($limit:ident $(($value:ident))?),*) => {
        impl Limit {
            pub(crate) fn of(limit: Engine) -> Self {
                match limit {
                    $(Engine::$limit $(($value))? => Self::$limit $(($value))?,)*
                    Engine::AllBlocked => Self::LoomStandstill,
                    // Only `ghostlin-loom` can meet these.
                    Engine::Unexplored | Engine::Backoff => Self::Sampled,
                    Engine::Branches => Self::Steps,
                }
            }

            fn for_the_engine(self) -> Option<Engine> {
                match self {
                    $(Self::$limit $(($value))? => Some(Engine::$limit $(($value))?),)*
                    Self::LoomStandstill => Some(Engine::AllBlocked),
                    _ => None,
                }
            }
        }
    };
}

shared_with_the_engine!(
    SelfEndingLoop,
    WaitingRounds,
    SpinLimit(rounds),
    Retries(most),
    Timeouts(most),
    Executions,
    Time,
    Steps,
    ThreadSteps,
    Threads,
    UndecidedLoop(hint),
    Diverged,
    NoExecution,
    OldToken,
    UnseenState,
    Addresses,
    UnnamedPromise,
    VoidRuns
);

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
                | Self::NothingRan
                | Self::LoomStandstill
                | Self::Standstills
                | Self::UndecidedLoop(_)
                | Self::NoExecution
                | Self::OldToken
                | Self::Addresses
                | Self::Unsupported(_)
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
            Self::Unmodelled => {
                "no atomic was seen, so nothing was explored: run this test with `cargo ghostlin test`, or port the structure to `ghostlin::model`, or use `RealThreads`"
            }
            Self::Modelled(text) | Self::Unsupported(text) => text,
            Self::NothingRan => "no call returned, so there was nothing to check",
            Self::Standstills => {
                "stopped because so many executions wait for ever, and each leaks its memory"
            }
            Self::LoomWriteOrder => "loom orders writes and failed CASes as they run",
            Self::LoomFences => "loom's SeqCst fences synchronise too much",
            Self::LoomWeakExchange => "a weak CAS never fails spuriously on loom",
            Self::Checker => "the checker ran out of budget",
            _ => return self.for_the_engine().ok_or(fmt::Error)?.fmt(f),
        })
    }
}
