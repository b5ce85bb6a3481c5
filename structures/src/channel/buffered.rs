//! A channel with room for messages: a queue, and the waiters of each side.
//!
//! Each attempt to send or to receive is an event of its own, which commits as the queue's push or
//! pop does. A call that waits is a series of attempts.
//!
//! The last receiver seals the queue, which is what makes sends fail. The last sender only sets a
//! flag, because no send can follow it: a receive that sees the flag and then finds the queue empty
//! knows that it will stay so.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::task::{Poll, Waker};
use std::time::Instant;

use super::error::{DISCONNECTED, RecvError, RecvTimeoutError, SendError, SendTimeoutError};
use super::waiters::{Wait, Waiters};
use crate::backend::Backend;
use crate::queue::{Effort, Element, Refusal, SealableRing, SealableSegments};
use crate::sync::{Atomic, Datum, Log, Op};

enum Queue<T, B: Backend> {
    Bounded(SealableRing<T, B>),
    Unbounded(SealableSegments<T, B>),
}

pub(super) struct Buffered<T, B: Backend> {
    queue: Queue<T, B>,
    /// Whether either side is closed. To a sender it is only a hint.
    closed: Atomic<bool, B>,
    pub senders: Waiters<B>,
    pub receivers: Waiters<B>,
    pub log: Log<B>,
}

/// Ends the event of an attempt that was refused. `must_wait` is its result if the channel is open.
#[inline(always)]
fn refuse<B: Backend>(op: Op<B>, refusal: Refusal, must_wait: impl Into<Datum>) {
    match refusal {
        Refusal::Unsure => drop(op),
        Refusal::MustWait => op.returns(|| must_wait),
        Refusal::Closed => op.returns(DISCONNECTED),
    }
}

/// A `&Buffered` is reached only through an end, so a receive never overlaps the sealing.
impl<T, B: Backend> Buffered<T, B> {
    #[track_caller]
    pub fn new(capacity: Option<usize>, log: Log<B>) -> Self {
        let queue = match capacity {
            Some(capacity) => Queue::Bounded(SealableRing::new(capacity)),
            None => Queue::Unbounded(SealableSegments::new()),
        };
        let (senders, receivers) = (Waiters::new(), Waiters::new());
        Self { queue, closed: Atomic::new(false), senders, receivers, log }
    }

    pub fn capacity(&self) -> Option<usize> {
        match &self.queue {
            Queue::Bounded(ring) => Some(ring.capacity()),
            Queue::Unbounded(_) => None,
        }
    }

    pub fn len(&self) -> usize {
        let op = self.log.call("len");
        let len = match &self.queue {
            Queue::Bounded(ring) => ring.len(),
            Queue::Unbounded(segments) => segments.len(),
        };
        op.returns(|| len);
        len
    }

    #[inline(always)]
    pub fn try_send(&self, message: T, effort: Effort) -> Result<(), (T, Refusal)> {
        let op = self.log.call("try_send");
        let element = (message, op.new_element());
        let pushed = match &self.queue {
            Queue::Bounded(ring) => ring.push(element, effort, &op),
            Queue::Unbounded(segments) => segments.push(element, &op),
        };
        if let Err(((message, _), refusal)) = pushed {
            refuse(op, refusal, false);
            return Err((message, refusal));
        }
        op.returns(|| true);
        self.receivers.notify();
        Ok(())
    }

    #[inline(always)]
    pub fn try_recv(&self, effort: Effort) -> Result<T, Refusal> {
        let op = self.log.call("try_recv");
        let popped = match self.pop(effort, &op) {
            Err(Refusal::MustWait) if effort == Effort::Glance => Err(Refusal::Unsure),
            Err(Refusal::MustWait) => self.pop_if_closed(&op),
            popped => popped,
        };
        match popped {
            Ok((message, identity)) => {
                op.returns(|| &identity);
                if let Queue::Bounded(_) = self.queue {
                    self.senders.notify();
                }
                Ok(message)
            }
            Err(refusal) => {
                refuse(op, refusal, ());
                Err(refusal)
            }
        }
    }

    /// Follows a glance that has failed.
    #[cold]
    pub fn wait_to_send(
        &self,
        message: T,
        deadline: Option<Instant>,
    ) -> Result<(), SendTimeoutError<T>> {
        let mut unsent = Some(message);
        match self.senders.block(deadline, |effort| self.resend(&mut unsent, effort)) {
            Some(result) => Ok(result?),
            None => Err(SendTimeoutError::Timeout(unsent.expect("it has not been sent"))),
        }
    }

