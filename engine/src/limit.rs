//! Why a search may have left executions out.

/// A reason that the search itself met. The caller knows the bounds that it asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Limit {
    /// A loop with a spin hint gave up waiting; it was not explored giving up sooner.
    SelfEndingLoop,
    /// A waiting loop that writes was explored for only some of its rounds.
    WaitingRounds,
    /// The program turned exploration off for some of its steps.
    Unexplored,
    /// An execution had more reads and spin hints than were allowed.
    Branches,
    /// It ran out of executions.
    Executions,
    /// It ran out of time.
    Time,
    /// An execution grew too long.
    Steps,
    /// One thread took too many steps, counting its uses of cells and its spin hints.
    ThreadSteps,
    /// The program started more threads than can be run.
    Threads,
    /// The program did not do the same again on the same choices.
    Diverged,
}

impl Limit {
    /// Whether the search goes no further once it has met this.
    pub fn ends_search(self) -> bool {
        !matches!(self, Self::SelfEndingLoop | Self::WaitingRounds | Self::Unexplored)
    }
}
