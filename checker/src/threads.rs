//! Sharing work between threads.

/// Runs `share` on this thread and on others, as many in all as `threads` says or else as there are
/// cores, and no more than there are `jobs`. A thread that cannot be started is done without.
pub(crate) fn run_on<T: Send>(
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
