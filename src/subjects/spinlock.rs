//! The spinlock.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Subject, Variant};
use crate::harness::Harness;
use crate::{Instrumented, SpinLock, SpinLockGuard};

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

pub(super) fn subject() -> Subject {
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
        .call("is_locked", [], |locked, ()| locked.lock.is_locked())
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
