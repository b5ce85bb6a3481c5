//! Shares a search among the processor's cores.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::path::Path;
use super::{Program, SEARCH, Search, run_once, with};
use crate::execution::current;
use crate::host::{Hosted, lock};
use crate::job::Job;
use crate::limit::Limit;
use crate::seam::Layer;
use crate::settings::Strategy;
use crate::token::Replay;

/// One worker does this many runs before the others start. Small searches are then cheap, and the
/// failure that they report is always the same one.
const SOLO_RUNS: u64 = 5_000;

#[derive(Default)]
struct Queue {
    tasks: Vec<Path>,
    busy: usize,
}

struct Pool<L: Layer> {
    job: Arc<Job<L>>,
    program: Program,
    queue: Mutex<Queue>,
    changed: Condvar,
    hungry: AtomicBool,
    next_sample: AtomicU64,
}

pub(crate) fn explore<L: Layer>(job: &Arc<Job<L>>, program: Program) {
    let pool = Pool {
        job: Arc::clone(job),
        program,
        queue: Mutex::new(Queue { tasks: vec![Path::default()], busy: 0 }),
        changed: Condvar::new(),
        hungry: AtomicBool::new(false),
        next_sample: AtomicU64::new(0),
    };
    Arc::new(pool).start_worker(true).join();
}

impl<L: Layer> Pool<L> {
    fn start_worker(self: Arc<Self>, is_first: bool) -> Hosted {
        Hosted::start(move || {
            let options = &self.job.options;
            current::install(options.settings.clone());
            SEARCH.set(Search { strategy: options.strategy.clone(), ..Search::default() });
            let (mut runs, mut fibers, mut others) = (0, Vec::new(), Vec::new());
            let mut run = || {
                runs += 1;
                if is_first && runs == SOLO_RUNS {
                    let start = |_| Arc::clone(&self).start_worker(false);
                    others.extend((1..options.worker_count()).map(start));
                }
                run_once(&self.program, &mut fibers);
                self.job.finish_run(replay_token);
            };
            match options.strategy {
                Strategy::Random { seed, runs } => self.sample(seed, runs, run),
                Strategy::Replay(_) => run(),
                _ => self.walk(run),
            }
            self.job.finish_worker();
            others.into_iter().for_each(Hosted::join);
        })
    }

    fn sample(&self, seed: u64, runs: u64, mut run: impl FnMut()) {
        let samples = std::iter::repeat_with(|| self.next_sample.fetch_add(1, Relaxed));
        for sample in samples.take_while(|&sample| sample < runs && self.job.may_run()) {
            with(|search, _| {
                let mut random =
                    fastrand::Rng::with_seed(fastrand::Rng::with_seed(seed).u64(..) ^ sample);
                search.restlessness = random.u8(1..=8);
                search.random = Some(random);
                search.path.clear();
            });
            run();
        }
    }

    fn walk(&self, mut run: impl FnMut()) {
        while let Some(path) = self.take_task() {
            with(|search, _| search.path = path);
            while self.job.may_run() {
                run();
                if !self.advance() {
                    break;
                }
            }
            lock(&self.queue).busy -= 1;
            self.changed.notify_all();
        }
    }

    fn advance(&self) -> bool {
        SEARCH.with_borrow_mut(|search| {
            let more = search.path.advance();
            if more && self.hungry.load(Relaxed) {
                search.tasks.extend(search.path.split());
            }
            if !search.tasks.is_empty() {
                lock(&self.queue).tasks.append(&mut search.tasks);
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

fn replay_token() -> Option<Replay> {
    with(|search, execution| {
        (!execution.limits.contains(&Limit::Diverged)).then(|| Replay {
            reduced: search.is_reduced(),
            reuse_nodes: execution.settings.reuse_nodes,
            spurious_failures: execution.settings.spurious_failures,
            suspension: execution.settings.suspension,
            deviations: search.path.deviations(),
        })
    })
}
