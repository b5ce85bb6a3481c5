//! Budgets and other choices.

use std::time::Duration;

/// How much a check may spend, and what it reports.
///
/// The budgets bound the search. The rules, the monitors and the verifier need none.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) timeout: Option<Duration>,
    pub(crate) memory: usize,
    pub(crate) threads: Option<usize>,
    pub(crate) explain: bool,
}

/// No timeout, 1 GiB, every core, and violations explained.
impl Default for Options {
    fn default() -> Self {
        Self { timeout: None, memory: 1 << 30, threads: None, explain: true }
    }
}

impl Options {
    /// Ends the search with [`Verdict::Unknown`](crate::Verdict::Unknown) after this long.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Ends the search with [`Verdict::Unknown`](crate::Verdict::Unknown) when it holds about this
    /// many bytes.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Searches partitions on at most this many threads. Quick checks start none.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads.max(1));
        self
    }

    /// Whether a violation is shrunk to a [`Fault`](crate::Fault), and each failing key of a `kv`
    /// store is named. That takes further checks.
    pub fn explain(mut self, explain: bool) -> Self {
        self.explain = explain;
        self
    }
}
