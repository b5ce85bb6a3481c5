//! Marking the rounds of a loop that retries, so that an engine need not explore those that fail.

use crate::backend::{Backend, Leftover};

/// A loop whose failed rounds leave its variables as they were. Create it just before the loop.
/// On real threads it is nothing.
pub struct Retry<B: Backend>(B::Round, Leftover);

impl<B: Backend> Retry<B> {
    /// A loop whose failed rounds leave nothing behind.
    #[inline(always)]
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        Self::leaving(Leftover::Nothing)
    }

    /// A loop whose failed rounds may leave this behind.
    #[inline(always)]
    pub fn leaving(leftover: Leftover) -> Self {
        Self(B::Round::default(), leftover)
    }

    /// Starts a round. The one before it, if there was one, has failed.
    #[inline(always)]
    #[track_caller]
    pub fn round(&mut self) {
        B::start_round(&mut self.0, self.1);
    }

    /// Runs `attempt`. If its first compare-and-swap fails, the next round must start without
    /// another step on shared memory. An engine then need not let it fail.
    #[inline(always)]
    pub fn deciding<R>(&self, attempt: impl FnOnce() -> R) -> R {
        B::decide_round(&self.0, self.1, true);
        let result = attempt();
        B::decide_round(&self.0, self.1, false);
        result
    }
}
