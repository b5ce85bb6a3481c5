//! Groups of threads that are joined together.

use std::marker::PhantomData;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::{fmt, iter, thread};

use super::platform::{Platform, RealToo, opaque_debug};
use super::thread::{Builder, JoinHandle, Returned, Running, Thread};
use crate::host::lock;
use crate::panics;
use crate::runtime::{self, is_exploring};

struct Started<P: Platform> {
    returned: Arc<Returned<P>>,
    thread: Arc<Running>,
}

/// As in std.
pub struct Scope<'scope, 'env: 'scope, P: Platform> {
    running: Mutex<Vec<Started<P>>>,
    /// How many threads have neither returned nor had their panic handed over.
    unaccounted: AtomicUsize,
    lifetimes: PhantomData<(&'scope mut &'scope (), &'env mut &'env (), P)>,
}

/// As in std.
pub struct ScopedJoinHandle<'scope, T, P: Platform> {
    handle: JoinHandle<T, P>,
    unaccounted: &'scope AtomicUsize,
}

/// As in std, it waits for the threads' bodies, and not for their thread-locals' destructors.
#[track_caller]
pub fn scope<'env, F, T, P: Platform>(body: F) -> T
where
    F: for<'scope> FnOnce(&'scope Scope<'scope, 'env, P>) -> T,
{
    let scope = Scope { running: Mutex::default(), unaccounted: 0.into(), lifetimes: PhantomData };
    let result = panic::catch_unwind(AssertUnwindSafe(|| body(&scope)));
    let _unresolved = result.as_ref().err().map(|panic| panics::hold(&**panic));
    // The lock must not be held across a wait.
    let next = || lock(&scope.running).pop();
    let mut real = Vec::new();
    for Started { returned, thread } in iter::from_fn(next) {
        returned.wait();
        real.extend(matches!(*thread, Running::Real(_)).then_some(thread));
    }
    // Only now: a real `join` may panic, and that must not end the scope early.
    real.iter().for_each(|thread| thread.join());
    let result = result.unwrap_or_else(|panic| panic::resume_unwind(panic));
    assert!(scope.unaccounted.load(Relaxed) == 0, "a scoped thread panicked");
    result
}

impl<'scope, P: Platform> Scope<'scope, '_, P> {
    /// As in std.
    #[track_caller]
    pub fn spawn<T: Send + 'scope>(
        &'scope self,
        body: impl FnOnce() -> T + Send + 'scope,
    ) -> ScopedJoinHandle<'scope, T, P> {
        let unaccounted = &self.unaccounted;
        unaccounted.fetch_add(1, Relaxed);
        let body = move || {
            let result = body();
            unaccounted.fetch_sub(1, Relaxed);
            result
        };
        let returned = Arc::new(Returned::new());
        // SAFETY: `scope` waits for `returned`. If it halts first, its stack is never freed.
        let handle = unsafe { Builder::new().spawn_unchecked(body, Some(Arc::clone(&returned))) };
        let handle = handle.expect("failed to spawn thread");
        lock(&self.running).push(Started { returned, thread: Arc::clone(&handle.running) });
        ScopedJoinHandle { handle, unaccounted }
    }
}

impl<T, P: Platform> ScopedJoinHandle<'_, T, P> {
    /// As in std.
    pub fn join(self) -> thread::Result<T> {
        self.handle.join().inspect_err(|_| _ = self.unaccounted.fetch_sub(1, Relaxed))
    }

    /// As in std, a `Relaxed` load.
    #[track_caller]
    pub fn is_finished(&self) -> bool {
        self.handle.is_finished()
    }

    /// As in std.
    pub fn thread(&self) -> &Thread<P> {
        self.handle.thread()
    }
}

impl<P: Platform> fmt::Debug for Scope<'_, '_, P> {
    opaque_debug!(Scope);
}

impl<T, P: Platform> fmt::Debug for ScopedJoinHandle<'_, T, P> {
    opaque_debug!(ScopedJoinHandle);
}

/// Threads that are alike. Dropping this joins them.
#[must_use = "dropping this waits for the threads"]
pub struct Alike<T, P: Platform> {
    threads: Vec<JoinHandle<T, P>>,
    /// Dropped after the threads have ended, so that none of them is the one to do it.
    _body: Arc<dyn Fn(usize) -> T + Send + Sync>,
}

/// Starts `count` threads that are alike, and gives each its index.
pub fn spawn_alike<T: Send + 'static, P: RealToo>(
    count: usize,
    body: impl Fn(usize) -> T + Send + Sync + 'static,
) -> Alike<T, P> {
    let body = Arc::new(body);
    let spawn = |index| {
        let body = Arc::clone(&body);
        Builder::<P>::never_detached().spawn(move || body(index)).expect("failed to spawn thread")
    };
    let threads: Vec<JoinHandle<T, P>> = (0..count).map(spawn).collect();
    if is_exploring() {
        let numbers = threads.iter().filter_map(|thread| match *thread.running {
            Running::Explored(thread) => Some(thread.index()),
            Running::Real(_) => None,
        });
        runtime::declare_alike(&numbers.collect::<Vec<_>>());
    }
    Alike { threads, _body: body }
}

impl<T, P: Platform> Alike<T, P> {
    /// Waits for all of them, and gives their results by index.
    pub fn join(mut self) -> thread::Result<Vec<T>> {
        let results: Vec<_> = self.threads.drain(..).map(JoinHandle::join).collect();
        results.into_iter().collect()
    }
}

impl<T, P: Platform> Drop for Alike<T, P> {
    fn drop(&mut self) {
        self.threads.iter().for_each(|thread| thread.running.join());
    }
}

impl<T, P: Platform> fmt::Debug for Alike<T, P> {
    opaque_debug!(Alike);
}
