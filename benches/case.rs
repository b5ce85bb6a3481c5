//! What a benchmark is made of.

use std::sync::Barrier;
use std::time::{Duration, Instant};

use crate::memory::Footprint;

/// Every structure is measured at these thread counts.
pub const THREAD_COUNTS: [usize; 3] = [1, 2, 8];

/// Does the case's operations once, and gives the time that they took.
pub type Run = Box<dyn FnMut() -> Duration>;
type Prepare = Box<dyn Fn() -> Run>;

/// One workload at one thread count. The first contender is ours.
pub struct Case {
    pub structure: &'static str,
    pub workload: String,
    pub threads: usize,
    /// How many operations one run does, over all threads. A run should take 10 to 100 ms.
    pub operations: u64,
    pub contenders: Vec<(&'static str, Prepare)>,
}

impl Case {
    pub fn new(
        structure: &'static str,
        workload: impl Into<String>,
        threads: usize,
        operations: u64,
    ) -> Self {
        Self { structure, workload: workload.into(), threads, operations, contenders: Vec::new() }
    }

    /// `prepare` builds what the runs share, such as a filled map, and is not timed.
    pub fn contender<R: FnMut() -> Duration + 'static>(
        mut self,
        name: &'static str,
        prepare: impl Fn() -> R + 'static,
    ) -> Self {
        self.contenders.push((name, Box::new(move || Box::new(prepare()))));
        self
    }

    pub fn matches(&self, filter: Option<&String>) -> bool {
        filter.is_none_or(|word| {
            format!("{}/{}/{}", self.structure, self.workload, self.threads).contains(word)
        })
    }
}

#[derive(Default)]
pub struct Suite {
    pub cases: Vec<Case>,
    pub footprints: Vec<Footprint>,
}

/// Runs `work(thread)` on each of `threads` threads, from the first start to the last end.
pub fn time_threads(threads: usize, work: impl Fn(usize) + Sync) -> Duration {
    let barrier = Barrier::new(threads);
    let timed = |thread| {
        barrier.wait();
        let start = Instant::now();
        work(thread);
        (start, Instant::now())
    };
    let (starts, ends): (Vec<_>, Vec<_>) = std::thread::scope(|scope| {
        let running: Vec<_> =
            (0..threads).map(|thread| scope.spawn(move || timed(thread))).collect();
        running.into_iter().map(|thread| thread.join().unwrap()).unzip()
    });
    *ends.iter().max().unwrap() - *starts.iter().min().unwrap()
}
