//! Driving a call that is a future, in the ways that an executor may.

use std::cell::RefCell;
use std::panic::Location;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Context, Poll, Wake, Waker};

use ghostlin_engine::runtime::{self, Handle};
use ghostlin_engine::{Access, Patience, Reaction};
use ghostlin_hooks::guest;

/// What is done with a future that is pending.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Executor {
    /// There is no engine. The thread sleeps until it is woken.
    Real,
    /// It waits for its waker.
    Patient,
    /// It may also be polled with a new waker.
    Restless,
    /// It may also be dropped.
    Cancelling,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Disturbance {
    NewWaker,
    Drop,
}

thread_local! {
    /// What has been done in this execution, and to the call with which label.
    static DISTURBANCES: RefCell<Vec<(u32, Disturbance)>> = const { RefCell::new(Vec::new()) };
}

/// Gives those of the execution that has run last on this thread, and forgets them.
pub(super) fn take_disturbances() -> Vec<(u32, Disturbance)> {
    DISTURBANCES.take()
}

/// One waker. A wake-up is kept until it is used, and happens before the next poll.
#[derive(Clone, Copy)]
struct Signal(Handle);

impl Signal {
    fn new() -> Self {
        Self(guest::as_host(|| runtime::new_hidden_atomic(0)))
    }

    fn give(self) {
        let give = Access::Guarded(&|_| Reaction::Write(1), Release, Patience::None);
        guest::as_host(|| runtime::access(self.0, 0, give, Location::caller()));
    }

    fn take(self) {
        let react = |old| if old == 1 { Reaction::Write(0) } else { Reaction::Wait };
        let take = Access::Guarded(&react, Acquire, Patience::Endless);
        guest::as_host(|| runtime::access(self.0, 0, take, Location::caller()));
    }
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.give();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.give();
    }
}

impl Executor {
    /// Gives no output if it has dropped the future.
    pub fn drive<F: Future>(self, future: F) -> Option<F::Output> {
        if self == Self::Real {
            return Some(crate::model::future::block_on(future));
        }
        let (mut future, mut has_new_waker) = (pin!(future), false);
        loop {
            let signal = Signal::new();
            let waker = Waker::from(Arc::new(signal));
            let disturbance = loop {
                if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker))
                {
                    return Some(output);
                }
                match guest::as_host(|| self.choose(has_new_waker)) {
                    Some(disturbance) => break disturbance,
                    None => signal.take(),
                }
            };
            match disturbance {
                Disturbance::NewWaker => has_new_waker = true,
                Disturbance::Drop => return None,
            }
        }
    }

    fn choose(self, has_new_waker: bool) -> Option<Disturbance> {
        let options: &[_] = match (self, has_new_waker) {
            (Self::Restless, false) => &[Disturbance::NewWaker],
            (Self::Cancelling, false) => &[Disturbance::Drop, Disturbance::NewWaker],
            (Self::Cancelling, true) => &[Disturbance::Drop],
            _ => &[],
        };
        let chosen = options[runtime::choose(options.len() + 1).checked_sub(1)?];
        let label = runtime::with_execution(|execution| execution.thread().label);
        DISTURBANCES.with_borrow_mut(|all| all.extend(label.map(|label| (label, chosen))));
        Some(chosen)
    }
}
