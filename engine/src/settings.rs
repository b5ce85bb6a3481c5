//! What to search, and for how long.

use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

use crate::model::{LocationId, MAX_THREADS};
use crate::reductions::Reductions;
use crate::site::{Source, Weakening};
use crate::token::Replay;

/// Which executions to run.
#[derive(Clone, Debug, Default)]
pub enum Strategy {
    /// All of them.
    #[default]
    Exhaustive,
    /// Those with at most this many preemptions.
    Preemptions(u32),
    /// Those of fair schedules with at most this many preemptions, and few others. A spin hint hands
    /// the processor on, as in loom. Where threads wait in loops, these are far fewer.
    Schedules(u32),
    /// A sample.
    Random {
        /// Seeds the choices.
        seed: u64,
        /// How many executions.
        runs: u64,
    },
    /// A sample by probabilistic concurrency testing.
    Pct {
        /// Seeds the choices.
        seed: u64,
        /// How many executions.
        runs: u64,
        /// The most reads that are delayed to hear from another thread.
        depth: u32,
    },
    /// The one that a token names.
    Replay(Replay),
}

impl Strategy {
    /// The bound on real schedules, if threads take turns.
    pub(crate) fn schedule_bound(&self) -> Option<u32> {
        match self {
            Self::Schedules(bound) => Some(*bound),
            Self::Replay(token) => token.schedule_bound,
            _ => None,
        }
    }
}

/// How far loops are followed that are not known to repeat themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LoopLimits {
    /// After how many rounds that only repeat earlier ones a loop is still explored in full.
    pub unroll: u32,
    /// For how many rounds a loop is then run on, to see whether it ends by itself.
    pub spin_limit: u32,
    /// How often an execution may retry a compare-and-swap in a loop that has no mark.
    pub retries: Option<u32>,
}

impl Default for LoopLimits {
    fn default() -> Self {
        Self { unroll: 2, spin_limit: 1_024, retries: None }
    }
}

/// The options that each execution sees.
#[derive(Clone, Debug)]
pub struct Settings {
    /// How many weak compare-and-swaps may fail spuriously.
    pub spurious_failures: u32,
    /// How many waits may end spuriously.
    pub spurious_wakeups: u32,
    /// How many timed waits may run out while other threads could go on. With `None` none ever does.
    pub timeouts: Option<u32>,
    /// Whether a timed wait's duration is its deadline. Waits then run out in that order, and only
    /// when every thread waits. The caller names that bound, and `timeouts` has no effect.
    pub orders_time: bool,
    /// How far loops are followed.
    pub loops: LoopLimits,
    /// The spin hints of loops that have been seen to outlast `spin_limit`, and then to end.
    pub long_loops: Vec<Source>,
    /// Whether a search tries load buffering.
    pub load_buffering: bool,
    /// For a client whose atomics get their locations at their first access, and have the same
    /// addresses in every run: gives the location at an address, if an atomic can be there now.
    pub locate: Option<fn(usize) -> Option<LocationId>>,
    /// Which reductions are on.
    pub reductions: Reductions,
    /// Whether marked rounds have been seen to hold spin hints, so that a thread may lose the
    /// processor in one without being preempted.
    pub rounds_wait: bool,
    /// Whether the program has been seen to call `is_finished`, so that each thread ends with a write.
    pub watches_ends: bool,
    /// Whether choices are explored before the program asks for that.
    pub explores_from_start: bool,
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
    /// Whether a run that has more is taken on by turns, to tell a long one from a livelock.
    pub finishes_long_runs: bool,
    /// The most reads and spin hints.
    pub max_branches: usize,
}

impl Settings {
    /// The default for `timeouts`.
    pub(crate) const TIMEOUTS: u32 = 2;
    /// The default for `max_events`.
    pub const MAX_EVENTS: usize = 3_000;

    /// Whether `GHOSTLIN_LOAD_BUFFERING` asks for load buffering.
    pub fn load_buffering_variable() -> Result<bool, String> {
        const NAME: &str = "GHOSTLIN_LOAD_BUFFERING";
        match std::env::var_os(NAME).unwrap_or_default() {
            value if value.is_empty() || value == "0" => Ok(false),
            value if value == "1" => Ok(true),
            value => Err(format!("invalid value for `{NAME}`: {value:?} is neither 0 nor 1")),
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            spurious_failures: 1,
            spurious_wakeups: 0,
            timeouts: Some(Self::TIMEOUTS),
            orders_time: false,
            load_buffering: false,
            locate: None,
            reductions: Reductions::default(),
            loops: LoopLimits::default(),
            long_loops: Vec::new(),
            rounds_wait: false,
            watches_ends: false,
            explores_from_start: true,
            reuse_nodes: false,
            weakening: None,
            collect_sites: false,
            suspension: None,
            max_threads: MAX_THREADS,
            max_events: Self::MAX_EVENTS,
            finishes_long_runs: true,
            max_branches: usize::MAX,
        }
    }
}

/// Keeping a search's place, so that another process can go on from there. It uses one core.
#[derive(Clone)]
pub struct Checkpoints {
    /// A text that `save` was given, to start from.
    pub resume: Option<String>,
    /// How many runs lie between two saves. The place of a failure is always saved.
    pub interval: u64,
    /// Keeps a place.
    pub save: Arc<dyn Fn(&str) + Send + Sync>,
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
    /// Hears now and then how many there may be in all.
    pub estimates: Option<Arc<dyn Fn(u64) + Send + Sync>>,
    /// Where to keep the search's place.
    pub checkpoints: Option<Checkpoints>,
}

impl Options {
    /// Makes only the execution that `token` names.
    pub fn replay(&mut self, token: Replay) {
        self.settings.reuse_nodes = token.reuse_nodes;
        self.settings.spurious_failures = token.spurious_failures;
        self.settings.suspension = token.suspension;
        self.settings.reductions = token.reductions;
        self.settings.watches_ends = token.watches_ends;
        self.settings.loops = token.loops;
        if let Some((wakeups, timeouts)) = token.early_waits {
            (self.settings.spurious_wakeups, self.settings.timeouts) =
                (wakeups as u32, Some(timeouts));
        }
        self.strategy = Strategy::Replay(token);
    }

    /// How many cores to use.
    pub fn worker_count(&self) -> usize {
        if self.checkpoints.is_some() {
            return 1;
        }
        self.workers.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZero::get)
    }
}
