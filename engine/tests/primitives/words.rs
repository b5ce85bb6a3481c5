//! A report says what a primitive did, and shows nothing of how it is encoded.

use crate::support::*;

/// Checks that these lines are in the trace of `program`, in this order. A deadlock follows it.
#[track_caller]
fn shows(expected: &[&str], program: fn()) {
    let failure = search(&exhaustive(), move || (program(), thread::park()).0).failure.unwrap();
    let mut trace = String::new();
    failure.interleaving.write(&mut trace, |thread, _| format!("thread {thread}")).unwrap();
    let mut actions = trace.lines().map(|line| line.split("  (").next().unwrap());
    for words in expected {
        assert!(actions.any(|it| it.ends_with(&format!("  {words}"))), "no `{words}` in {trace}");
    }
    for encoding in [" -> ", " = ", "Acquire", "Release", "Relaxed", "SeqCst"] {
        assert!(!trace.contains(encoding), "{trace}");
    }
}

#[test]
fn locks_are_locked_and_unlocked() {
    shows(&["lock total", "find total locked", "unlock total", "lock total"], || {
        let total = Mutex::new(0);
        *total.lock().unwrap() += 1;
        let guard = total.lock().unwrap();
        assert!(total.try_lock().is_err());
        drop(guard);
        drop(total.lock());
    });
    let expected = [
        "lock table for reading",
        "find table locked",
        "unlock table for reading",
        "lock table for writing",
        "unlock table for writing",
    ];
    shows(&expected, || {
        let table = RwLock::new(0);
        drop((table.read(), table.try_write()));
        *table.write().unwrap() += 1;
    });
}

#[test]
fn waits_are_named_with_what_ends_them() {
    shows(&["wait on ready", "unlock flag", "wake a waiter", "wait ends, notified"], || {
        let flag = Mutex::new(false);
        let ready = Condvar::new();
        pair(
            |_| (*flag.lock().unwrap() = true, ready.notify_one()),
            |_| drop(ready.wait_while(flag.lock().unwrap(), |flag| !*flag)),
        );
    });
    shows(&["unpark", "park ends, unparked", "arrive at gate"], || {
        let gate = Barrier::new(1);
        thread::current().unpark();
        thread::park();
        gate.wait();
    });
}

#[test]
fn channels_send_and_receive() {
    let expected = ["send", "find the channel full", "recv", "drop a sender", "close the channel"];
    shows(&expected, || {
        let (sender, receiver) = mpsc::sync_channel(1);
        assert!(sender.send(1).is_ok() && sender.try_send(2).is_err() && receiver.recv().is_ok());
        drop(sender);
    });
    shows(&["lock the channel", "wake the other end of the channel"], || {
        let (sender, receiver) = mpsc::sync_channel(0);
        assert_eq!(pair(|_| sender.send(1), |_| receiver.recv()), (Ok(()), Ok(1)));
    });
}

#[test]
fn a_once_is_initialised() {
    struct Config {
        once: Once,
    }

    shows(
        &["find once not initialised", "start initialising once", "finish initialising once"],
        || {
            let config = Config { once: Once::new() };
            assert!(!config.once.is_completed());
            config.once.call_once(|| ());
        },
    );
}
