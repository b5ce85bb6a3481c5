//! A channel under one lock, as flume 0.11.1 is. A woken future that finds its message gone asks to
//! be woken again, but takes the lock anew to do so, and a send can come between.

use std::collections::VecDeque;

use ghostlin::harness::{Arg, Harness};
use ghostlin::model::hint::spin_loop;
use ghostlin::model::sync::Mutex;
use ghostlin::model::sync::atomic::AtomicBool;
use ghostlin::model::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::Build;

#[derive(Default)]
struct Inbox {
    messages: VecDeque<i64>,
    future_waits: bool,
}

struct Channel {
    inbox: Mutex<Inbox>,
    woken: AtomicBool,
    build: Build,
}

impl Channel {
    fn send(&self, message: i64) {
        let mut inbox = self.inbox.lock().unwrap();
        inbox.messages.push_back(message);
        if std::mem::take(&mut inbox.future_waits) {
            self.woken.store(true, Release);
        }
    }

    /// Each round is a poll.
    fn recv_async(&self) -> i64 {
        let mut was_woken = false;
        loop {
            let mut inbox = self.inbox.lock().unwrap();
            if let Some(message) = inbox.messages.pop_front() {
                return message;
            }
            if was_woken && self.build == Build::Faulty {
                drop(inbox);
                inbox = self.inbox.lock().unwrap();
            }
            inbox.future_waits = true;
            self.woken.store(false, Relaxed);
            drop(inbox);
            while !self.woken.load(Acquire) {
                spin_loop();
            }
            was_woken = true;
        }
    }
}

/// The faulty build can leave the future pending beside a message.
pub fn harness(build: Build) -> Harness {
    let create = move || Channel { inbox: Mutex::default(), woken: AtomicBool::new(false), build };
    Harness::of(create, "channel")
        .call("send", [Arg::Fresh], |channel, message| (channel.send(message), true).1)
        .call("try_recv", [], |channel, ()| channel.inbox.lock().unwrap().messages.pop_front())
        .role("task", 1)
        .call("recv_async", [], |channel, ()| channel.recv_async())
        .blocking()
        .build()
}
