//! The scheduler of keys: of independent objects, and of the parts of one that a model keeps apart.
//!
//! Keys run in parallel and in rounds. Each round starts the undecided ones again with a larger
//! ration of work, so a hard key cannot hide an easy violation, and none holds memory while it waits.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::budget::{Budget, Exhausted};

/// A key's first ration is a slice of work for each so many of its operations.
const OPERATIONS_A_SLICE: usize = 256;
/// Each round's rations are this many times the last's, which keeps what is done twice small.
const GROWTH: u64 = 16;
/// Once a key has failed, the others get no more than this many times their first ration.
const MOST_AFTER_A_FAILURE: u64 = GROWTH.pow(3);
/// Below this many operations, threads start only for keys that turn out to be hard.
const WORTH_THREADS: usize = 4_000;

/// Decides the key of this number within a budget.
pub(crate) enum Work<'a, T> {
    OnAnyThread(&'a (dyn Fn(usize, &Budget) -> Result<T, Exhausted> + Sync)),
    OnThisThread(&'a dyn Fn(usize, &Budget) -> Result<T, Exhausted>),
}

pub(crate) struct Schedule<'a, T> {
    /// By key, the number of its operations.
    pub sizes: Vec<usize>,
    pub work: Work<'a, T>,
    pub fails: fn(&T) -> bool,
    /// Whether the first key that fails is all that is wanted.
    pub stops_at_a_failure: bool,
}

impl<T: Send> Schedule<'_, T> {
    /// What became of each key. `threads` is the most to use, if that is not every core.
    pub fn run(&self, budget: &Budget, threads: Option<usize>) -> Vec<Result<T, Exhausted>> {
        let mut results: Vec<_> = self.sizes.iter().map(|_| Err(Exhausted::Ration)).collect();
        let ran_out = |results: &[Result<T, _>], of| -> Vec<usize> {
            (0..results.len()).filter(|&key| results[key].as_ref().err() == Some(&of)).collect()
        };
        let has_failed = |results: &[Result<T, _>]| results.iter().flatten().any(self.fails);
        let most_after_a_failure = if self.stops_at_a_failure { 0 } else { MOST_AFTER_A_FAILURE };
        let (mut share, mut had_company) = (1, false);
        loop {
            let (open, has_failed) = (ran_out(&results, Exhausted::Ration), has_failed(&results));
            if open.is_empty() || (has_failed && share > most_after_a_failure) {
                break;
            }
            if open.len() == 1 && !has_failed {
                share = u64::MAX;
            }
            let is_quick = share == 1 && self.sizes.iter().sum::<usize>() < WORTH_THREADS;
            let threads = if is_quick { Some(1) } else { threads };
            had_company |= open.len() > 1 && threads != Some(1);
            self.round(&open, share, budget, threads)
                .for_each(|(key, result)| results[key] = result);
            if !budget.allows_more_than(share) {
                break;
            }
            share = share.saturating_mul(GROWTH);
        }
        // The memory that ran out may have been another key's.
        for key in ran_out(&results, Exhausted::Memory) {
            if had_company && !has_failed(&results) {
                self.round(&[key], u64::MAX, budget, Some(1)).for_each(|(_, it)| results[key] = it);
            }
        }
        results
    }

    /// Gives each of the `open` keys so many times its first ration.
    fn round(
        &self,
        open: &[usize],
        share: u64,
        budget: &Budget,
        threads: Option<usize>,
    ) -> impl Iterator<Item = (usize, Result<T, Exhausted>)> {
        let (next, stop) = (AtomicUsize::new(0), AtomicBool::new(false));
        let Self { sizes, fails, stops_at_a_failure, .. } = self;
        let take_keys = |work: &dyn Fn(usize, &Budget) -> Result<T, Exhausted>| {
            let mut results = Vec::new();
            while let Some(&key) =
                open.get(next.fetch_add(1, Relaxed)).filter(|_| !stop.load(Relaxed))
            {
                let slices = share.saturating_mul(1 + (sizes[key] / OPERATIONS_A_SLICE) as u64);
                let result = work(key, &budget.ration(slices));
                stop.fetch_or(*stops_at_a_failure && result.as_ref().is_ok_and(fails), Relaxed);
                results.push((key, result));
            }
            results
        };
        let shares = match self.work {
            Work::OnAnyThread(work) if threads != Some(1) => {
                in_parallel(threads, open.len(), || take_keys(work))
            }
            Work::OnAnyThread(work) => vec![take_keys(work)],
            Work::OnThisThread(work) => vec![take_keys(work)],
        };
        shares.into_iter().flatten()
    }
}

/// Runs `share` on this thread and on others, as many in all as `threads` says or else as there are
/// cores, and no more than there are `jobs`. A thread that cannot be started is done without.
fn in_parallel<T: Send>(
    threads: Option<usize>,
    jobs: usize,
    share: impl Fn() -> T + Sync,
) -> Vec<T> {
    let threads =
        threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, &share).ok();
        let workers: Vec<_> = (1..threads.min(jobs)).filter_map(spawn).collect();
        let own = share();
        let join = |worker: std::thread::ScopedJoinHandle<'_, T>| {
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        workers.into_iter().map(join).chain([own]).collect()
    })
}

/// One order of all keys, from each key's own, whose steps come with the times of their calls. Each
/// takes effect at the latest call so far in its own order.
pub(crate) fn interleave<T>(
    orders: impl Iterator<Item = impl Iterator<Item = (u64, T)>>,
) -> impl Iterator<Item = T> {
    let mut timed = Vec::new();
    for order in orders {
        let mut time = 0;
        timed.extend(order.map(|(call, step)| {
            time = call.max(time);
            (time, step)
        }));
    }
    timed.sort_by_key(|&(time, _)| time);
    timed.into_iter().map(|(_, step)| step)
}
