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
        let between = |data: &Data| drop((barrier.wait(), data.write(), barrier.wait()));
        pair(between, between);
    });
}
