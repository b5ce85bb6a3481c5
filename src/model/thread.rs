//! Threads: an engine's under exploration, and real ones anywhere else.

use ghostlin_engine::{primitives, runtime};

use crate::instrumented::Instrumented;

ghostlin_engine::thread_types!(Instrumented);

/// The threads that [`spawn_alike`] started. Dropping this joins them.
pub type Alike<T> = primitives::Alike<T, Instrumented>;

/// As in std. An execution has at most 16 threads, or 5 on loom, the first included.
///
/// The threads of an execution share one real thread, and so they share std's thread-locals. Use
/// [`model::thread_local!`](super::thread_local).
#[track_caller]
pub fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    Builder::new().spawn(body).expect("failed to spawn thread")
}

/// Starts `count` threads that do the same, so that the search tries them in one order, where it
/// would try up to `count!`.
///
/// Each is given its index, to make values of its own from. **Nothing may depend on which thread
/// is which**: every check must hold or fail alike if the indices are swapped round. The engine
/// notices threads that take different steps before they have seen different things, or that ask
/// for their identity, and then tries every order. It cannot notice more.
///
/// ```
/// use ghostlin::model::sync::{Arc, atomic::{AtomicUsize, Ordering::Relaxed}};
///
/// let exploration = ghostlin::Explorer::new().check(|| {
///     let count = Arc::new(AtomicUsize::new(0));
///     let threads = ghostlin::model::thread::spawn_alike(9, move |_| count.fetch_add(1, Relaxed));
///     assert_eq!(threads.join().unwrap().into_iter().sum::<usize>(), 36);
/// });
/// assert!(exploration.is_complete() && exploration.executions() == 1);
/// ```
pub fn spawn_alike<T: Send + 'static>(
    count: usize,
    body: impl Fn(usize) -> T + Send + Sync + 'static,
) -> Alike<T> {
    primitives::spawn_alike(count, body)
}

/// Under exploration, the same as [`spin_loop`](super::hint::spin_loop).
#[track_caller]
pub fn yield_now() {
    super::hint::spin_loop();
    if !runtime::is_exploring() {
        std::thread::yield_now();
    }
}

/// Under exploration, the same as [`yield_now`]: time has no length, and orders nothing.
#[track_caller]
pub fn sleep(duration: std::time::Duration) {
    super::hint::spin_loop();
    if !runtime::is_exploring() {
        std::thread::sleep(duration);
    }
}
