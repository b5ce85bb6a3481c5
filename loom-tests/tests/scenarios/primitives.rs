//! The model's locks, waits and threads, on both engines and on real threads. `engine/tests` has
//! their orderings and their planted faults.

use std::time::Duration;

use ghostlin::model::sync::{Arc, Barrier, Condvar, Mutex, RwLock, mpsc};
use ghostlin::model::{self, thread};
use ghostlin::{Explorer, FaultKind};
use loom_tests::ENGINES;

fn passes_everywhere(program: fn()) {
    ENGINES
        .into_iter()
        .for_each(|engine| Explorer::new().engine(engine).check(program).assert_passed());
    (0..20).for_each(|_| program());
}

#[test]
fn scoped_threads_share_locks_and_a_condition() {
    passes_everywhere(|| {
        let (ready, changed, total) = (Mutex::new(false), Condvar::new(), RwLock::new(1));
        thread::scope(|scope| {
            scope.spawn(|| {
                *total.write().unwrap() += 1;
                *ready.lock().unwrap() = true;
                changed.notify_one();
            });
            drop(changed.wait_while(ready.lock().unwrap(), |ready| !*ready));
            assert_eq!(*total.read().unwrap(), 2);
        });
    });
}

#[test]
fn a_weak_reference_upgrades_only_while_there_is_an_owner() {
    passes_everywhere(|| {
        let owner = Arc::new(7);
        let weak = Arc::downgrade(&owner);
        let other = thread::spawn(move || (weak.upgrade().map(|it| *it), weak));
        drop(owner);
        let (seen, weak) = other.join().unwrap();
        assert!(matches!(seen, None | Some(7)) && weak.upgrade().is_none());
    });
}

#[test]
fn channels_barriers_parking_and_thread_locals() {
    model::thread_local!(static OWN: std::cell::Cell<u8> = 0.into());
    passes_everywhere(|| {
        let ((sender, receiver), barrier, main) =
            (mpsc::channel(), Barrier::new(2), thread::current());
        OWN.with(|own| own.set(1));
        thread::scope(|scope| {
            scope.spawn(|| {
                sender.send(OWN.with(|own| own.get())).unwrap();
                main.unpark();
                barrier.wait();
            });
            thread::park();
            barrier.wait();
        });
        drop(sender);
        assert_eq!(receiver.iter().collect::<Vec<_>>(), [0]);
    });
}

#[test]
fn both_ends_of_a_timed_wait_and_spurious_wake_ups_are_explored() {
    fn wait(is_timed: bool) {
        let (lock, changed) = (Mutex::new(false), Condvar::new());
        thread::scope(|scope| {
            let guard = lock.lock().unwrap();
            scope.spawn(|| (*lock.lock().unwrap() = true, changed.notify_all()));
            let is_set = match is_timed {
                true => *changed.wait_timeout(guard, Duration::MAX).unwrap().0,
                false => *changed.wait(guard).unwrap(),
            };
            assert!(is_set);
        });
    }
    let fails =
        |explorer: Explorer, is_timed| explorer.check(move || wait(is_timed)).failure().is_some();
    assert!(!fails(Explorer::new(), false) && fails(Explorer::new().spurious_wakeups(1), false));
    assert!(fails(Explorer::new(), true) && !fails(Explorer::new().timeouts(0), true));
    passes_everywhere(|| thread::park_timeout(Duration::from_millis(1)));
}

#[test]
fn a_lazy_static_is_there_for_a_thread_that_outlives_the_first() {
    model::lazy_static! { static ref ONE: u32 = 1; }
    Explorer::new().check(|| drop(thread::spawn(|| assert_eq!(*ONE, 1)))).assert_passed();
}

#[test]
fn a_failure_does_not_run_the_destructors_of_a_thread_that_has_not_started() {
    for engine in ENGINES {
        let exploration = Explorer::new().engine(engine).check(|| {
            let share = Arc::new(());
            thread::spawn(move || drop(share));
            panic!("planted");
        });
        assert_eq!(exploration.failure().map(|it| it.kind()), Some(FaultKind::Panic));
    }
}

#[cfg(unix)]
#[test]
fn the_first_panic_is_reported_whatever_its_destructor_meets() {
    struct Guard(fn());

    impl Drop for Guard {
        fn drop(&mut self) {
            self.0();
        }
    }

    let calm = || thread::spawn(|| assert!(!std::thread::panicking())).join().unwrap();
    let destructors: [fn(); 3] = [thread::park, || panic!("the second"), calm];
    for (engine, destructor) in
        ENGINES.into_iter().flat_map(|it| destructors.map(|then| (it, then)))
    {
        let exploration = Explorer::new().engine(engine).check(move || {
            let _guard = Guard(destructor);
            panic!("the first");
        });
        let reason = exploration.failure().unwrap().reason();
        assert!(
            reason.starts_with("the first") && !reason.contains("panicking"),
            "{engine}: {reason}"
        );
    }
}
