//! A loom atomic whose races loom does not overlook.
//!
//! Loom remembers only the last access to a location, so a writer's own load hides another
//! thread's earlier load, and the two are never reordered. Here each reader also loads a shadow
//! atomic of its own, and the next writer updates those shadows. Loom sees that race and
//! backtracks to the last point that it explores: the real load.

use std::cell::RefCell;
use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};

use loom::sync::atomic::AtomicU64;

/// Runs `step` without letting loom branch in it. Loads then give the oldest value allowed.
pub fn unexplored<R>(step: impl FnOnce() -> R) -> R {
    loom::stop_exploring();
    let result = step();
    loom::explore();
    result
}

/// An atomic and its shadows. `Thread` tells readers apart.
#[derive(Debug)]
pub struct Repaired<Thread> {
    /// The location itself. Whoever updates it, or tries to, calls `wrote` next.
    pub atomic: AtomicU64,
    shadows: Vec<AtomicU64>,
    /// Who has loaded since the last write; the index is the reader's shadow.
    readers: RefCell<Vec<Thread>>,
}

impl<Thread: PartialEq> Repaired<Thread> {
    /// A location for at most `threads` threads.
    pub fn new(value: u64, threads: usize) -> Self {
        let atomic = AtomicU64::new(value);
        // Loom lets a `SeqCst` load read any store that is not `SeqCst`, the first one included.
        unexplored(|| atomic.store(value, SeqCst));
        let shadows = (0..threads).map(|_| AtomicU64::new(0)).collect();
        Self { atomic, shadows, readers: RefCell::default() }
    }

    /// Loads on behalf of `thread`.
    pub fn load(&self, thread: Thread, order: Ordering) -> u64 {
        let value = self.atomic.load(order);
        let mut readers = self.readers.borrow_mut();
        let shadow = readers.iter().position(|reader| *reader == thread).unwrap_or_else(|| {
            readers.push(thread);
            readers.len() - 1
        });
        unexplored(|| self.shadows[shadow].load(Relaxed));
        value
    }

    /// Makes `thread`'s last access race with the loads before it.
    pub fn wrote(&self, thread: Thread) {
        for (reader, shadow) in self.readers.borrow_mut().drain(..).zip(&self.shadows) {
            if reader != thread {
                unexplored(|| shadow.fetch_add(1, Relaxed));
            }
        }
    }
}
