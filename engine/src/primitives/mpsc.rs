//! An unbounded channel.

use std::cell::Cell;
use std::collections::VecDeque;
use std::fmt;
use std::panic::Location;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::mpsc::{RecvError, RecvTimeoutError, SendError, TryRecvError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Access, Patience, Reaction};
use crate::host::lock;
use crate::runtime;

const NO_SENDERS: u64 = 1 << 63;
const NO_RECEIVER: u64 = 1 << 62;

struct Channel<T, P: Platform> {
    /// How many messages have been sent, and the two flags.
    sent: P::Word,
    /// The receiver's count, shown to the engine so that a round that receives has an effect.
    received: P::Word,
    senders: P::Word,
    queue: Mutex<VecDeque<T>>,
}

/// As in std.
pub struct Sender<T, P: Platform>(Arc<Channel<T, P>>);

/// As in std.
pub struct Receiver<T, P: Platform> {
    channel: Arc<Channel<T, P>>,
    received: Cell<u64>,
}

/// As in std.
pub fn channel<T, P: Platform>() -> (Sender<T, P>, Receiver<T, P>) {
    let [sent, received, senders] = [0, 0, 1].map(Word::hidden);
    let channel = Arc::new(Channel { sent, received, senders, queue: Mutex::default() });
    (Sender(Arc::clone(&channel)), Receiver { channel, received: Cell::new(0) })
}

impl<T, P: Platform> Sender<T, P> {
    /// As in std.
    #[track_caller]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        let react =
            |old| if old & NO_RECEIVER == 0 { Reaction::Write(old + 1) } else { Reaction::Read };
        if !self
            .0
            .sent
            .access(Access::Guarded(&react, Release, Patience::None), Location::caller())
            .1
        {
            return Err(SendError(message));
        }
        lock(&self.0.queue).push_back(message);
        Ok(())
    }
}

impl<T, P: Platform> Clone for Sender<T, P> {
    #[track_caller]
    fn clone(&self) -> Self {
        self.0.senders.access(Access::Count(&|old| old + 1), Location::caller());
        Self(Arc::clone(&self.0))
    }
}

impl<T, P: Platform> Drop for Sender<T, P> {
    fn drop(&mut self) {
        if Access::is_last_share(self.0.senders.access(Access::Leave, Location::caller()).0) {
            let close = |old| Reaction::Write(old | NO_SENDERS);
            self.0
                .sent
                .access(Access::Guarded(&close, Release, Patience::None), Location::caller());
        }
    }
}

impl<T, P: Platform> Receiver<T, P> {
    #[track_caller]
    fn take(&self, patience: Patience) -> Result<T, TryRecvError> {
        let (channel, received) = (&*self.channel, self.received.get());
        let react = |sent| if sent == received { Reaction::Wait } else { Reaction::Read };
        match channel.sent.access(Access::Guarded(&react, Acquire, patience), Location::caller()).0
        {
            sent if sent == received => return Err(TryRecvError::Empty),
            sent if sent == received | NO_SENDERS => return Err(TryRecvError::Disconnected),
            _ => self.received.set(received + 1),
        }
        let count = Access::Guarded(&|old| Reaction::Write(old + 1), Relaxed, Patience::None);
        channel.received.access(count, Location::caller());
        loop {
            if let Some(message) = lock(&channel.queue).pop_front() {
                return Ok(message);
            }
            // A real thread has counted its message, and is about to add it.
            std::thread::yield_now();
        }
    }

    /// As in std.
    #[track_caller]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.take(Patience::Endless).map_err(|_| RecvError)
    }

    /// As in std.
    #[track_caller]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.take(Patience::None)
    }

    /// As in std.
    #[track_caller]
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        let time_passes = runtime::time_passes();
        let patience = if time_passes { Patience::Timed(timeout) } else { Patience::Endless };
        self.take(patience).map_err(|error| match error {
            TryRecvError::Empty => RecvTimeoutError::Timeout,
            TryRecvError::Disconnected => RecvTimeoutError::Disconnected,
        })
    }

    /// As in std.
    pub fn iter(&self) -> impl Iterator<Item = T> {
        std::iter::from_fn(|| self.recv().ok())
    }
}

impl<T, P: Platform> Drop for Receiver<T, P> {
    fn drop(&mut self) {
        let close = |old| Reaction::Write(old | NO_RECEIVER);
        // Acquire: the messages that are left are dropped here.
        self.channel
            .sent
            .access(Access::Guarded(&close, Acquire, Patience::None), Location::caller());
        let left = std::mem::take(&mut *lock(&self.channel.queue));
        drop(left);
    }
}

impl<T, P: Platform> fmt::Debug for Sender<T, P> {
    opaque_debug!(Sender);
}

impl<T, P: Platform> fmt::Debug for Receiver<T, P> {
    opaque_debug!(Receiver);
}
