//! The exploration engines.

mod exploration;
mod failure;
pub(crate) mod fault;
mod fiber;
mod host;
mod job;
pub(crate) mod on_loom;
pub(crate) mod runtime;
pub(crate) mod state;
#[cfg(test)]
mod tests;
mod trace;
mod views;

use std::fmt;
use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

pub use exploration::{Exploration, Limit};
pub(crate) use failure::Context;
pub use failure::Failure;
pub use fault::FaultKind;
pub use views::{Replay, ReplayError};

use crate::site::Weakening;

/// The most atomic steps in one execution.
const MAX_EVENTS: usize = 3_000;

/// Runs on the first thread of each execution.
pub(crate) type Program = Arc<dyn Fn() + Send + Sync>;
/// Looks at each execution that ended without a fault.
pub(crate) type Judge = Arc<dyn Fn(&mut state::Execution) -> Option<Failure> + Send + Sync>;

/// What picks the interleavings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Ghostlin's own: exact for C++20 without load buffering, and each execution once.
    #[default]
    Views,
    /// Loom, with repairs. It runs at most five threads.
    Loom,
}

impl Engine {
    /// The most threads in one execution, the first included.
    pub fn max_threads(self) -> usize {
        match self {
            Self::Views => state::MAX_THREADS,
            Self::Loom => loom::MAX_THREADS,
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Views => "views",
            Self::Loom => "loom",
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Strategy {
    #[default]
    Exhaustive,
    Preemptions(u32),
    Random {
        seed: u64,
        runs: u64,
    },
    Replay(Replay),
}

/// The options that each execution sees.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub spurious_failures: u32,
    pub reuse_nodes: bool,
    pub weakening: Option<Weakening>,
    pub collect_sites: bool,
    /// A thread to suspend, and before which of its accesses.
    pub suspension: Option<(usize, u32)>,
    /// How many threads the program has, if that is known.
    pub threads: Option<usize>,
}

/// How to explore: by default every execution, on the views engine, on all cores.
///
/// ```
/// use ghostlin::model::sync::{Arc, atomic::{AtomicUsize, Ordering::Relaxed}};
/// use ghostlin::model::thread;
///
/// let lost_update = ghostlin::Explorer::new().check(|| {
///     let count = Arc::new(AtomicUsize::new(0));
///     let shared = count.clone();
///     let other = thread::spawn(move || shared.store(shared.load(Relaxed) + 1, Relaxed));
///     count.store(count.load(Relaxed) + 1, Relaxed);
///     other.join().unwrap();
///     assert_eq!(count.load(Relaxed), 2);
/// });
/// assert!(lost_update.failure().is_some());
/// ```
#[derive(Clone)]
#[must_use]
pub struct Explorer {
    pub(crate) engine: Engine,
    pub(crate) strategy: Strategy,
    pub(crate) settings: Settings,
    pub(crate) max_executions: Option<u64>,
    pub(crate) timeout: Option<Duration>,
    workers: Option<NonZero<usize>>,
    progress: Option<Arc<dyn Fn(u64) + Send + Sync>>,
}

impl Explorer {
    /// The default options.
    pub fn new() -> Self {
        Self {
            engine: Engine::Views,
            strategy: Strategy::Exhaustive,
            settings: Settings { spurious_failures: 1, ..Settings::default() },
            max_executions: None,
            timeout: None,
            workers: None,
            progress: None,
        }
    }

    /// Picks the engine. Random runs, replays and node reuse always use `Views`.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = engine;
        self
    }

    /// Covers only the executions with at most `bound` preemptions.
    pub fn preemptions(mut self, bound: u32) -> Self {
        self.strategy = Strategy::Preemptions(bound);
        self
    }

    /// Makes `runs` seeded random executions, and at least one, instead of a search.
    pub fn random(mut self, seed: u64, runs: u64) -> Self {
        self.strategy = Strategy::Random { seed, runs: runs.max(1) };
        self
    }

    /// Makes the one execution that a failure's token names.
    pub fn replay(mut self, token: Replay) -> Self {
        self.settings.reuse_nodes = token.reuse_nodes;
        self.settings.spurious_failures = token.spurious_failures;
        self.settings.suspension = token.suspension;
        self.strategy = Strategy::Replay(token);
        self
    }

    /// How many weak compare-and-swaps may fail spuriously in one execution: 1 by default, and
    /// none on loom.
    pub fn spurious_failures(mut self, most: u32) -> Self {
        self.settings.spurious_failures = most;
        self
    }

    /// Allocates retired nodes again as soon as their grace period can end, so that addresses
    /// recur. Otherwise they are kept until the execution ends.
    pub fn reuse_nodes(mut self) -> Self {
        self.settings.reuse_nodes = true;
        self
    }

    /// Runs one site with a weaker ordering.
    ///
    /// # Safety
    ///
    /// Unsafe code may rely on that ordering. An engine stops a race on a modelled cell or atomic,
    /// and a use of freed or retired modelled memory, before it happens. The code under test must
    /// have no other undefined behaviour when a load is stale, such as following a null pointer.
    pub unsafe fn weaken(mut self, weakening: Weakening) -> Self {
        self.settings.weakening = Some(weakening);
        self
    }

    /// Stops after this many executions, with the verdict `Unknown`.
    pub fn max_executions(mut self, most: u64) -> Self {
        self.max_executions = Some(most);
        self
    }

    /// Starts no execution after this long, and ends with the verdict `Unknown`.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// How many cores the views engine uses.
    pub fn workers(mut self, workers: NonZero<usize>) -> Self {
        self.workers = Some(workers);
        self
    }

    /// Calls `report` now and then with the number of executions so far.
    pub fn on_progress(mut self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(report));
        self
    }

    /// Explores a program that is written with [`crate::model`], for panics, races, misuse of
    /// memory and deadlock. The program must be deterministic.
    pub fn check(&self, program: impl Fn() + Send + Sync + 'static) -> Exploration {
        self.run(Arc::new(program), Arc::new(|_| None))
    }

    pub(crate) fn run(&self, program: Program, judge: Judge) -> Exploration {
        let job = Arc::new(job::Job::new(self.clone(), program, judge));
        match self.effective_engine() {
            Engine::Views => views::explore(&job),
            Engine::Loom => on_loom::explore(&job),
        }
        let mut result = job.take_result();
        result.limits.extend(self.requested_limits());
        result
    }

    pub(crate) fn effective_engine(&self) -> Engine {
        let searches = matches!(self.strategy, Strategy::Exhaustive | Strategy::Preemptions(_));
        let needs_views =
            !searches || self.settings.reuse_nodes || self.settings.suspension.is_some();
        if needs_views { Engine::Views } else { self.engine }
    }

    pub(crate) fn requested_limits(&self) -> impl Iterator<Item = Limit> {
        let strategy = match self.strategy {
            Strategy::Exhaustive => None,
            Strategy::Preemptions(bound) => Some(Limit::Preemptions(bound)),
            Strategy::Random { .. } => Some(Limit::Sampled),
            Strategy::Replay(_) => Some(Limit::Replayed),
        };
        strategy.into_iter().chain(self.settings.reuse_nodes.then_some(Limit::NodeReuse))
    }

    pub(crate) fn worker_count(&self) -> usize {
        self.workers.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZero::get)
    }
}

impl Default for Explorer {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Explorer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut explorer = f.debug_struct("Explorer");
        explorer
            .field("engine", &self.engine)
            .field("strategy", &self.strategy)
            .finish_non_exhaustive()
    }
}