    /// Follows a glance that has failed.
    #[cold]
    pub fn wait_to_recv(&self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
        let received = self.receivers.block(deadline, |effort| self.receive_again(effort));
        Ok(received.ok_or(RecvTimeoutError::Timeout)??)
    }

    #[inline(never)]
    pub fn poll_send(
        &self,
        unsent: &mut Option<T>,
        wait: &mut Wait<B>,
        waker: &Waker,
    ) -> Poll<Result<(), SendError<T>>> {
        self.senders.poll(wait, waker, |effort| self.resend(unsent, effort))
    }

    #[inline(never)]
    pub fn poll_recv(&self, wait: &mut Wait<B>, waker: &Waker) -> Poll<Result<T, RecvError>> {
        self.receivers.poll(wait, waker, |effort| self.receive_again(effort))
    }

    pub fn close_senders(&self, op: Op<B>) {
        // SeqCst: pairs with `pop_if_closed`. Kept: as there, and it is paid once.
        self.closed.store(true, SeqCst);
        op.commit();
        op.returns(|| true);
        self.receivers.wake_all();
    }

    /// Seals the queue and drops what is in it.
    ///
    /// # Safety
    ///
    /// It is called once, and every receive happens before now.
    pub unsafe fn close_receivers(&self, op: Op<B>) {
        match &self.queue {
            Queue::Bounded(ring) => {
                let next = ring.seal(&op);
                self.discard(op, |_| next());
            }
            Queue::Unbounded(segments) => {
                // SAFETY: the caller's promise.
                let next = unsafe { segments.seal(&op) };
                self.discard(op, next);
            }
        }
    }

    fn discard(&self, sealing: Op<B>, next: impl Fn(&Op<B>) -> Option<Element<T, B>>) {
        sealing.returns(|| true);
        self.closed.store(true, Relaxed);
        self.senders.wake_all();
        // These pops are no events. Each is over before the destructor, which may use this channel.
        std::iter::from_fn(|| next(&self.log.call("discard"))).for_each(drop);
    }

    #[inline(always)]
    fn pop(&self, effort: Effort, op: &Op<B>) -> Result<Element<T, B>, Refusal> {
        match &self.queue {
            Queue::Bounded(ring) => ring.pop(effort, op),
            // SAFETY: the caller has a receiver.
            Queue::Unbounded(segments) => unsafe { segments.pop(op) },
        }
    }

    /// Follows a pop that found the queue empty. The last message may have come since.
    #[cold]
    fn pop_if_closed(&self, op: &Op<B>) -> Result<Element<T, B>, Refusal> {
        // SeqCst: acquires every send from `close_senders`. Kept: no scenario needs more than
        // `Acquire`, but a clear flag must put the pop before the closing in the one order of claims.
        if !self.closed.load(SeqCst) {
            return Err(Refusal::MustWait);
        }
        self.pop(Effort::Exact, op).map_err(|_| Refusal::Closed)
    }

    /// A glance cannot tell that the channel is closed, and no call should wait to find that out.
    fn sharpened(&self, effort: Effort) -> Effort {
        let is_closed = effort == Effort::Glance && !B::exploring() && self.closed.load(Relaxed);
        if is_closed { Effort::Exact } else { effort }
    }

    /// Gives `None` and leaves the message where it is if the send has to wait.
    fn resend(&self, unsent: &mut Option<T>, effort: Effort) -> Option<Result<(), SendError<T>>> {
        match self.try_send(unsent.take().expect("it has not been sent"), self.sharpened(effort)) {
            Ok(()) => Some(Ok(())),
            Err((message, Refusal::Closed)) => Some(Err(SendError(message))),
            Err((message, _)) => {
                *unsent = Some(message);
                None
            }
        }
    }

    /// Gives `None` if the receive has to wait.
    fn receive_again(&self, effort: Effort) -> Option<Result<T, RecvError>> {
        match self.try_recv(self.sharpened(effort)) {
            Ok(message) => Some(Ok(message)),
            Err(Refusal::Closed) => Some(Err(RecvError)),
            Err(_) => None,
        }
    }
}
