//! The least that can run a future, under exploration or on a real thread.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

use ghostlin_structures::__private::Primitives;
use parking_lot::Mutex;

use crate::Instrumented;
use crate::model::hint::spin_loop;
use crate::model::sync::atomic::AtomicBool;
use crate::model::sync::atomic::Ordering::{Acquire, Relaxed, Release};

struct Task {
    woken: AtomicBool,
    /// The real thread that runs it.
    thread: Mutex<Option<Thread>>,
}

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        // Release: pairs with `block_on`. Kept: it is what any executor promises.
        self.woken.store(true, Release);
        self.thread.lock().iter().for_each(Thread::unpark);
    }
}

/// One thread's. It must outlive the calls that may wake it, since no engine sees std's `Arc`.
pub(super) struct Executor(Arc<Task>);

impl Executor {
    pub fn new() -> Self {
        Self(Arc::new(Task { woken: AtomicBool::new(false), thread: Mutex::new(None) }))
    }

    pub fn block_on<F: Future>(&self, future: F) -> F::Output {
        let (mut future, waker) = (pin!(future), Waker::from(Arc::clone(&self.0)));
        *self.0.thread.lock() = (!Instrumented::exploring()).then(thread::current);
        loop {
            if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return output;
            }
            while !self.0.woken.load(Relaxed) {
                match Instrumented::exploring() {
                    true => spin_loop(),
                    false => Instrumented::sleeping(thread::park),
                }
            }
            // Acquire: pairs with `wake`. Kept: as there.
            self.0.woken.swap(false, Acquire);
        }
    }
}

/// Polls a future once, and drops it.
pub(super) fn poll_once<F: Future>(future: F) -> Poll<F::Output> {
    pin!(future).poll(&mut Context::from_waker(Waker::noop()))
}
