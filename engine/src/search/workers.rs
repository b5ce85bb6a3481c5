//! Shares a search among the processor's cores.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::checkpoint;
use super::driver::{Fibers, Program, run_once};
use super::path::Path;
use super::policy::{Policies, Sampler};
use super::state::{self, Search, with};
use crate::client::Client;
use crate::execution::{Execution, current};
use crate::fiber::Fiber;
use crate::host::{Hosted, lock};
use crate::job::Job;
use crate::limit::Limit;
use crate::settings::{Settings, Strategy};
use crate::token::Replay;

/// One worker does this many runs before the others start. Small searches are then cheap, and the
/// failure that they report is always the same one.
const SOLO_RUNS: u64 = 5_000;

/// How many runs a worker makes between two estimates.
const RUNS_AN_ESTIMATE: u64 = 2_048;

#[derive(Default)]
struct Queue {
    tasks: Vec<Path>,
    busy: usize,
    /// By worker: roughly how many runs its task has left, and how many it has in all.
    estimates: FxHashMap<usize, (f64, f64)>,
}

struct Pool<C: Client> {
    job: Arc<Job<C>>,
    program: Program,
    queue: Mutex<Queue>,
    changed: Condvar,
    hungry: AtomicBool,
    next_sample: AtomicU64,
    /// The most reads in any of the first samples.
    reads: AtomicU32,
}

pub(crate) fn explore<C: Client>(job: &Arc<Job<C>>, program: Program) {
    let start = checkpoint::start(&job.options);
    let pool = Pool {
        job: Arc::clone(job),
        program,
        queue: Mutex::new(Queue { tasks: vec![start], ..Queue::default() }),
        changed: Condvar::new(),
        hungry: AtomicBool::new(false),
        next_sample: AtomicU64::new(0),
        reads: AtomicU32::new(0),
    };
    Arc::new(pool).start_worker(0).join();
}

impl<C: Client> Pool<C> {
    fn start_worker(self: Arc<Self>, worker: usize) -> Hosted {
        Hosted::start(move || {
            let options = &self.job.options;
            current::install(options.settings.clone());
            state::install(Policies::of(options), &Fibers);
            #[cfg(unix)]
            let _last_words = {
                let job = Arc::clone(&self.job);
                crate::crashes::ReplayWords::set(move || how_to_replay(&job))
            };
            let (mut runs, mut fibers, mut others) = (0, Vec::new(), Vec::new());
            let mut run = || {
                runs += 1;
                if worker == 0 && runs == SOLO_RUNS {
                    let start = |other| Arc::clone(&self).start_worker(other);
                    others.extend((1..options.worker_count()).map(start));
                }
                self.run(&mut fibers);
            };
            match options.strategy {
                Strategy::Random { seed, runs } => {
                    self.sample(runs, |sample| Sampler::restless(seed, sample), run)
                }
                Strategy::Pct { seed, runs, depth } => {
                    self.sample(
                        runs,
                        |sample| Sampler::pct(seed, sample, depth, self.reads.load(Relaxed)),
                        run,
                    );
                }
                Strategy::Replay(ref token) => {
                    with(|search, _| search.run.path = Path::replay(token.clone()));
                    run();
                }
                _ => self.walk(worker, run),
            }
            self.job.finish_worker();
            others.into_iter().for_each(Hosted::join);
        })
    }

    /// Makes the run that this worker's path names.
    fn run(&self, fibers: &mut Vec<Option<Fiber>>) {
        loop {
            run_once(&self.program, fibers);
            // A probe is no run of the search, so no token could name a fault in it. If the fault is
            // real, the search meets it too.
            if !with(|search, execution| search.end_probe(execution)) {
                let (is_redundant, restart, has_rolled_back) = with(|Search { run, .. }, _| {
                    (run.is_redundant, run.restart, run.has_rolled_back)
                });
                match self.job.finish_run(is_redundant, restart) {
                    None => return,
                    // The report and the token must be of a run that has taken nothing back.
                    Some(_) if has_rolled_back => self.job.forget_execution(),
                    Some(error) => {
                        let strategy = &self.job.options.strategy;
                        return self
                            .job
                            .fail(error, with(|search, it| replay_token(strategy, search, it)));
                    }
                }
            }
            with(|search, _| search.run.path.rewind());
        }
    }

