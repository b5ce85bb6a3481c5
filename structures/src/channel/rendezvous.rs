//! A channel of capacity 0: the calls that wait for a partner, under one lock.
//!
//! A send hands its message to the oldest receive if that is a sleeping thread, which cannot be
//! cancelled. Otherwise it waits with the message on offer, and wakes a future to come and take it.
//! Only a send that cannot wait hands a message to a future. If that future is dropped, the message
//! is a *stray*, and is the next to be received.
//!
//! The events are those steps: an offer, and then a receive or a withdrawal. Each commits with the
//! lock, or with the look that finds its sleeper woken.

use std::collections::VecDeque;
use std::mem;
use std::task::{Poll, Waker};
use std::time::Instant;

use super::error::{
    DISCONNECTED, RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError,
    TrySendError,
};
use crate::backend::Backend;
use crate::queue::{Element, Patience};
use crate::sync::{Lock, Log, Op, Unparker, WaitList, Waiter};

pub(super) struct Request<T, B: Backend> {
    /// What a send offers, or what a receive has been handed.
    element: Option<Element<T, B>>,
    is_future: bool,
}

/// A call that waits for a partner.
pub(super) type Party<T, B> = Waiter<Request<T, B>, B>;

struct Parties<T, B: Backend> {
    senders: WaitList<Request<T, B>, B>,
    receivers: WaitList<Request<T, B>, B>,
    strays: VecDeque<Element<T, B>>,
    closed: bool,
}

pub(super) struct Rendezvous<T, B: Backend> {
    parties: Lock<Parties<T, B>, B>,
    pub log: Log<B>,
}

/// How a call that was ready to wait has begun.
enum Begun<R, T, B: Backend> {
    Done(R),
    Waiting(Party<T, B>),
}

fn join<T, B: Backend>(
    list: &mut WaitList<Request<T, B>, B>,
    unparker: Unparker,
    element: Option<Element<T, B>>,
) -> Party<T, B> {
    let is_future = matches!(unparker, Unparker::Task(_));
    list.join(unparker, Request { element, is_future })
}

/// Spins for a while, and then sleeps. Gives `false` if the deadline passed first.
fn wait<T, B: Backend>(party: &Party<T, B>, deadline: Option<Instant>) -> bool {
    let mut patience = Patience::<B>::until(deadline);
    while !B::exploring() && !party.sleeper().is_woken() && patience.linger() {}
    party.sleeper().wait(deadline)
}

