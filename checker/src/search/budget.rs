//! What the searches of one check may spend between them.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use crate::Options;

/// The budget that ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exhausted {
    Time,
    Memory,
}

pub(crate) struct Budget {
    deadline: Option<Instant>,
    memory: usize,
    held: AtomicUsize,
}

impl Budget {
    pub fn new(options: &Options) -> Self {
        let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Self { deadline, memory: options.memory, held: AtomicUsize::new(0) }
    }

    /// Records that a search which held `before` bytes now holds `now`.
    pub fn account(&self, before: usize, now: usize) {
        self.held.fetch_add(now.wrapping_sub(before), Relaxed);
    }

    pub fn check(&self) -> Result<(), Exhausted> {
        if self.held.load(Relaxed) > self.memory {
            Err(Exhausted::Memory)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Exhausted::Time)
        } else {
            Ok(())
        }
    }
}
