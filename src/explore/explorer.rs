//! The options of an exploration, and running one.

use std::fmt;
use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

use ghostlin_engine::{MAX_THREADS, Options, Reduction, Replay, Settings, Strategy, Weakening};
use ghostlin_hooks::guest;

use super::exploration::Exploration;
use super::limit::Limit;
use super::on_loom;
use super::program::{Logged, Program};

/// What picks the interleavings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Ghostlin's own: exact for C++20, and each execution once. Load buffering is
    /// [an option](Explorer::load_buffering).
    #[default]
    Views,
    /// Loom, with repairs. It runs at most five threads.
    Loom,
}

impl Engine {
    /// The most threads in one execution, the first included.
    pub fn max_threads(self) -> usize {
        match self {
            Self::Views => MAX_THREADS,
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
    pub(crate) options: Options,
}

impl Explorer {
    /// The default options. `GHOSTLIN_LOAD_BUFFERING=1` adds [load buffering](Self::load_buffering).
    ///
    /// # Panics
    ///
    /// If that variable is neither 0 nor 1.
    pub fn new() -> Self {
        let is_on = Settings::load_buffering_variable().unwrap_or_else(|error| panic!("{error}"));
        Self { engine: Engine::Views, options: Options::default() }.load_buffering(is_on)
    }

    /// Whether a search on the views engine lets accesses pass an earlier relaxed load of their
    /// thread, as C++20 allows and ARM does. Two threads can then each load what the other stores
    /// later. Random runs and progress checks do not try it.
    ///
    /// Such an access is made first, and a run in which its thread then does something else is
    /// thrown away. So judge an outcome only once every thread has been joined.
    pub fn load_buffering(mut self, is_on: bool) -> Self {
        self.options.settings.load_buffering = is_on;
        self
    }

    /// Picks the engine. Random runs, replays and node reuse always use `Views`.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = engine;
        self
    }

    /// Covers the executions with at most `bound` preemptions, and some others. On the views
    /// engine that is the complete search with branches cut off.
    pub fn preemptions(mut self, bound: u32) -> Self {
        self.options.strategy = Strategy::Preemptions(bound);
        self
    }

    /// Makes `runs` seeded random executions, and at least one, instead of a search.
    pub fn random(mut self, seed: u64, runs: u64) -> Self {
        self.options.strategy = Strategy::Random { seed, runs: runs.max(1) };
        self
    }

    /// Makes `runs` seeded executions, and at least one, by probabilistic concurrency testing.
    /// Up to `depth` reads are delayed to hear from other threads, and the rest see only what
    /// they must.
    ///
    /// If a fault needs `d <= depth` such reads, of a program's `k`, each with at most `h`
    /// messages to choose from, a run finds it with a probability of the order of
    /// `1 / ((depth + 1) * (h * k)^d)` or more.
    pub fn pct(mut self, seed: u64, runs: u64, depth: u32) -> Self {
        self.options.strategy = Strategy::Pct { seed, runs: runs.max(1), depth };
        self
    }

    /// Switches a reduction off. The search takes longer, and finds the same unless it names a limit:
    /// loops that write are only unrolled without `WaitingWrites`.
    pub fn without(mut self, reduction: Reduction) -> Self {
        self.options.settings.reductions = self.options.settings.reductions.without(reduction);
        self
    }

    /// Makes the one execution that a failure's token names.
    pub fn replay(mut self, token: Replay) -> Self {
        self.options.replay(token);
        self
    }

    /// How many weak compare-and-swaps may fail spuriously in one execution: 1 by default, and
    /// none on loom.
    pub fn spurious_failures(mut self, most: u32) -> Self {
        self.options.settings.spurious_failures = most;
        self
    }

    /// How many waits on a `Condvar` or in `park` may end spuriously in one execution: none by
    /// default.
    pub fn spurious_wakeups(mut self, most: u32) -> Self {
        self.options.settings.spurious_wakeups = most;
        self
    }

    /// How many timed waits may run out in one execution while other threads could go on: 2 by
    /// default. One always does when nothing else can happen. If this keeps a wait from running
    /// out, the result is not complete.
    pub fn timeouts(mut self, most: u32) -> Self {
        self.options.settings.timeouts = Some(most);
        self
    }

    /// How far a loop with spin hints is explored in full, if it is not marked and its thread's
    /// state does not repeat: until more than `rounds` in a row have only repeated earlier ones. The
    /// default is 2. A loop that goes on past that makes the result bounded.
    pub fn unroll(mut self, rounds: u32) -> Self {
        self.options.settings.loops.unroll = rounds;
        self
    }

    /// For how many more rounds such a loop is then run on, to reach what it does when it gives up:
    /// 1,024 by default, and at least 8.
    pub fn spin_limit(mut self, rounds: u32) -> Self {
        self.options.settings.loops.spin_limit = rounds.max(8);
        self
    }

    /// How often an execution may retry a compare-and-swap in loops that have no mark and no spin
    /// hint. By default there is no bound. If it cuts an execution, the result is bounded.
    pub fn retries(mut self, most: u32) -> Self {
        self.options.settings.loops.retries = Some(most);
        self
    }

    /// The most atomic steps in one execution: 3,000 by default. A longer one makes the verdict
    /// `Unknown`.
    pub fn max_steps(mut self, most: usize) -> Self {
        self.options.settings.max_events = most;
        self
    }

    /// Allocates retired nodes again as soon as their grace period can end, so that addresses
    /// recur. Otherwise they are kept until the execution ends.
    pub fn reuse_nodes(mut self) -> Self {
        self.options.settings.reuse_nodes = true;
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
        self.options.settings.weakening = Some(weakening);
        self
    }

    /// Stops after this many executions, with the verdict `Unknown`.
    pub fn max_executions(mut self, most: u64) -> Self {
        self.options.max_executions = Some(most);
        self
    }

    /// Starts no execution after this long, and ends with the verdict `Unknown`.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.options.timeout = Some(timeout);
        self
    }

