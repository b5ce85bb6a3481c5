//! What safe code must not be able to do.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{self, Ordering::Relaxed};

use ghostlin_loom as loom;
use loom::sync::Arc;
use loom::sync::atomic::AtomicBool;
use loom::thread;

use crate::report;

/// The clone is handed over in a way that the engine cannot see, so the old count is still visible.
#[test]
fn get_mut_never_trusts_a_stale_count() {
    loom::model(|| {
        let shared = Rc::new((RefCell::new(Some(Arc::new(0))), AtomicBool::new(false)));
        let other = shared.clone();
        let cloner = thread::spawn(move || {
            let clone = other.0.borrow().clone();
            other.1.store(true, Relaxed);
            clone
        });
        if shared.1.load(Relaxed) {
            assert!(Arc::get_mut(shared.0.borrow_mut().as_mut().unwrap()).is_none());
        }
        drop(cloner.join());
    });
}

#[test]
fn a_waiting_loop_may_call_get_mut() {
    loom::model(|| {
        let (mut own, flag) = (Arc::new(0), Rc::new(AtomicBool::new(false)));
        let (clone, other) = (own.clone(), flag.clone());
        thread::spawn(move || (drop(clone), other.store(true, Relaxed)));
        while Arc::get_mut(&mut own).is_none() || !flag.load(Relaxed) {
            thread::yield_now();
        }
    });
}

#[test]
fn a_static_outlives_a_thread_that_was_given_a_reference() {
    static IS_ALIVE: atomic::AtomicBool = atomic::AtomicBool::new(false);

    struct Watched;

    impl Drop for Watched {
        fn drop(&mut self) {
            IS_ALIVE.store(false, Relaxed);
        }
    }

    loom::lazy_static!(static ref WATCHED: Watched = (IS_ALIVE.store(true, Relaxed), Watched).1;);
    loom::model(|| {
        let lent: &'static Watched = &WATCHED;
        thread::spawn(move || (lent, assert!(IS_ALIVE.load(Relaxed))));
    });
    assert!(!IS_ALIVE.load(Relaxed));
}

#[test]
fn a_stack_that_cannot_be_had_is_refused() {
    let huge = || drop(thread::Builder::new().stack_size(usize::MAX).spawn(|| ()));
    let report = report(|| loom::model(huge));
    assert!(report.contains("no memory for a stack"), "{report}");
}
