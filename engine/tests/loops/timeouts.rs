//! Timed waits.

use std::sync::atomic::Ordering::*;
use std::time::Duration;

use ghostlin_engine::FaultKind::{Deadlock, Panic};
use ghostlin_engine::primitives::{Condvar, Explored, mpsc, thread};
use ghostlin_engine::{Limit, Options};

use crate::support::*;

const MOMENT: Duration = Duration::from_millis(1);

fn nap(times: usize) {
    (0..times).for_each(|_| thread::park_timeout::<Explored>(MOMENT));
}

fn allowing(timeouts: Option<u32>) -> Options {
    let mut options = exhaustive();
    options.settings.timeouts = timeouts;
    options
}

#[test]
fn any_number_of_waits_run_out_beside_a_thread_that_spins() {
    for (naps, budget) in [(1, 0), (5, 0), (5, 2), (40, 2)] {
        assert_finds(Panic, &allowing(Some(budget)), move || {
            let sender = |shared: &Shared| {
                nap(naps);
                shared.other.store(1, Relaxed);
                shared.flag.store(1, Relaxed);
            };
            pair(sender, |shared| (shared.wait(), assert_eq!(shared.other.load(Relaxed), 1)).1);
        });
    }
}

#[test]
fn either_of_two_waits_may_run_out_first() {
    for expected in [0, 1] {
        assert_finds(Panic, &exhaustive(), move || {
            let early = |shared: &Shared| (nap(3), shared.flag.store(1, SeqCst)).1;
            pair(early, |shared| (nap(3), assert_eq!(shared.flag.load(SeqCst), expected)).1);
        });
    }
}

#[test]
fn a_wait_that_the_budget_keeps_from_running_out_is_named() {
    let program = || {
        let (sender, receiver) = mpsc::channel::<_, Explored>();
        pair(
            move |_| sender.send(()).unwrap(),
            |_| {
                let is_received = receiver.recv_timeout(MOMENT).is_ok()
                    || receiver.recv_timeout(MOMENT).is_ok()
                    || receiver.recv_timeout(MOMENT).is_ok();
                assert!(is_received);
            },
        );
    };
    assert_eq!(limits(&exhaustive(), program), [Limit::Timeouts(2)]);
    assert_finds(Panic, &allowing(Some(3)), program);
    assert_eq!(limits(&exhaustive(), || nap(3)), [], "alone, nothing else can happen");
}

#[test]
fn a_loop_that_sleeps_in_each_round_ends() {
    let polls = || {
        pair(Shared::publish, |shared| {
            while !shared.is_raised() {
                nap(1)
            }
        })
    };
    let waits = || {
        let (is_done, changed) = (Mutex::new(false), Condvar::<Explored>::new());
        pair(
            |_| *is_done.lock().unwrap() = true,
            |_| {
                let mut is_done = is_done.lock().unwrap();
                while !*is_done {
                    is_done = changed.wait_timeout(is_done, MOMENT).unwrap().0;
                }
            },
        );
    };
    for options in all_policies() {
        assert_passes(&options, polls);
        assert_passes(&options, waits);
    }
    assert_finds(Deadlock, &exhaustive(), || {
        pair(
            |_| (),
            |it| {
                while !it.is_raised() {
                    nap(1)
                }
            },
        )
    });
}

#[test]
fn a_deadlock_at_a_timed_wait_names_the_setting() {
    let receives = || {
        let (_sender, receiver) = mpsc::channel::<(), Explored>();
        let _ = receiver.recv_timeout(MOMENT);
    };
    for program in [|| nap(1), receives] {
        let fault = assert_finds(Deadlock, &allowing(None), program);
        assert!(fault.reason.contains("GHOSTLIN_TIMEOUTS"), "{}", fault.reason);
    }
    let fault = assert_finds(Deadlock, &allowing(None), thread::park::<Explored>);
    assert!(!fault.reason.contains("timed"), "{}", fault.reason);
}

#[test]
fn a_wait_that_is_never_let_run_out_is_a_limit() {
    let receives = |is_sent_first: bool| {
        move || {
            let (sender, receiver) = mpsc::channel::<(), Explored>();
            if is_sent_first {
                sender.send(()).unwrap();
            }
            pair(|_| _ = sender.send(()), |_| receiver.recv_timeout(MOMENT).unwrap());
        }
    };
    assert_eq!(limits(&allowing(None), receives(false)), [Limit::Timeouts(0)]);
    assert_eq!(limits(&allowing(None), receives(true)), []);
}
