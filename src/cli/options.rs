//! Options that several commands share.

use std::time::Duration;

use ghostlin::Engine;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum EngineName {
    /// Exact, and each execution once
    Views,
    /// Loom, with repairs
    Loom,
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Self {
        match name {
            EngineName::Views => Self::Views,
            EngineName::Loom => Self::Loom,
        }
    }
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("expected a number of seconds, zero or more")
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum ReductionName {
    Interleavings,
    RetryRounds,
    FailingReads,
    WaitingWrites,
    Symmetry,
    CommutingWrites,
    Gates,
    Rollback,
}

impl From<ReductionName> for ghostlin::Reduction {
    fn from(name: ReductionName) -> Self {
        match name {
            ReductionName::Interleavings => Self::Interleavings,
            ReductionName::RetryRounds => Self::RetryRounds,
            ReductionName::FailingReads => Self::FailingReads,
            ReductionName::WaitingWrites => Self::WaitingWrites,
            ReductionName::Symmetry => Self::Symmetry,
            ReductionName::CommutingWrites => Self::CommutingWrites,
            ReductionName::Gates => Self::Gates,
            ReductionName::Rollback => Self::Rollback,
        }
    }
}
