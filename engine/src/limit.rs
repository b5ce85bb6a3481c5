//! Why a search may have left executions out.

use std::fmt;

use crate::model::MAX_TIME;
use crate::site::{Source, place};

/// A reason that the search itself met. The caller knows the bounds that it asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Limit {
    /// A loop that ends by itself was run on to that end, and not explored leaving at each round.
    SelfEndingLoop,
    /// A loop that writes was explored for only some of its rounds.
    WaitingRounds,
    /// A loop whose state did not repeat was taken to wait, after this many rounds.
    SpinLimit(u32),
    /// An execution was cut at this many retries of compare-and-swaps.
    Retries(u32),
    /// A timed wait was not tried running out, because this many had.
    Timeouts(u32),
    /// Under a bound on schedules, the hints of one pause were taken for one.
    Backoff,
    /// A run did not repeat, perhaps because the allocator reused another address, and was left out.
    Addresses,
    /// Load buffering was not tried, since it takes a pointer or an atomic that is made too late.
    UnnamedPromise,
    /// No more load buffering was tried, since so many runs had been void, and had leaked.
    VoidRuns,
    /// A loop was cut, and then ended although nothing that the engine sees had changed.
    UnseenState,
    /// The program turned exploration off for some of its steps.
    Unexplored,
    /// An execution had more reads and spin hints than were allowed.
    Branches,
    /// It ran out of executions.
    Executions,
    /// It ran out of time.
    Time,
    /// An execution had more atomic steps than were allowed.
    Steps,
    /// One thread took too many steps, counting its uses of cells and its spin hints.
    ThreadSteps,
    /// The program started more threads than can be run.
    Threads,
    /// Every thread waits, but the loop with this hint neither ends nor repeats its state.
    UndecidedLoop(Source),
    /// The program did not do the same again on the same choices.
    Diverged,
    /// An execution could not be taken to its end, and an external scheduler cannot go on from there.
    AllBlocked,
    /// Every run was given up before its end.
    NoExecution,
    /// A token of an older release made no failure.
    OldToken,
}

impl Limit {
    /// Whether the search goes no further once it has met this.
    pub fn ends_search(self) -> bool {
        self > Self::Unexplored
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match *self {
            Self::SelfEndingLoop => "a loop was run on to its end after `unroll` rounds".into(),
            Self::WaitingRounds => "a waiting loop that writes was cut after `unroll` rounds".into(),
            Self::SpinLimit(rounds) => format!(
                "a loop whose state does not repeat was cut after `unroll` rounds, and taken to wait since it did not end in {rounds} more (`spin_limit`)"
            ),
            Self::Retries(most) => format!("at most {most} retries of a CAS (`retries`)"),
            Self::Timeouts(most) => {
                format!("at most {most} timed waits run out while other threads could go on (`timeouts`)")
            }
            Self::Backoff => "the spin hints of one pause in a backoff count as one yield".into(),
            Self::Addresses => "runs that did not repeat were left out; does a compare-and-swap depend on which address the allocator reuses?".into(),
            Self::UnnamedPromise => "load buffering was not tried where it takes a new pointer, or an atomic that is made after the load".into(),
            Self::VoidRuns => "no more load buffering was tried after 10,000 void runs, since each leaks its memory".into(),
            Self::UnseenState => {
                "a loop waits for something that is not modelled, such as an atomic of std's".into()
            }
            Self::Unexplored => "the program turned exploration off for some of its steps".into(),
            Self::Branches => "stopped at an execution with more than `max_branches` reads and yields".into(),
            Self::Executions => "stopped at the execution limit".into(),
            Self::Time => "stopped at the time limit".into(),
            Self::Steps => "stopped at an execution with more than `max_steps` atomic steps; does a loop wait without a spin hint?".into(),
            Self::ThreadSteps => format!(
                "stopped at a thread of {MAX_TIME} steps, cells included; is the structure large, or does a loop wait on something that is not modelled?"
            ),
            Self::Threads => "stopped because the program starts more threads than the engine can run".into(),
            Self::UndecidedLoop(hint) => format!(
                "stopped where every thread waits: the loop at {} does not end, but its state keeps changing, so this is either a deadlock or a very long count",
                place(hint)
            ),
            Self::Diverged => {
                "stopped because the program is not deterministic, or the replay token is not its own".into()
            }
            Self::AllBlocked => "loom stops where a call waits for ever; use the views engine".into(),
            Self::NoExecution => "every run was cut short, so there was no execution to check".into(),
            Self::OldToken => {
                "the replay token is from an older release, and made no failure; search again for a new one".into()
            }
        })
    }
}