impl<T, B: Backend> Rendezvous<T, B> {
    pub fn new(log: Log<B>) -> Self {
        let (senders, receivers) = (WaitList::new(), WaitList::new());
        let parties = Parties { senders, receivers, strays: VecDeque::new(), closed: false };
        Self { parties: Lock::new(parties), log }
    }

    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        match self.offer(message, None) {
            Begun::Done(result) => result,
            Begun::Waiting(_) => unreachable!("it has nobody to wake"),
        }
    }

    pub fn send(&self, message: T, deadline: Option<Instant>) -> Result<(), SendTimeoutError<T>> {
        match self.offer(message, Some(Unparker::of_this_thread::<B>())) {
            Begun::Done(result) => Ok(result.map_err(|error| SendError(error.into_inner()))?),
            Begun::Waiting(party) if wait(&party, deadline) => Ok(self.acknowledge(party)?),
            Begun::Waiting(party) => self.withdraw(party),
        }
    }

    pub fn poll_send(
        &self,
        unsent: &mut Option<T>,
        waiting: &mut Option<Party<T, B>>,
        waker: &Waker,
    ) -> Poll<Result<(), SendError<T>>> {
        let mut unparker = Unparker::Task(waker.clone());
        if let Some(party) = waiting.take() {
            if !self.parties.lock().senders.redirect(&party, &mut unparker) {
                return Poll::Ready(self.acknowledge(party));
            }
            *waiting = Some(party);
            return Poll::Pending;
        }
        let message = unsent.take().expect("a send was polled after it was ready");
        match self.offer(message, Some(unparker)) {
            Begun::Done(result) => Poll::Ready(result.map_err(|it| SendError(it.into_inner()))),
            Begun::Waiting(party) => {
                *waiting = Some(party);
                Poll::Pending
            }
        }
    }

    /// Takes an offer back, unless it has been taken.
    pub fn withdraw(&self, party: Party<T, B>) -> Result<(), SendTimeoutError<T>> {
        let op = self.log.call("withdraw");
        let mut parties = self.parties.lock();
        op.commit();
        let (withdrawn, closed) = (parties.senders.withdraw(party), parties.closed);
        drop(parties);
        match withdrawn {
            Ok(sleeper) => {
                let element = sleeper.into_request().element.expect("it has not been called");
                op.with(|| &element.1).done();
                let error =
                    if closed { SendTimeoutError::Disconnected } else { SendTimeoutError::Timeout };
                Err(error(element.0))
            }
            Err(party) => {
                drop(op);
                Ok(self.acknowledge(party)?)
            }
        }
    }

    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        match self.take(None) {
            Begun::Done(result) => result,
            Begun::Waiting(_) => unreachable!("it has nobody to wake"),
        }
    }

    pub fn recv(&self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
        loop {
            let mut party = match self.take(Some(Unparker::of_this_thread::<B>())) {
                Begun::Done(result) => return result.map_err(|_| RecvTimeoutError::Disconnected),
                Begun::Waiting(party) => party,
            };
            if !wait(&party, deadline) {
                let withdrawn = self.parties.lock().receivers.withdraw(party);
                party = withdrawn.err().ok_or(RecvTimeoutError::Timeout)?;
            }
            if let Some(message) = self.collect(party) {
                return Ok(message);
            }
        }
    }

    pub fn poll_recv(
        &self,
        waiting: &mut Option<Party<T, B>>,
        waker: &Waker,
    ) -> Poll<Result<T, RecvError>> {
        let mut unparker = Unparker::Task(waker.clone());
        if let Some(party) = waiting.take() {
            if self.parties.lock().receivers.redirect(&party, &mut unparker) {
                *waiting = Some(party);
                return Poll::Pending;
            }
            if let Some(message) = self.collect(party) {
                return Poll::Ready(Ok(message));
            }
        }
        match self.take(Some(unparker)) {
            Begun::Done(result) => Poll::Ready(result.map_err(|_| RecvError)),
            Begun::Waiting(party) => {
                *waiting = Some(party);
                Poll::Pending
            }
        }
    }

    /// Ends a future's receive. What it has been handed, or woken for, goes to the next in line.
    pub fn cancel_recv(&self, party: Party<T, B>) {
        let withdrawn = self.parties.lock().receivers.withdraw(party);
        let Err(party) = withdrawn else { return };
        let stray = party.collect().element;
        let mut parties = self.parties.lock();
        parties.strays.extend(stray);
        let next = parties.receivers.call_oldest();
        drop(parties);
        drop(next);
    }

    /// Closes one side, and so wakes the other.
    pub fn close(&self, op: Op<B>, drops_strays: bool) {
        let mut parties = self.parties.lock();
        op.commit();
        op.returns(|| true);
        parties.closed = true;
        let _strays = drops_strays.then(|| mem::take(&mut parties.strays));
        // One at a time, because a waker may drop another future, which waits for its caller.
        while let Some(called) =
            parties.senders.call_oldest().or_else(|| parties.receivers.call_oldest())
        {
            drop(parties);
            drop(called);
            parties = self.parties.lock();
        }
        drop(parties);
    }

    /// Hands the message over, or with an `unparker` leaves it on offer.
    fn offer(
        &self,
        message: T,
        unparker: Option<Unparker>,
    ) -> Begun<Result<(), TrySendError<T>>, T, B> {
        let op = self.log.call("offer");
        let element = (message, op.new_element());
        let mut parties = self.parties.lock();
        op.commit();
        if parties.closed {
            op.returns(DISCONNECTED);
            return Begun::Done(Err(TrySendError::Disconnected(element.0)));
        }
        let meets_thread = parties.receivers.requests().next().is_some_and(|it| !it.is_future);
        let receiver = parties.receivers.call_oldest();
        op.returns(|| receiver.is_some() || unparker.is_some());
        match (receiver, unparker) {
            (receiver, Some(unparker)) if !meets_thread => {
                let party = join(&mut parties.senders, unparker, Some(element));
                drop(parties);
                drop(receiver);
                Begun::Waiting(party)
            }
            (Some(mut receiver), _unparker) => {
                drop(parties);
                receiver.request().element = Some(element);
                Begun::Done(Ok(()))
            }
            (None, _) => Begun::Done(Err(TrySendError::Full(element.0))),
        }
    }

    /// Ends a send that has been called: by a receive, or else by the closing.
    fn acknowledge(&self, party: Party<T, B>) -> Result<(), SendError<T>> {
        let op = self.log.call("withdraw");
        let Some((message, identity)) = party.collect().element else { return Ok(()) };
        op.commit();
        op.with(|| &identity).done();
        Err(SendError(message))
    }

    /// Takes a stray or the oldest offer, or with an `unparker` waits for one.
    fn take(&self, unparker: Option<Unparker>) -> Begun<Result<T, TryRecvError>, T, B> {
        let op = self.log.call("try_recv");
        let mut parties = self.parties.lock();
        op.commit();
        let stray = parties.strays.pop_front();
        let mut sender = stray.is_none().then(|| parties.senders.call_oldest()).flatten();
        if let Some((message, identity)) =
            stray.or_else(|| sender.as_mut()?.request().element.take())
        {
            drop(parties);
            op.returns(|| &identity);
            return Begun::Done(Ok(message));
        }
        if parties.closed {
            op.returns(DISCONNECTED);
            return Begun::Done(Err(TryRecvError::Disconnected));
        }
        op.done();
        match unparker {
            Some(unparker) => Begun::Waiting(join(&mut parties.receivers, unparker, None)),
            None => Begun::Done(Err(TryRecvError::Empty)),
        }
    }

    /// What a receive that has been called was handed. If nothing, it must try again.
    fn collect(&self, party: Party<T, B>) -> Option<T> {
        let op = self.log.call("try_recv");
        let (message, identity) = party.collect().element?;
        op.commit();
        op.returns(|| &identity);
        Some(message)
    }
}
