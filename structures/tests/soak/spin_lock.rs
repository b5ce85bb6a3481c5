use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ghostlin_structures::SpinLock;

use crate::waves::{THREADS, in_waves};

#[test]
fn spinlock() {
    let (lock, expected) = (SpinLock::new((0, [0; THREADS])), AtomicU64::new(0));
    in_waves(|shift| {
        for _ in 0..shift.operations {
            let (total, by_thread) = &mut *lock.lock();
            *total += 1;
            by_thread[shift.thread] += 1;
        }
        expected.fetch_add(shift.operations, Relaxed);
    });
    let (total, by_thread) = lock.into_inner();
    assert_eq!([total, by_thread.iter().sum()], [expected.into_inner(); 2]);
}
