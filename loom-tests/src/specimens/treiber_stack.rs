//! A Treiber stack over an array of nodes. Every field is atomic, so its faults show in the
//! history and not as data races.

use ghostlin::harness::{Arg, Harness};
use ghostlin::model::commit;
use ghostlin::model::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use ghostlin::model::sync::atomic::{AtomicI64, AtomicUsize};

use crate::Build;

/// Node 0 is null.
const NODES: usize = 10;

struct Stack {
    head: AtomicUsize,
    next: [AtomicUsize; NODES],
    values: [AtomicI64; NODES],
    publish: Ordering,
    /// Whether a thread's push takes the first node that it has popped.
    reuses: bool,
    /// Each thread's popped nodes. This is private state, so no engine needs to see it.
    spare: Vec<std::sync::Mutex<Vec<usize>>>,
}

impl Stack {
    fn new(threads: usize, publish: Ordering, reuses: bool) -> Self {
        let spare = (0..threads).map(|_| Default::default()).collect();
        Self {
            head: 0.into(),
            next: Default::default(),
            values: Default::default(),
            publish,
            reuses,
            spare,
        }
    }

    fn push(&self, thread: usize, value: i64) {
        // Values are small and distinct, so each names a node of its own.
        let node = self.spare[thread].lock().unwrap().pop().unwrap_or(value as usize);
        self.values[node].store(value, Relaxed);
        loop {
            let top = self.head.load(Relaxed);
            self.next[node].store(top, Relaxed);
            if self.head.compare_exchange(top, node, self.publish, Relaxed).is_ok() {
                return commit();
            }
        }
    }

    fn pop(&self, thread: usize) -> Option<i64> {
        loop {
            let top = self.head.load(Acquire);
            if top == 0 {
                commit();
                return None;
            }
            let next = self.next[top].load(Relaxed);
            if self.head.compare_exchange(top, next, Acquire, Relaxed).is_ok() {
                commit();
                if self.reuses {
                    self.spare[thread].lock().unwrap().insert(0, top);
                }
                return Some(self.values[top].load(Relaxed));
            }
        }
    }
}

fn harness(model: &'static str, publish: Ordering, reuses: bool) -> Harness {
    Harness::for_threads(move |threads| Stack::new(threads, publish, reuses), model)
        .thread_operation("push", [Arg::Fresh], |stack, thread, [value]| stack.push(thread, value))
        .thread_operation("pop", [], |stack, thread, []| stack.pop(thread))
        .build()
}

/// The push's CAS does not release.
pub fn relaxed_push(build: Build) -> Harness {
    harness("stack", build.pick(Relaxed, Release), false)
}

/// A stack that is held to a queue's specification.
pub fn lifo_queue(build: Build) -> Harness {
    harness(build.pick("queue", "stack"), Release, false)
}

/// A popped node is pushed again at once, so a stalled pop's CAS can succeed: ABA.
pub fn immediate_reuse(build: Build) -> Harness {
    harness("stack", Release, build == Build::Faulty)
}
