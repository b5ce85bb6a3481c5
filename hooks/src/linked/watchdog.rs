//! Ends a test that no longer calls any hook: it loops in registers, or is blocked in the kernel.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use super::gate::PASSAGES;
use crate::protocol::{Outcome, Request};

static IS_WATCHING: AtomicBool = AtomicBool::new(true);

pub fn start(request: Request, exit: fn(&Request, &Outcome) -> !) {
    let patience = request.budget.max(5.0).ceil() as u64;
    let (started, has_started) = std::sync::mpsc::channel();
    thread::spawn(move || {
        let _ = started.send(());
        let (mut last, mut still) = (0, 0);
        while still < patience {
            thread::sleep(Duration::from_secs(1));
            let passages = PASSAGES.load(Relaxed);
            still = if passages == last && IS_WATCHING.load(Relaxed) { still + 1 } else { 0 };
            last = passages;
        }
        let reason = format!(
            "a thread ran for {patience} s without touching shared memory, or is blocked in a call \
             that cannot be seen"
        );
        exit(&request, &Outcome::unknown(reason));
    });
    // A thread that starts writes to std's statics, which must be at rest before the first run.
    let _ = has_started.recv();
}

/// Says whether runs are under way.
pub fn watch(is_watching: bool) {
    IS_WATCHING.store(is_watching, Relaxed);
}
