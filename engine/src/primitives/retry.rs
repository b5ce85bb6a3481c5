//! Marking the rounds of a loop that retries.

use std::panic::Location;

use crate::runtime::{self, Guarantee, RoundStart, is_exploring};

/// Marks where each round of a loop starts, so that a round that fails without effect is not
/// explored further. The execution in which it never happened has the same outcome. Make one just
/// before the loop, and call [`round`](Self::round) first thing in it.
///
/// A fault inside a failed round is still reported. A round that changes an atomic or a cell, or
/// that keeps, frees or retires a node, is explored like any other code, so a mark on it costs
/// only time. On real threads a mark does nothing.
///
/// The engine cannot see your variables. **A failed round must leave them as it found them**, as
/// far as any result depends on them: a loop that counts its attempts, or carries a value from
/// one round to the next, must not be marked. A node that no other thread can reach yet counts as
/// a variable, so each round may prepare it anew.
#[derive(Debug, Default)]
pub struct Retry {
    start: Option<RoundStart>,
    waits: bool,
}

impl Retry {
    /// A loop whose round fails only because another thread got ahead.
    #[inline]
    pub const fn new() -> Self {
        Self { start: None, waits: false }
    }

    /// A loop that waits for another thread, as in a lock. Under exploration it needs no spin hint
    /// of its own. [`Retry::new`] with a hint does as well, but under a preemption bound the search
    /// then starts again when it first meets the hint.
    #[inline]
    pub const fn waiting() -> Self {
        Self { start: None, waits: true }
    }

    /// Starts a round. The one before it, if there was one, has failed.
    #[inline]
    #[track_caller]
    pub fn round(&mut self) {
        if !is_exploring() {
            return;
        }
        self.start = Some(if self.waits {
            if self.start.is_some() {
                runtime::spin(self.start, Location::caller());
            }
            runtime::start_waiting()
        } else {
            runtime::start_round(self.start, Guarantee::SameLocals, Location::caller())
        });
    }
}
