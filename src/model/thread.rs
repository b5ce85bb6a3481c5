//! Threads: an engine's under exploration, and real ones anywhere else.

use std::sync::Arc;

use ghostlin_engine::runtime;
use parking_lot::Mutex;

/// As in std. Under exploration, a thread that panics fails the execution.
#[derive(Debug)]
pub struct JoinHandle<T>(Kind<T>);

#[derive(Debug)]
enum Kind<T> {
    Real(std::thread::JoinHandle<T>),
    Explored(usize, Arc<Mutex<Option<T>>>),
}

/// As in std. An execution has at most 16 threads, or 5 on loom, the first included.
///
/// The threads of an execution share one real thread, and so they share its thread-locals.
pub fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    if !runtime::is_exploring() {
        return JoinHandle(Kind::Real(std::thread::spawn(body)));
    }
    let result = Arc::new(Mutex::new(None));
    let slot = Arc::clone(&result);
    let thread = runtime::spawn(Box::new(move || {
        let value = body();
        *slot.lock() = Some(value);
    }));
    JoinHandle(Kind::Explored(thread, result))
}

impl<T> JoinHandle<T> {
    /// As in std.
    pub fn join(self) -> std::thread::Result<T> {
        match self.0 {
            Kind::Real(thread) => thread.join(),
            Kind::Explored(thread, result) => {
                runtime::join(thread);
                Ok(result.lock().take().expect("the thread belongs to this execution"))
            }
        }
    }
}

/// Under exploration, the same as [`spin_loop`](super::hint::spin_loop).
#[track_caller]
pub fn yield_now() {
    super::hint::spin_loop();
    if !runtime::is_exploring() {
        std::thread::yield_now();
    }
}
