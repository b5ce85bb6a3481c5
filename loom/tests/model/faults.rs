//! Each kind of fault is reported, in words that a test written for loom matches.

use std::future::poll_fn;
use std::rc::Rc;
use std::task::Poll;

use ghostlin_loom as loom;
use loom::cell::UnsafeCell;
use loom::future::{AtomicWaker, block_on};
use loom::sync::atomic::Ordering::{self, *};
use loom::sync::atomic::{AtomicBool, AtomicUsize};
use loom::sync::{Arc, Condvar, Mutex, Notify, RwLock, mpsc};
use loom::thread;

use crate::report;

#[track_caller]
fn fails_with(words: &str, program: fn()) {
    let report = report(|| loom::model(program));
    assert!(report.contains(words), "{report}");
}

fn hand_over(order: Ordering) {
    let shared = Rc::new((AtomicBool::new(false), UnsafeCell::new(0)));
    let other = shared.clone();
    thread::spawn(move || (other.1.with_mut(|_| ()), other.0.store(true, order)));
    while !shared.0.load(Acquire) {
        thread::yield_now();
    }
    shared.1.with(|_| ());
}

#[test]
fn a_race_is_shown_with_its_lines_and_a_way_to_replay_it() {
    loom::model(|| hand_over(Release));
    for words in [
        "Causality violation: Concurrent read and write accesses",
        "faults.rs:",
        "interleaving:",
        "GHOSTLIN_REPLAY=",
    ] {
        fails_with(words, || hand_over(Relaxed));
    }
}

#[test]
fn overlapping_and_unsynchronised_accesses() {
    fails_with("currently reading from cell", || {
        let cell = UnsafeCell::new(0);
        let _reading = cell.get();
        cell.with_mut(|_| ());
    });
    fails_with("`unsync_load` and atomic store", || {
        let flag = Rc::new(AtomicBool::new(false));
        let other = flag.clone();
        thread::spawn(move || other.store(true, SeqCst));
        // SAFETY: the engine stops the race.
        unsafe { flag.unsync_load() };
    });
    fails_with("data race", || {
        let lock = Rc::new(RwLock::new(UnsafeCell::new(0)));
        let other = lock.clone();
        thread::spawn(move || other.read().unwrap().with_mut(|_| ()));
        lock.read().unwrap().with(|_| ());
    });
}

#[test]
fn a_guard_may_publish_its_cell_just_before_its_pointer_is_dropped() {
    fn publish(does_more: bool) {
        let shared = Rc::new((AtomicBool::new(false), UnsafeCell::new(0)));
        let other = shared.clone();
        thread::spawn(move || other.0.load(Acquire).then(|| other.1.with(|_| ())));
        let _pointer = shared.1.get_mut();
        shared.0.store(true, Release);
        does_more.then(|| shared.0.load(Relaxed));
    }
    loom::model(|| publish(false));
    fails_with("data race", || publish(true));
}

#[test]
fn a_loop_that_backs_off_with_many_hints_ends() {
    loom::model(|| {
        let flag = Rc::new(AtomicBool::new(false));
        let other = flag.clone();
        thread::spawn(move || other.store(true, Relaxed));
        let mut pauses = 1;
        while !flag.load(Relaxed) {
            (0..pauses).for_each(|_| loom::hint::spin_loop());
            pauses = 256.min(2 * pauses);
        }
    });
}

#[test]
fn leaks() {
    fails_with("Arc leaked", || std::mem::forget(Arc::new(0)));
    fails_with("Allocation leaked", || std::mem::forget(loom::alloc::Track::new(0)));
    fails_with("Allocation leaked", || {
        // SAFETY: the layout is not empty.
        _ = unsafe { loom::alloc::alloc(loom::alloc::Layout::new::<u8>()) }
    });
    // SAFETY: the pointer is that of an `Arc`, and owns a share.
    loom::model(|| drop(unsafe { Arc::from_raw(Arc::into_raw(Arc::new(0))) }));
}

#[test]
fn lost_wake_ups() {
    fails_with("deadlock", || {
        let shared = Rc::new((Mutex::new(()), Condvar::new()));
        let other = shared.clone();
        thread::spawn(move || other.1.notify_one());
        drop(shared.1.wait(shared.0.lock().unwrap()));
    });
    fails_with("deadlock", || Notify::new().wait());
    fails_with("deadlock", thread::park);
    fails_with("deadlock", || {
        let (_sender, receiver) = mpsc::channel::<()>();
        let _ = receiver.recv();
    });

    fn wait(registers_first: bool) {
        let shared = Rc::new((AtomicBool::new(false), AtomicWaker::new()));
        let other = shared.clone();
        thread::spawn(move || (other.0.store(true, Relaxed), other.1.wake()));
        block_on(poll_fn(|context| {
            let was_set = !registers_first && shared.0.load(Relaxed);
            shared.1.register_by_ref(context.waker());
            let is_set = was_set || registers_first && shared.0.load(Relaxed);
            if is_set { Poll::Ready(()) } else { Poll::Pending }
        }));
    }
    loom::model(|| wait(true));
    fails_with("deadlock", || wait(false));
}

#[test]
fn any_owner_of_an_arc_can_be_the_last() {
    struct Owned(thread::ThreadId);

    impl Drop for Owned {
        fn drop(&mut self) {
            assert!(thread::current().id() != self.0, "dropped by its maker");
        }
    }

    fails_with("dropped by its maker", || {
        let owned = Arc::new(Owned(thread::current().id()));
        let other = owned.clone();
        thread::spawn(move || drop(other));
    });
}

#[test]
fn a_loop_that_polls_under_a_lock_ends() {
    loom::model(|| {
        let queue = Arc::new(Mutex::new(Vec::new()));
        let other = queue.clone();
        thread::spawn(move || (1..=2).for_each(|value| other.lock().unwrap().insert(0, value)));
        for expected in 1..=2 {
            let value = loop {
                let popped = queue.lock().unwrap().pop();
                match popped {
                    Some(value) => break value,
                    None => thread::yield_now(),
                }
            };
            assert_eq!(value, expected);
        }
    });
}

#[test]
fn a_panic_can_be_caught_and_statics_are_made_anew() {
    loom::lazy_static!(static ref COUNT: Arc<AtomicUsize> = Arc::default(););
    loom::thread_local!(static OWN: Arc<AtomicUsize> = COUNT.clone());
    loom::model(|| {
        assert!(std::panic::catch_unwind(|| panic!("caught")).is_err());
        let other = thread::spawn(|| OWN.with(|own| own.fetch_add(1, Relaxed)));
        assert_eq!(COUNT.fetch_add(1, Relaxed) + other.join().unwrap(), 1);
    });
}
