//! A spinlock around a counter.

use ghostlin::harness::{Harness, Sequential};
use ghostlin::model::cell::UnsafeCell;
use ghostlin::model::hint::spin_loop;
use ghostlin::model::sync::atomic::AtomicBool;
use ghostlin::model::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::Build;

#[derive(Default)]
struct Counter {
    locked: AtomicBool,
    count: UnsafeCell<i64>,
}

// SAFETY: the lock guards the count. In the faulty build it does not, which an engine reports
// before the access is made.
unsafe impl Sync for Counter {}

/// The unlock does not release.
pub fn relaxed_unlock(build: Build) -> Harness {
    let model = Sequential::new(0)
        .call("increment", |count: &mut i64, ()| std::mem::replace(count, *count + 1));
    let increment = move |counter: &Counter, ()| {
        while counter.locked.swap(true, Acquire) {
            spin_loop();
        }
        // SAFETY: this thread holds the lock.
        let old = counter.count.with_mut(|count| unsafe { count.replace(*count + 1) });
        counter.locked.store(false, build.pick(Relaxed, Release));
        old
    };
    Harness::of(Counter::default, model).call("increment", [], increment).build()
}

/// `try_lock` uses a weak CAS, and so can fail on a free lock.
pub fn weak_try_lock(build: Build) -> Harness {
    let try_lock = move |locked: &AtomicBool, ()| match build {
        Build::Faulty => locked.compare_exchange_weak(false, true, Acquire, Relaxed).is_ok(),
        Build::Corrected => locked.compare_exchange(false, true, Acquire, Relaxed).is_ok(),
    };
    Harness::of(AtomicBool::default, "mutex")
        .call("try_lock", [], try_lock)
        .call("is_locked", [], |locked, ()| locked.load(Relaxed))
        .build()
}
