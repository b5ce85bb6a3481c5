//! What the searches of one check may spend between them.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use crate::Options;

/// The budget that ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exhausted {
    Time,
    Memory,
    /// A [ration](Budget::ration).
    Ration,
}

pub(crate) struct Budget {
    deadline: Option<Instant>,
    memory: usize,
    /// Shared with its rations. Most checks never need it.
    held: OnceLock<Arc<AtomicUsize>>,
    slices: AtomicU64,
    ration: u64,
}

impl Budget {
    pub fn new(options: &Options) -> Self {
        Self {
            deadline: options.timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            memory: options.memory,
            held: OnceLock::new(),
            slices: AtomicU64::new(0),
            ration: u64::MAX,
        }
    }

    /// A budget with the same time and memory, which also ends after so many slices of work.
    pub fn ration(&self, slices: u64) -> Self {
        Self {
            held: Arc::clone(self.held()).into(),
            slices: AtomicU64::new(0),
            ration: slices.min(self.ration),
            ..*self
        }
    }

    pub fn allows_more_than(&self, slices: u64) -> bool {
        self.ration > slices
    }

    fn held(&self) -> &Arc<AtomicUsize> {
        self.held.get_or_init(Arc::default)
    }

    pub fn check(&self) -> Result<(), Exhausted> {
        if self.held().load(Relaxed) > self.memory {
            Err(Exhausted::Memory)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Exhausted::Time)
        } else if self.slices.load(Relaxed) >= self.ration {
            Err(Exhausted::Ration)
        } else {
            Ok(())
        }
    }
}

/// One search's account with a budget. Dropping it gives the memory back.
pub(super) struct Meter<'a> {
    budget: &'a Budget,
    held: usize,
}

impl<'a> Meter<'a> {
    /// The work that a search does between two looks at the budget. A unit is about one lane
    /// scanned.
    pub const SLICE: u64 = 1 << 16;

    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, held: 0 }
    }

    /// Ends a slice, after which the search holds `bytes`.
    pub fn hold(&mut self, bytes: usize) -> Result<(), Exhausted> {
        let before = std::mem::replace(&mut self.held, bytes);
        self.budget.held().fetch_add(bytes.wrapping_sub(before), Relaxed);
        self.budget.slices.fetch_add(1, Relaxed);
        self.budget.check()
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.budget.held().fetch_sub(self.held, Relaxed);
    }
}
