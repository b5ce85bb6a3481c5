//! Shares a search among the processor's cores.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::{Condvar, Mutex};

use super::path::Path;
use super::{Replay, SEARCH, Search, run_once, with};
use crate::engine::host::Hosted;
use crate::engine::job::Job;
use crate::engine::{Engine, Limit, Strategy, runtime};

/// One worker does this many runs before the others start. Small searches are then cheap, and the
/// failure that they report is always the same one.
const SOLO_RUNS: u64 = 5_000;

#[derive(Default)]
struct Queue {
    tasks: Vec<Path>,
    busy: usize,
}

struct Pool {
    job: Arc<Job>,
    queue: Mutex<Queue>,
    changed: Condvar,
    hungry: AtomicBool,
    next_sample: AtomicU64,
}

pub(in crate::engine) fn explore(job: &Arc<Job>) {
    let pool = Pool {
        job: Arc::clone(job),
        queue: Mutex::new(Queue { tasks: vec![Path::default()], busy: 0 }),
        changed: Condvar::new(),
        hungry: AtomicBool::new(false),
        next_sample: AtomicU64::new(0),
    };
    Arc::new(pool).start_worker(true).join();
}

impl Pool {
    fn start_worker(self: Arc<Self>, is_first: bool) -> Hosted {
        Hosted::start(move || {
            let explorer = &self.job.explorer;
            runtime::install(Engine::Views, explorer.settings.clone());
            SEARCH.set(Search { strategy: explorer.strategy.clone(), ..Search::default() });
            let (mut runs, mut fibers, mut others) = (0, Vec::new(), Vec::new());
            let mut run = || {
                runs += 1;
                if is_first && runs == SOLO_RUNS {
                    let start = |_| Arc::clone(&self).start_worker(false);
                    others.extend((1..explorer.worker_count()).map(start));
                }
                run_once(&self.job.program, &mut fibers);
                self.job.finish_run(replay_token);
            };
            match explorer.strategy {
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
            self.queue.lock().busy -= 1;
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
                self.queue.lock().tasks.append(&mut search.tasks);
                self.hungry.store(false, Relaxed);
                self.changed.notify_all();
            }
            more
        })
    }

    fn take_task(&self) -> Option<Path> {
        let mut queue = self.queue.lock();
        loop {
            if let Some(task) = queue.tasks.pop() {
                queue.busy += 1;
                return Some(task);
            }
            if queue.busy == 0 {
                return None;
            }
            self.hungry.store(true, Relaxed);
            self.changed.wait(&mut queue);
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
