//! The threads and tasks of one side that wait for room or for a message.
//!
//! Whoever makes room or adds a message wakes one of them, which then tries again itself. Nothing
//! is done on a waiter's behalf, so a future can be dropped at any time.
//!
//! No wake-up is lost:
//! 1. A call claims its slot and then looks at the other side's state. A waiter locks that state to
//!    join the line, and then makes an exact attempt. All four accesses are `SeqCst`, so each claim
//!    is seen by the waiter, or is by a call that wakes one.
//! 2. A waiter that is woken makes a further attempt, or else wakes the next.

use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use std::task::{Poll, Waker};
use std::time::Instant;

use crate::backend::Backend;
use crate::queue::{Effort, Patience, linger_in_poll};
use crate::sync::{Atomic, Spin, Unparker, UnsafeCell, WaitList, Waiter};

const EMPTY: u32 = 0;
const OCCUPIED: u32 = 1;
const LOCKED: u32 = 2;

pub(super) struct Waiters<B: Backend> {
    /// A spin lock that also says whether anybody waits, so that joining is one locked instruction.
    state: Atomic<u32, B>,
    line: UnsafeCell<WaitList<(), B>, B>,
}

impl<B: Backend> Waiters<B> {
    pub fn new() -> Self {
        Self { state: Atomic::new(EMPTY), line: UnsafeCell::new(WaitList::new()) }
    }

    /// Follows a claim of the other side.
    #[inline(always)]
    pub fn notify(&self) {
        // SeqCst: follows this thread's claim (see the module comment).
        if self.state.load(SeqCst) != EMPTY {
            self.wake_one();
        }
    }

    /// Follows the closing of the other side, which the lock shows to whoever joins later.
    pub fn wake_all(&self) {
        while self.wake_one() {}
    }

    /// Repeats `attempt` until it has a result, or gives `None` if the deadline passes.
    pub fn block<R>(
        &self,
        deadline: Option<Instant>,
        mut attempt: impl FnMut(Effort) -> Option<R>,
    ) -> Option<R> {
        let mut patience = Patience::<B>::until(deadline);
        while patience.linger() {
            // A wait that never sleeps has no later attempt to rely on.
            if let result @ Some(_) =
                attempt(if B::SLEEPS { Effort::Glance } else { Effort::Exact })
            {
                return result;
            }
        }
        let mut wait = Wait::new();
        let wait = &mut Leaving(&mut wait, self);
        while B::SLEEPS && !patience.is_past_deadline() {
            let waiter = wait.0.0.insert(self.join(Unparker::of_this_thread::<B>()));
            if let result @ Some(_) = attempt(Effort::Exact) {
                return result;
            }
            if !waiter.sleeper().wait(deadline) {
                break;
            }
            wait.0.collect();
            if let result @ Some(_) = attempt(Effort::Glance) {
                return result;
            }
        }
        attempt(Effort::Exact)
    }

    /// One poll of a future that repeats `attempt` until it has a result.
    pub fn poll<R>(
        &self,
        wait: &mut Wait<B>,
        waker: &Waker,
        mut attempt: impl FnMut(Effort) -> Option<R>,
    ) -> Poll<R> {
        if let Some(waiter) = &wait.0 {
            if !waiter.sleeper().is_woken() {
                if let Some(result) = attempt(Effort::Exact) {
                    self.leave(wait);
                    return Poll::Ready(result);
                }
                let mut unparker = Unparker::Task(waker.clone());
                if self.with_line(|line| line.redirect(waiter, &mut unparker)) {
                    return Poll::Pending;
                }
            }
            wait.collect();
            if let Some(result) = attempt(Effort::Glance) {
                return Poll::Ready(result);
            }
        } else if let Some(result) = linger_in_poll::<_, B>(|| attempt(Effort::Glance)) {
            return Poll::Ready(result);
        }
        wait.0 = Some(self.join(Unparker::Task(waker.clone())));
        let Some(result) = attempt(Effort::Exact) else { return Poll::Pending };
        self.leave(wait);
        Poll::Ready(result)
    }

    /// Ends a wait. If it has been called meanwhile, that wake-up goes to the next in line.
    pub fn leave(&self, wait: &mut Wait<B>) {
        let Some(waiter) = wait.0.take() else { return };
        let (withdrawn, next) = self.with_line(|line| {
            let withdrawn = line.withdraw(waiter);
            let next = withdrawn.is_err().then(|| line.call_oldest());
            (withdrawn, next)
        });
        withdrawn.map_or_else(Waiter::collect, drop);
        drop(next);
    }

    fn join(&self, unparker: Unparker) -> Waiter<(), B> {
        self.with_line(|line| line.join(unparker, ()))
    }

    /// Says whether there was one.
    #[cold]
    fn wake_one(&self) -> bool {
        self.with_line(WaitList::call_oldest).is_some()
    }

    /// Runs `action` under the lock. It must not unwind, so it runs none of an executor's code.
    #[inline(always)]
    fn with_line<R>(&self, action: impl FnOnce(&mut WaitList<(), B>) -> R) -> R {
        let try_lock = || {
            let state = self.state.load(Relaxed);
            // SeqCst: acquires the line, and precedes a waiter's exact attempt.
            state != LOCKED && self.state.compare_exchange(state, LOCKED, SeqCst, Relaxed).is_ok()
        };
        let mut spin = Spin::<B>::new();
        while !spin.deciding(try_lock) {
            spin.wait();
        }
        // SAFETY: we hold the lock.
        let line = unsafe { &mut *self.line.writing() };
        let result = action(line);
        // Release: hands the line to the next holder.
        self.state.store(if line.is_empty() { EMPTY } else { OCCUPIED }, Release);
        result
    }
}

/// A call's place in a line, if it has one. It must [leave](Waiters::leave) before it is dropped.
pub(super) struct Wait<B: Backend>(Option<Waiter<(), B>>);

impl<B: Backend> Wait<B> {
    #[inline(always)]
    pub fn new() -> Self {
        Self(None)
    }

    #[inline(always)]
    pub fn has_begun(&self) -> bool {
        self.0.is_some()
    }

    /// Uses up the wake-up of one that has been called.
    fn collect(&mut self) {
        self.0.take().map(Waiter::collect);
    }
}

/// Leaves the line however a blocking call ends. A waker that it runs may panic.
struct Leaving<'a, B: Backend>(&'a mut Wait<B>, &'a Waiters<B>);

impl<B: Backend> Drop for Leaving<'_, B> {
    fn drop(&mut self) {
        self.1.leave(self.0);
    }
}