    /// How many cores the views engine uses. Code that is not ported gets one, since its statics
    /// belong to the process.
    pub fn workers(mut self, workers: NonZero<usize>) -> Self {
        self.options.workers = Some(workers);
        self
    }

    /// Calls `report` now and then with the number of executions so far.
    pub fn on_progress(mut self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.options.progress = Some(Arc::new(report));
        self
    }

    /// Calls `report` now and then with a rough estimate of how many executions there are in all.
    pub fn on_estimate(mut self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.options.estimates = Some(Arc::new(report));
        self
    }

    pub(crate) fn run(&self, program: impl Program) -> Exploration {
        guest::require_host();
        let (client, options) = (Arc::new(Logged(program)), &self.options);
        let with_guest = || guest::explore(options, &client, &|| client.cast());
        let mut result = match self.effective_engine() {
            Engine::Loom => on_loom::explore(options, Arc::clone(&client), client.0.threads()),
            Engine::Views => match client.0.may_be_unported().then(with_guest).flatten() {
                Some(explored) => Exploration::with_guest(explored),
                None => Exploration::of(ghostlin_engine::explore(options, client)),
            },
        };
        result.limits.extend(self.requested_limits());
        guest::count(result.executions, result.redundant);
        result
    }

    pub(crate) fn effective_engine(&self) -> Engine {
        let searches =
            matches!(self.options.strategy, Strategy::Exhaustive | Strategy::Preemptions(_));
        let needs_views = !searches
            || self.options.settings.reuse_nodes
            || self.options.settings.suspension.is_some();
        if needs_views { Engine::Views } else { self.engine }
    }

    pub(crate) fn requested_limits(&self) -> impl Iterator<Item = Limit> {
        let strategy = match self.options.strategy {
            Strategy::Exhaustive => None,
            Strategy::Preemptions(bound) | Strategy::Schedules(bound) => {
                Some(Limit::Preemptions(bound))
            }
            Strategy::Random { .. } | Strategy::Pct { .. } => Some(Limit::Sampled),
            Strategy::Replay(_) => Some(Limit::Replayed),
        };
        strategy.into_iter().chain(self.options.settings.reuse_nodes.then_some(Limit::NodeReuse))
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
            .field("strategy", &self.options.strategy)
            .finish_non_exhaustive()
    }
}
