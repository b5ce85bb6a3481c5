//! Treiber's stack, the Michael–Scott queue and the spinlock.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Size, Subject, Variant};
use crate::harness::{Arg, Harness};
use crate::{Instrumented, MsQueue, SpinLock, SpinLockGuard, TreiberStack};

pub(super) fn subjects() -> Vec<Subject> {
    vec![treiber_stack(), ms_queue(), spinlock()]
}

/// Scenarios that suit any unbounded stack or queue.
fn with_push_and_pop_scenarios(harness: Harness) -> Variant {
    let small = [
        "push 1 | pop",
        "push 1 | push 2",
        "pop; pop | push 1; push 2",
        "push 1; pop | push 2; pop",
        "push 1; push 2 { pop | pop } pop",
        "push 1; signal 1 | wait 1; pop",
        "push 1; is_empty | pop; is_empty",
        "push 1 | pop; push 2",
    ];
    let medium = ["push 1 | push 2 | pop", "push 1 | pop | pop", "push 1; pop | push 2 | pop"];
    let large = [
        "push 1 { pop | pop; pop; push 2 | is_empty } pop",
        "push 1; push 2 | pop; pop | pop; push 3",
    ];
    let deep =
        ["push 1; pop | push 2; pop | push 3; pop", "push 1; push 2 | push 3; push 4 | pop; pop"];
    Variant::sized("default", harness, [&small, &medium, &large, &deep])
}

fn treiber_stack() -> Subject {
    let harness = Harness::of(TreiberStack::<i64, Instrumented>::with_backend, "stack")
        .operation("push", [Arg::Fresh], |stack, [value]| stack.push(value))
        .operation("pop", [], |stack, []| stack.pop())
        .operation("is_empty", [], |stack, []| stack.is_empty())
        .build();
    Subject::new("treiber-stack", [with_push_and_pop_scenarios(harness)])
}

fn ms_queue() -> Subject {
    let harness = Harness::of(MsQueue::<i64, Instrumented>::with_backend, "queue")
        .operation("push", [Arg::Fresh], |queue, [value]| queue.push(value))
        .operation("pop", [], |queue, []| queue.pop())
        .operation("is_empty", [], |queue, []| {
            // `len` is not linearizable, but it must be safe and never run backwards.
            assert!(queue.len() < usize::MAX / 2, "the length is negative");
            queue.is_empty()
        })
        .build();
    // After a first pop the sentinel is a node, which the next pop retires.
    let retiring =
        ["push 1; pop { push 2 | pop; push 3 }", "push 1; pop { push 2; push 3 | pop; push 4 }"];
    let variant = with_push_and_pop_scenarios(harness).scenarios(Size::Large, &retiring);
    Subject::new("ms-queue", [variant])
}

/// A lock, and which threads hold it. A guard cannot outlive one operation, so it is leaked.
struct Locked {
    lock: SpinLock<u64, Instrumented>,
    holds: Vec<AtomicBool>,
}

impl Locked {
    fn holds(&self, thread: usize) -> bool {
        self.holds[thread].load(Relaxed)
    }

    fn keep(&self, thread: usize, guard: SpinLockGuard<'_, u64, Instrumented>) {
        *SpinLockGuard::leak(guard) += 1;
        self.holds[thread].store(true, Relaxed);
    }
}

fn spinlock() -> Subject {
    let create = |threads| Locked {
        lock: SpinLock::with_backend(0),
        holds: (0..threads).map(|_| false.into()).collect(),
    };
    let harness = Harness::for_threads(create, "mutex")
        .thread_operation("lock", [], |locked, thread, []| locked.keep(thread, locked.lock.lock()))
        .only_if(|locked, thread| !locked.holds(thread))
        .thread_operation("try_lock", [], |locked, thread, []| {
            locked.lock.try_lock().map(|guard| locked.keep(thread, guard)).is_some()
        })
        .thread_operation("unlock", [], |locked, thread, []| {
            locked.holds[thread].store(false, Relaxed);
            // SAFETY: this thread holds the lock, and has leaked its guard.
            unsafe { locked.lock.force_unlock() }
        })
        .only_if(Locked::holds)
        .also_at_thread_end()
        .operation("is_locked", [], |locked, []| locked.lock.is_locked())
        .build();
    let small = [
        "try_lock; unlock",
        "lock; unlock | lock; unlock",
        "try_lock; unlock | try_lock; unlock",
        "lock; unlock | is_locked; try_lock",
        "lock; unlock; signal 1 | wait 1; try_lock",
    ];
    let medium = [
        "lock; unlock | lock; unlock | lock; unlock",
        "lock; unlock | try_lock; unlock | try_lock; unlock",
    ];
    let large = ["lock; unlock; lock; unlock | lock; unlock; try_lock | try_lock; unlock; lock"];
    let deep = [
        "lock; unlock; lock; unlock | lock; unlock; lock; unlock | lock; unlock; lock; unlock | try_lock",
    ];
    Subject::new("spinlock", [Variant::sized("default", harness, [&small, &medium, &large, &deep])])
}
