//! The programs that prove a build. Each module is named after the verdict that its tests must get.

use std::sync::atomic::Ordering::{self, *};
use std::sync::atomic::{AtomicUsize, fence};
use std::thread;

static X: AtomicUsize = AtomicUsize::new(0);
static Y: AtomicUsize = AtomicUsize::new(0);

fn both<A: Send, B>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B) -> (A, B) {
    thread::scope(|scope| {
        let (first, second) = (scope.spawn(first), second());
        (first.join().unwrap(), second)
    })
}

fn store_buffering(order: Ordering, between: fn()) {
    let side = |mine: &AtomicUsize, other: &AtomicUsize| {
        mine.store(1, order);
        between();
        other.load(order)
    };
    assert_ne!(both(|| side(&X, &Y), || side(&Y, &X)), (0, 0));
}

/// Passes `value` through plain memory.
fn publish<T: Copy + Default + Send>(value: T, order: Ordering) {
    let mut slot = T::default();
    let address = (&raw mut slot).expose_provenance();
    let slot = || std::ptr::with_exposed_provenance_mut::<T>(address);
    let write = move || {
        // SAFETY: the slot outlives the thread. Whether this races is what the test asks.
        unsafe { *slot() = value };
        X.store(1, order);
    };
    // SAFETY: as above.
    both(write, || (X.load(Acquire) == 1).then(|| unsafe { *slot() }));
}

mod passes {
    use super::*;

    #[test]
    fn seq_cst_store_buffering() {
        store_buffering(SeqCst, || ());
    }

    #[test]
    fn fenced_store_buffering() {
        store_buffering(Relaxed, || fence(SeqCst));
    }

    #[test]
    fn released_message() {
        publish(1_u64, Release);
    }

    #[test]
    fn statics_and_thread_locals_start_afresh() {
        static TOTAL: std::sync::Mutex<Vec<usize>> = std::sync::Mutex::new(Vec::new());
        thread_local!(static MINE: std::cell::Cell<usize> = const { std::cell::Cell::new(1) });
        let add = || TOTAL.lock().unwrap().push(MINE.replace(2));
        both(add, add);
        assert_eq!(*TOTAL.lock().unwrap(), [1, 1]);
    }
}

mod panic {
    use super::*;

    #[test]
    fn relaxed_store_buffering() {
        store_buffering(Relaxed, || ());
    }

    #[test]
    fn spurious_failure() {
        X.compare_exchange_weak(0, 1, SeqCst, SeqCst).unwrap();
    }
}

mod data_race {
    use super::*;

    #[test]
    fn relaxed_message() {
        publish(1_u64, Relaxed);
    }

    #[test]
    fn relaxed_message_of_three_bytes() {
        publish([1_u8; 3], Relaxed);
    }
}

mod leak {
    #[test]
    fn forgotten_box() {
        std::mem::forget(Box::new(1));
    }
}

mod deadlock {
    #[test]
    fn lock_taken_twice() {
        let mutex = std::sync::Mutex::new(());
        let _guards = (mutex.lock(), mutex.lock());
    }
}
