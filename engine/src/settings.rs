//! What to search, and for how long.

use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

use crate::model::MAX_THREADS;
use crate::site::Weakening;
use crate::token::Replay;

/// Which executions to run.
#[derive(Clone, Debug, Default)]
pub enum Strategy {
    /// All of them.
    #[default]
    Exhaustive,
    /// Those with at most this many preemptions.
    Preemptions(u32),
    /// A sample.
    Random {
        /// Seeds the choices.
        seed: u64,
        /// How many executions.
        runs: u64,
    },
    /// The one that a token names.
    Replay(Replay),
}

/// The options that each execution sees.
#[derive(Clone, Debug)]
pub struct Settings {
    /// How many weak compare-and-swaps may fail spuriously.
    pub spurious_failures: u32,
    /// Whether retired blocks are allocated again as early as pins allow.
    pub reuse_nodes: bool,
    /// A site to run with another ordering.
    pub weakening: Option<Weakening>,
    /// Whether to list the sites that are reached.
    pub collect_sites: bool,
    /// A thread to suspend, and before which of its accesses.
    pub suspension: Option<(usize, u32)>,
    /// The most threads, the first included.
    pub max_threads: usize,
    /// The most atomic steps.
    pub max_events: usize,
}

impl Settings {
    /// The default for `max_events`.
    pub const MAX_EVENTS: usize = 3_000;
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            spurious_failures: 1,
            reuse_nodes: false,
            weakening: None,
            collect_sites: false,
            suspension: None,
            max_threads: MAX_THREADS,
            max_events: Self::MAX_EVENTS,
        }
    }
}

/// The options of a whole search.
#[derive(Clone, Default)]
pub struct Options {
    /// Which executions to run.
    pub strategy: Strategy,
    /// What each of them sees.
    pub settings: Settings,
    /// Stops after this many.
    pub max_executions: Option<u64>,
    /// Starts none after this long.
    pub timeout: Option<Duration>,
    /// How many cores to use; by default, all.
    pub workers: Option<NonZero<usize>>,
    /// Hears now and then how many executions there have been.
    pub progress: Option<Arc<dyn Fn(u64) + Send + Sync>>,
}

impl Options {
    /// Makes only the execution that `token` names.
    pub fn replay(&mut self, token: Replay) {
        self.settings.reuse_nodes = token.reuse_nodes;
        self.settings.spurious_failures = token.spurious_failures;
        self.settings.suspension = token.suspension;
        self.strategy = Strategy::Replay(token);
    }

    /// How many cores to use.
    pub fn worker_count(&self) -> usize {
        self.workers.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZero::get)
    }
}
