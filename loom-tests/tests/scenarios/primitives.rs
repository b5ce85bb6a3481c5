//! The model's locks, waits and threads, on both engines and on real threads. `engine/tests` has
//! their orderings and their planted faults.

use std::time::Duration;

use ghostlin::harness::{Harness, Itself};
use ghostlin::model::sync::atomic::{AtomicI16, AtomicUsize, Ordering::Relaxed};
use ghostlin::model::sync::{
    Arc, Barrier, Condvar, LazyLock, Mutex, OnceLock, PerExecution, RwLock, mpsc,
};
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
fn a_bounded_channel_delivers_in_order_until_an_end_is_gone() {
    fn deliver(capacity: usize, messages: u32) {
        let (sender, receiver) = mpsc::sync_channel(capacity);
        thread::spawn(move || (0..messages).try_for_each(|it| sender.send(it)).is_ok());
        assert!(receiver.iter().take(messages as usize - 1).eq(0..messages - 1));
    }
    passes_everywhere(|| deliver(0, 2));
    passes_everywhere(|| deliver(1, 2));
    (0..3).for_each(|capacity| deliver(capacity, 200));
}

#[test]
fn threads_agree_on_what_is_initialised_once() {
    passes_everywhere(|| {
        let (cell, calls) = (OnceLock::new(), AtomicUsize::new(0));
        let lazy = LazyLock::new(|| calls.fetch_add(1, Relaxed));
        thread::scope(|scope| {
            let other = scope.spawn(|| *cell.get_or_init(|| 1) + *lazy);
            assert_eq!(*cell.get_or_init(|| 2) + *lazy, other.join().unwrap());
        });
    });
}

#[test]
fn each_execution_has_its_own_static_and_real_threads_share_one() {
    static COUNT: PerExecution<AtomicUsize> = PerExecution::new(|| AtomicUsize::new(0));
    let count = || thread::spawn_alike(2, |_| COUNT.fetch_add(1, Relaxed)).join().unwrap();
    let sum = move || count().into_iter().sum::<usize>();
    assert_eq!([sum(), sum()], [1, 5]);
    for engine in ENGINES {
        Explorer::new().engine(engine).check(move || assert_eq!(sum(), 1)).assert_passed();
    }
}

#[test]
fn get_mut_changes_the_sign_of_a_narrow_atomic() {
    passes_everywhere(|| {
        let mut number = AtomicI16::new(-1);
        for (old, new) in [(1, 2), (-3, -4)] {
            *number.get_mut() = old;
            assert_eq!(number.compare_exchange(old, new, Relaxed, Relaxed), Ok(old));
        }
    });
}

#[test]
fn a_thread_that_sleeps_sees_another_finish() {
    fn wait(is_finished: impl Fn() -> bool) {
        while !is_finished() {
            thread::sleep(Duration::from_micros(50));
        }
    }
    passes_everywhere(|| {
        thread::scope(|scope| {
            let other = scope.spawn(|| ());
            wait(|| other.is_finished());
        });
    });
    let unscoped = || {
        let other = thread::spawn(|| ());
        wait(|| other.is_finished());
    };
    unscoped();
    assert!(Explorer::new().check(unscoped).is_complete());
}

#[test]
fn a_zeroed_atomic_is_not_blamed_on_being_made_outside() {
    // SAFETY: zeroes are a location for real threads, which an exploration refuses.
    let zeroed = || unsafe { std::mem::zeroed::<AtomicUsize>() };
    let exploration = Explorer::new().check(move || _ = zeroed().load(Relaxed));
    let reason = exploration.failure().unwrap().reason();
    assert!(reason.contains("zeroed") && !reason.contains("outside"), "{reason}");
}

#[test]
fn a_harness_shows_a_lock_in_words() {
    let take = |next: &Mutex<u32>, ()| {
        let number = *next.lock().unwrap();
        *next.lock().unwrap() = number + 1;
        number
    };
    let harness = Harness::of(Mutex::default, Itself).call("take", [], take).build();
    let report = harness.explore("take | take").to_string();
    assert!(report.contains("  unlock ") && !report.contains("update Acquire"), "{report}");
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
