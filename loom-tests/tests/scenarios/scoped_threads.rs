//! A join waits, and a scope outlasts its threads, whatever those do.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::*};
use std::sync::mpsc;
use std::time::Duration;

use ghostlin::Explorer;
use ghostlin::model::sync::atomic::AtomicU8;
use ghostlin::model::thread::{self, Scope, ScopedJoinHandle};
use loom_tests::ENGINES;

/// Runs a scope on real threads, one of which calls the function that `body` is given. That call
/// lasts until a second after the scope's body has ended.
#[track_caller]
fn assert_outlasts(body: impl for<'s> FnOnce(&'s Scope<'s, '_>, &'s (dyn Fn() + Sync))) {
    let [body_has_ended, has_ended] = [false; 2].map(AtomicBool::new);
    let linger = || {
        while !body_has_ended.load(SeqCst) {
            std::thread::yield_now();
        }
        std::thread::sleep(Duration::from_secs(1));
        has_ended.store(true, SeqCst);
    };
    let scope =
        || thread::scope(|scope| (body(scope, &linger), body_has_ended.store(true, SeqCst)));
    let _ = panic::catch_unwind(AssertUnwindSafe(scope));
    assert!(has_ended.load(SeqCst));
}

/// Elsewhere that join may wait for ever, and not panic.
#[cfg(target_os = "linux")]
#[test]
fn a_scope_outlasts_a_thread_that_tried_to_join_itself() {
    assert_outlasts(|scope, linger| {
        let ((give, own), (tell, has_tried)) = (mpsc::channel(), mpsc::channel());
        let body = move || {
            let own: ScopedJoinHandle<()> = own.recv().unwrap();
            tell.send(panic::catch_unwind(AssertUnwindSafe(|| own.join())).is_err()).unwrap();
            linger();
        };
        give.send(scope.spawn(body)).unwrap();
        has_tried.recv().unwrap();
    });
}

#[test]
fn a_scope_outlasts_its_threads_when_dropping_a_panic_panics() {
    struct Bomb(u8);

    impl Drop for Bomb {
        fn drop(&mut self) {
            self.0.checked_sub(1).inspect(|&left| panic::resume_unwind(Box::new(Bomb(left))));
        }
    }

    assert_outlasts(|scope, linger| {
        let (tell, is_detached) = mpsc::channel();
        scope.spawn(linger);
        scope.spawn(move || (is_detached.recv(), Bomb(2)));
        tell.send(()).unwrap();
    });
}

/// The first thread waits for each of the others when it ends.
#[test]
fn a_thread_can_be_joined_while_the_first_waits_for_it() {
    for engine in ENGINES {
        let exploration = Explorer::new().engine(engine).check(|| {
            let value = std::sync::Arc::new(AtomicU8::new(0));
            let [written, read] = [value.clone(), value.clone()];
            let writer = thread::spawn(move || written.store(written.load(Relaxed) + 1, Relaxed));
            thread::spawn(move || {
                read.load(Relaxed);
                writer.join().unwrap();
                assert_eq!(read.load(Relaxed), 1);
            });
        });
        exploration.assert_passed();
    }
}
