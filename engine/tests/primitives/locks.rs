//! `Mutex`, `RwLock`, `Condvar` and `Barrier`.

use std::time::Duration;

use ghostlin_engine::{FaultKind, Strategy};

use crate::support::*;

#[test]
fn a_waiting_writer_may_keep_readers_out() {
    fails(FaultKind::Deadlock, || {
        let lock = RwLock::new(());
        pair(|_| drop(lock.write()), |_| drop((lock.read(), lock.read())));
    });
    let is_let_in = outcomes(|| {
        let lock = RwLock::new(());
        pair(|_| drop(lock.write()), |_| (lock.read(), lock.try_read().is_ok()).1).1
    });
    assert_eq!(is_let_in, [false, true]);
}

#[test]
fn a_failed_try_write_keeps_nobody_out() {
    passes(|| {
        let lock = RwLock::new(());
        pair(|_| drop(lock.try_write()), |_| drop((lock.read(), lock.read())));
    });
}

#[test]
fn a_reader_passes_a_waiting_writer_without_a_preemption() {
    let is_let_in = outcomes_of(&options(Strategy::Schedules(0)), || {
        let (lock, (tell, told)) = (RwLock::new(()), mpsc::channel());
        let writer = |_: &_| (tell.send(()), drop(lock.write()));
        pair(writer, |_| (lock.read(), told.recv(), lock.try_read().is_ok()).2).1
    });
    assert_eq!(is_let_in, [false, true]);
}

#[test]
fn a_failed_attempt_acquires_nothing() {
    races(|| {
        let lock = Mutex::new(());
        pair(
            |data| (drop((lock.lock(), data.write())), drop(lock.lock())),
            |data| lock.try_lock().is_err().then(|| data.write()),
        );
    });
}

#[test]
fn a_notification_orders_nothing() {
    for notify in [Condvar::notify_one, Condvar::notify_all] {
        races(move || {
            let (lock, changed) = (Mutex::new(()), Condvar::new());
            let guard = lock.lock().unwrap();
            pair(
                |data| (drop(lock.lock()), data.write(), notify(&changed)),
                |data| (drop(changed.wait(guard)), data.write()),
            );
        });
    }
}

#[test]
fn a_wait_that_ran_out_leaves_no_wake_up_behind() {
    let results = outcomes(|| {
        let (lock, changed) = (Mutex::new(()), Condvar::new());
        let is_woken =
            || !changed.wait_timeout(lock.lock().unwrap(), Duration::MAX).unwrap().1.timed_out();
        pair(|_| changed.notify_one(), |_| [is_woken(), is_woken()]).1
    });
    assert_eq!(results, [[false, false], [false, true], [true, false]]);
}

#[test]
fn a_barrier_orders_what_came_before_it_and_has_one_leader() {
    let leaders = outcomes(|| {
        let barrier = Barrier::new(2);
        pair(
            |data| (data.write(), barrier.wait().is_leader()).1,
            |data| (barrier.wait().is_leader(), data.write()).0,
        )
    });
    assert_eq!(leaders, [(false, true), (true, false)]);
    races(|| {
        let barrier = Barrier::new(2);
        let between = |data: &Data| (barrier.wait(), data.write(), barrier.wait());
        pair(between, between);
    });
}

#[test]
fn a_mutex_adds_one_execution_for_each_order_and_can_deadlock() {
    let orders = search(&exhaustive(), || {
        let lock = Mutex::new(0);
        thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(|| *lock.lock().unwrap() += 1)));
    });
    assert_eq!((orders.executions, orders.limits.len()), (24, 0));
    fails(FaultKind::Deadlock, || {
        let [a, b] = [(); 2].map(Mutex::new);
        pair(|_| drop((a.lock(), b.lock())), |_| drop((b.lock(), a.lock())));
    });
}

/// Gives whether the condition held after one wait, and whether that wait ran out.
fn wait_once(is_timed: bool) -> (bool, bool) {
    let (lock, changed) = (Mutex::new(false), Condvar::new());
    let guard = lock.lock().unwrap();
    let wait = |_: &_| match is_timed {
        true => changed
            .wait_timeout(guard, Duration::MAX)
            .map(|(it, end)| (*it, end.timed_out()))
            .unwrap(),
        false => (*changed.wait(guard).unwrap(), false),
    };
    pair(|_| (*lock.lock().unwrap() = true, changed.notify_all()), wait).1
}

#[test]
fn a_wait_ends_early_only_as_the_settings_allow() {
    let ends = |is_timed, wakeups, timeouts| {
        let mut options = exhaustive();
        (options.settings.spurious_wakeups, options.settings.timeouts) = (wakeups, timeouts);
        outcomes_of(&options, move || wait_once(is_timed))
    };
    let (woken, spurious) = ((true, false), (false, false));
    assert_eq!(ends(false, 0, Some(1)), [woken]);
    assert_eq!(ends(false, 1, Some(1)), [spurious, woken]);
    assert_eq!(ends(true, 0, None), [woken]);
    assert_eq!(ends(true, 1, None), [spurious, woken]);
    assert_eq!(ends(true, 0, Some(1)), [(false, true), woken, (true, true)]);
    assert_eq!(ends(true, 1, Some(1)), [spurious, (false, true), woken, (true, true)]);
}

#[test]
fn a_loop_of_fruitless_polls_is_explored_completely() {
    fn poll(is_done: impl Fn() -> bool) {
        while !is_done() {
            spin();
        }
    }
    let programs: [fn(); 5] = [
        || {
            let lock = Mutex::new(false);
            pair(|_| *lock.lock().unwrap() = true, |_| poll(|| *lock.lock().unwrap()));
        },
        || {
            let lock = RwLock::new(false);
            pair(
                |_| *lock.write().unwrap() = true,
                |_| poll(|| lock.try_read().is_ok_and(|it| *it)),
            );
        },
        || {
            let (sender, receiver) = mpsc::channel();
            pair(|_| sender.send(()).unwrap(), |_| poll(|| receiver.try_recv().is_ok()));
        },
        || {
            let (sender, receiver) = mpsc::channel();
            pair(
                |_| sender.send(()).unwrap(),
                |_| while receiver.recv_timeout(Duration::MAX).is_err() {},
            );
        },
        || {
            let (lock, changed) = (Mutex::new(false), Condvar::new());
            let wait = |_: &_| {
                let mut guard = lock.lock().unwrap();
                while !*guard {
                    guard = changed.wait_timeout(guard, Duration::MAX).unwrap().0;
                }
            };
            pair(|_| (*lock.lock().unwrap() = true, changed.notify_one()), wait);
        },
    ];
    let mut options = exhaustive();
    options.settings.timeouts = Some(20);
    let left_out = programs
        .map(|program| search(&options, program))
        .map(|it| (it.failure.is_some(), it.limits));
    assert_eq!(left_out, <[(bool, _); 5]>::default());
}
