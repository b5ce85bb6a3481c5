//! Sending and receiving in a task.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use super::error::{RecvError, SendError};
use super::rendezvous::Party;
use super::shared::{End, Flavour};
use super::waiters::Wait;
use crate::backend::{Backend, DefaultBackend};
use crate::queue::Effort;

/// What [`Sender::send_async`](super::Sender::send_async) returns.
///
/// # Panics
///
/// If it is polled again after it was ready.
#[must_use = "a future does nothing unless it is polled"]
pub struct SendFut<'a, T, B: Backend = DefaultBackend> {
    end: &'a End<T, B, true>,
    unsent: Option<T>,
    /// Its place among the waiters, or at capacity 0 among the parties.
    wait: Wait<B>,
    party: Option<Party<T, B>>,
}

/// What [`Receiver::recv_async`](super::Receiver::recv_async) returns.
#[must_use = "a future does nothing unless it is polled"]
pub struct RecvFut<'a, T, B: Backend = DefaultBackend> {
    end: &'a End<T, B, false>,
    /// As in [`SendFut`].
    wait: Wait<B>,
    party: Option<Party<T, B>>,
}

// A message is never pinned.
impl<T, B: Backend> Unpin for SendFut<'_, T, B> {}
impl<T, B: Backend> Unpin for RecvFut<'_, T, B> {}

impl<'a, T, B: Backend> SendFut<'a, T, B> {
    #[inline(always)]
    pub(super) fn new(end: &'a End<T, B, true>, message: T) -> Self {
        Self { end, unsent: Some(message), wait: Wait::new(), party: None }
    }
}

impl<'a, T, B: Backend> RecvFut<'a, T, B> {
    #[inline(always)]
    pub(super) fn new(end: &'a End<T, B, false>) -> Self {
        Self { end, wait: Wait::new(), party: None }
    }
}

impl<T, B: Backend> Future for SendFut<'_, T, B> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { end, unsent, wait, party } = self.get_mut();
        match &***end {
            Flavour::Buffered(channel) => {
                if !wait.has_begun() {
                    let message = unsent.take().expect("a send was polled after it was ready");
                    match channel.try_send(message, Effort::Glance) {
                        Ok(()) => return Poll::Ready(Ok(())),
                        Err((message, _)) => *unsent = Some(message),
                    }
                }
                channel.poll_send(unsent, wait, context.waker())
            }
            Flavour::Rendezvous(channel) => channel.poll_send(unsent, party, context.waker()),
        }
    }
}

impl<T, B: Backend> Future for RecvFut<'_, T, B> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { end, wait, party } = self.get_mut();
        match &***end {
            Flavour::Buffered(channel) => {
                if !wait.has_begun() {
                    if let Ok(message) = channel.try_recv(Effort::Glance) {
                        return Poll::Ready(Ok(message));
                    }
                }
                channel.poll_recv(wait, context.waker())
            }
            Flavour::Rendezvous(channel) => channel.poll_recv(party, context.waker()),
        }
    }
}

impl<T, B: Backend> Drop for SendFut<'_, T, B> {
    #[inline]
    fn drop(&mut self) {
        if self.wait.has_begun() || self.party.is_some() {
            match &**self.end {
                Flavour::Buffered(channel) => channel.senders.leave(&mut self.wait),
                Flavour::Rendezvous(channel) => {
                    _ = self.party.take().map(|it| channel.withdraw(it))
                }
            }
        }
    }
}

impl<T, B: Backend> Drop for RecvFut<'_, T, B> {
    #[inline]
    fn drop(&mut self) {
        if self.wait.has_begun() || self.party.is_some() {
            match &**self.end {
                Flavour::Buffered(channel) => channel.receivers.leave(&mut self.wait),
                Flavour::Rendezvous(channel) => {
                    _ = self.party.take().map(|it| channel.cancel_recv(it))
                }
            }
        }
    }
}

impl<T, B: Backend> fmt::Debug for SendFut<'_, T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("SendFut { .. }")
    }
}

impl<T, B: Backend> fmt::Debug for RecvFut<'_, T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("RecvFut { .. }")
    }
}
