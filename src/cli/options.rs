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
