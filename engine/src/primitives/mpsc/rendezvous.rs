//! A channel of capacity zero.
//!
//! As in std, every call takes one lock. Whoever comes first waits in a list, and the other hands
//! the message over and wakes it, so each hears of what the other did before its call.

use std::collections::VecDeque;
use std::sync::mpsc::{TryRecvError, TrySendError};
use std::sync::{self, Arc};

use crate::access::Patience;
use crate::host::lock;
use crate::primitives::notify::Token;
use crate::primitives::{Mutex, Platform};

struct Waiter<T, P: Platform> {
    token: Token<P>,
    message: sync::Mutex<Option<T>>,
}

impl<T, P: Platform> Waiter<T, P> {
    fn new(message: Option<T>) -> Arc<Self> {
        let token = Token::new(|read, wrote| match (read, wrote) {
            (_, Some(1)) => "wake the other end of the channel",
            (_, Some(_)) => "woken by the other end of the channel",
            _ => "stop waiting for a sender",
        });
        Arc::new(Self { token, message: message.into() })
    }
}

struct Waiters<T, P: Platform> {
    senders: VecDeque<Arc<Waiter<T, P>>>,
    receiver: Option<Arc<Waiter<T, P>>>,
    is_closed: bool,
}

pub(super) struct Rendezvous<T, P: Platform>(Mutex<Waiters<T, P>, P>);

impl<T, P: Platform> Rendezvous<T, P> {
    pub fn new() -> Self {
        let waiters = Waiters { senders: VecDeque::new(), receiver: None, is_closed: false };
        Self(Mutex::hidden(waiters, |read, _| match read {
            Some(_) => "lock the channel",
            None => "unlock the channel",
        }))
    }

    #[track_caller]
    pub fn send(&self, message: T, patience: Patience) -> Result<(), TrySendError<T>> {
        let mut waiters = self.0.hold();
        if let Some(receiver) = &waiters.receiver {
            *lock(&receiver.message) = Some(message);
            receiver.token.give();
            waiters.receiver = None;
            return Ok(());
        } else if waiters.is_closed {
            return Err(TrySendError::Disconnected(message));
        } else if patience == Patience::None {
            return Err(TrySendError::Full(message));
        }
        let own = Waiter::new(Some(message));
        waiters.senders.push_back(Arc::clone(&own));
        drop(waiters);
        own.token.take(Patience::Endless);
        lock(&own.message).take().map_or(Ok(()), |left| Err(TrySendError::Disconnected(left)))
    }

    #[track_caller]
    pub fn receive(&self, patience: Patience) -> Result<T, TryRecvError> {
        let mut waiters = self.0.hold();
        if let Some(sender) = waiters.senders.front() {
            let message = lock(&sender.message).take();
            sender.token.give();
            waiters.senders.pop_front();
            return Ok(message.expect("a sender waits with its message"));
        } else if waiters.is_closed {
            return Err(TryRecvError::Disconnected);
        } else if patience == Patience::None {
            return Err(TryRecvError::Empty);
        }
        let own = Waiter::new(None);
        waiters.receiver = Some(Arc::clone(&own));
        drop(waiters);
        if !own.token.take(patience) && self.0.hold().receiver.take().is_some() {
            return Err(TryRecvError::Empty);
        }
        lock(&own.message).take().ok_or(TryRecvError::Disconnected)
    }

    /// One end is gone, so those who wait at the other are sent away.
    pub fn close(&self) {
        let mut guard = self.0.hold();
        let Waiters { senders, receiver, is_closed } = &mut *guard;
        *is_closed = true;
        senders.drain(..).chain(receiver.take()).for_each(|waiter| waiter.token.give());
    }
}