    fn sample(&self, runs: u64, sampler: impl Fn(u64) -> Sampler, mut run: impl FnMut()) {
        let samples = std::iter::repeat_with(|| self.next_sample.fetch_add(1, Relaxed));
        for sample in samples.take_while(|&sample| sample < runs && self.job.may_run()) {
            with(|search, _| search.policy = Policies::sampled(sampler(sample)));
            run();
            // Later samples run side by side, and must not depend on each other.
            if sample + 1 < SOLO_RUNS {
                let reads = with(|search, _| search.policy.sampled_reads());
                self.reads.fetch_max(reads, Relaxed);
            }
        }
    }

    fn walk(&self, worker: usize, mut run: impl FnMut()) {
        let mut runs = 0_u64;
        while let Some(path) = self.take_task() {
            with(|search, _| search.run.path = path);
            let mut more = true;
            while more && self.job.may_run() {
                run();
                runs += 1;
                self.save_place(runs);
                more = self.advance();
                if runs.is_multiple_of(RUNS_AN_ESTIMATE) {
                    self.estimate(worker, more);
                }
            }
            self.estimate(worker, more);
            lock(&self.queue).busy -= 1;
            self.changed.notify_all();
            if more {
                return;
            }
        }
    }

    fn save_place(&self, runs: u64) {
        if let Some(checkpoints) = &self.job.options.checkpoints
            && (runs.is_multiple_of(checkpoints.interval) || self.job.has_failed())
        {
            (checkpoints.save)(&with(|search, execution| {
                checkpoint::write(&execution.settings, &search.run.path)
            }));
        }
    }

    /// A task that waits in the queue is taken to be as large as those under way.
    fn estimate(&self, worker: usize, more: bool) {
        let mut queue = lock(&self.queue);
        match more {
            true => queue.estimates.insert(worker, with(|search, _| search.run.path.estimate())),
            false => queue.estimates.remove(&worker),
        };
        let (left, size) =
            queue.estimates.values().fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
        let waiting = queue.tasks.len() as f64 * size / queue.estimates.len().max(1) as f64;
        drop(queue);
        self.job.expect_runs(left + waiting);
    }

    fn advance(&self) -> bool {
        with(|search, _| {
            let more = search.run.path.advance();
            if more && self.hungry.load(Relaxed) {
                search.run.tasks.extend(search.run.path.split());
            }
            if !search.run.tasks.is_empty() {
                lock(&self.queue).tasks.append(&mut search.run.tasks);
                self.hungry.store(false, Relaxed);
                self.changed.notify_all();
            }
            more
        })
    }

    fn take_task(&self) -> Option<Path> {
        let mut queue = lock(&self.queue);
        loop {
            if let Some(task) = queue.tasks.pop() {
                queue.busy += 1;
                return Some(task);
            }
            if queue.busy == 0 {
                return None;
            }
            self.hungry.store(true, Relaxed);
            queue = self.changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

fn replay_token(strategy: &Strategy, search: &Search, execution: &Execution) -> Option<Replay> {
    let settings = &execution.settings;
    (!execution.limits.contains(&Limit::Diverged)).then(|| Replay {
        reductions: settings.reductions,
        schedule_bound: strategy.schedule_bound(),
        reuse_nodes: settings.reuse_nodes,
        spurious_failures: settings.spurious_failures,
        early_waits: (settings.timeouts)
            .map(|timeouts| (settings.spurious_wakeups as usize, timeouts))
            .filter(|&early| early != (0, Settings::TIMEOUTS)),
        suspension: settings.suspension,
        watches_ends: settings.watches_ends,
        loops: settings.loops,
        is_old: false,
        wakes: search.run.wakes.clone(),
        plans: search.run.path.plans(),
        deviations: search.run.path.deviations(),
    })
}

/// What a crash says about the run under way.
#[cfg(unix)]
fn how_to_replay<C: Client>(job: &Job<C>) -> String {
    let token = |search: &Search, execution: &Execution| {
        replay_token(&job.options.strategy, search, execution)
            .filter(|_| !search.loops.has_probed())
    };
    // SAFETY: the code that has crashed is stopped.
    let (token, has_promises) =
        unsafe { state::peek(|search, it| (token(search, it), it.has_promises())) };
    match token {
        _ if has_promises => {
            "this run was trying load buffering, and a thread had yet to come to an \
            access that it had made early. If it never would have, the program is not at fault: \
            search again without load buffering"
                .to_owned()
        }
        Some(token) => job.client.how_to_replay(&token),
        None => "no replay token names this run, which probes a loop or has diverged".to_owned(),
    }
}
