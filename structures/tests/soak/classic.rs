//! Treiber's stack, the Michael–Scott queue and the spinlock.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ghostlin_structures::{MsQueue, SpinLock, TreiberStack};

use crate::soak::{THREADS, in_waves, push_and_pop};

#[test]
fn treiber_stack() {
    let stack = TreiberStack::new();
    push_and_pop(|value| stack.push(value), || stack.pop());
}

#[test]
fn ms_queue() {
    let queue = MsQueue::new();
    push_and_pop(|value| queue.push(value), || queue.pop());
}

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
