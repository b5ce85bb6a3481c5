//! Passing between the host's code and the guest's, on one of the engine's threads.

use std::panic::{self, AssertUnwindSafe};

use ghostlin_engine::runtime::with_execution;

use crate::linked::calls;
use crate::linked::gate::{self, Reply, gated};
use crate::linked::memory::space;
use crate::linked::run::{self, Action, Ending};

/// The host may have taken steps on the engine, and so have let other threads run.
fn resume() -> usize {
    let thread = with_execution(|execution| execution.current);
    run::resume(thread);
    thread
}

#[inline]
pub fn require_host() {
    gated!(pass => handle);
    extern "C" fn handle() -> ! {
        run::stop(Ending::ReachedGhostlin)
    }
    if gate::is_guest() {
        pass(0, 0);
    }
}

/// Lets the guest write to these bytes of the host's during the next [`call`].
pub fn lend(start: usize, length: usize) {
    if !gate::is_guest() {
        resume();
        run::with(|run| run.thread().lent = start..start + length);
    }
}

/// A panic fails the run.
pub fn call(mut work: &mut dyn FnMut()) {
    extern "C" fn start(work: &mut &mut dyn FnMut()) {
        if panic::catch_unwind(AssertUnwindSafe(work)).is_err() {
            calls::fail("");
        }
    }

    let top = space::stack(gate::context().thread).end;
    // SAFETY: `lend` has made the context this thread's. The host calls this, so its stack is empty.
    unsafe { gate::enter(&raw mut work as usize, start as *const () as usize, top) };
    gate::forget_frame();
    run::with(|run| {
        // The host has moved on, so no state of the next call repeats one of this.
        run.thread().changes += 1;
        run.report_plain_accesses();
        run.thread().idle_accesses.clear();
        (run.thread().lent, run.thread().frame) = (0..0, None);
    });
}

pub fn as_host(mut work: &mut dyn FnMut()) {
    gated!(pass => handle);
    extern "C" fn handle(work: &mut &mut dyn FnMut()) -> Reply {
        run::step(|_| work());
        Reply::default()
    }
    pass(&raw mut work as usize, 0);
}

pub fn spawn(body: Box<dyn FnOnce()>) -> usize {
    resume();
    let thread = calls::spawn(|_| body());
    run::with(|run| run.spawned_by_host.push(thread));
    thread
}

pub fn label(label: Option<u32>) {
    if run::with(|run| run.rules().is_traced) {
        resume();
        run::with(|run| run.log(|| Action::Label(label)));
    }
}
