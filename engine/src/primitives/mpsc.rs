//! An unbounded channel.
//!
//! As in std, a sender takes a place in the line, and then fills that place's slot. The receiver
//! acquires the slot, so it hears only of the `send` of the message that it takes. A `send` and a
//! look that finds nothing are both `SeqCst`, so two threads that each send and then look cannot
//! both miss. No call is a fence, and senders do not acquire from each other: std's do, but its
//! manual does not say so.

use std::cell::Cell;
use std::collections::VecDeque;
use std::fmt;
use std::panic::Location;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::mpsc::{RecvError, RecvTimeoutError, SendError, TryRecvError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Access, Patience, Reaction};
use crate::host::lock;
use crate::runtime;

/// The bit of the tail that says that the receiver is gone.
const NO_RECEIVER: u64 = 1 << 63;

/// The states of a slot.
const EMPTY: u64 = 0;
const FULL: u64 = 1;
const TAKEN: u64 = 2;
/// The last sender has filled it with the news that no message follows.
const CLOSED: u64 = 3;

struct Slot<T, P: Platform> {
    state: P::Word,
    message: Mutex<Option<T>>,
}

/// The slots that the receiver has yet to pass.
struct Line<T, P: Platform> {
    /// The place of the first.
    head: u64,
    slots: VecDeque<Arc<Slot<T, P>>>,
}

struct Channel<T, P: Platform> {
    /// How many places have been taken, and [`NO_RECEIVER`].
    tail: P::Word,
    senders: P::Word,
    line: Mutex<Line<T, P>>,
}

impl<T, P: Platform> Channel<T, P> {
    /// The slot at a place that the receiver has not passed.
    fn slot(&self, place: u64) -> Arc<Slot<T, P>> {
        let mut line = lock(&self.line);
        let index = (place - line.head) as usize;
        while line.slots.len() <= index {
            line.slots
                .push_back(Arc::new(Slot { state: Word::hidden(EMPTY), message: None.into() }));
        }
        Arc::clone(&line.slots[index])
    }

    /// Takes the next place and fills it, with `None` for the end. Gives the message back if the
    /// receiver is gone, whose drop then happens before this.
    #[track_caller]
    fn push(&self, message: Option<T>) -> Option<T> {
        let react =
            |old| if old & NO_RECEIVER == 0 { Reaction::Write(old + 1) } else { Reaction::Read };
        let (place, has_place) = self.tail.attempt(Acquire, react);
        if !has_place {
            return message;
        }
        let (slot, state) = (self.slot(place), if message.is_some() { FULL } else { CLOSED });
        *lock(&slot.message) = message;
        slot.state.attempt(SeqCst, |_| Reaction::Write(state));
        None
    }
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
    let [tail, senders] = [0, 1].map(Word::hidden);
    let line = Mutex::new(Line { head: 0, slots: VecDeque::new() });
    let channel = Arc::new(Channel { tail, senders, line });
    // The receiver's slot always exists, so that a look that finds nothing makes nothing.
    channel.slot(0);
    (Sender(Arc::clone(&channel)), Receiver { channel, received: Cell::new(0) })
}

impl<T, P: Platform> Sender<T, P> {
    /// As in std.
    #[track_caller]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.0.push(Some(message)).map_or(Ok(()), |message| Err(SendError(message)))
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
            self.0.push(None);
        }
    }
}

impl<T, P: Platform> Receiver<T, P> {
    /// Takes the next message, if its slot is filled in time.
    #[track_caller]
    fn take(&self, patience: Patience) -> Result<T, TryRecvError> {
        let (channel, received) = (&*self.channel, self.received.get());
        let slot = channel.slot(received);
        let react = |state| match state {
            FULL => Reaction::Write(TAKEN),
            EMPTY if patience != Patience::None => Reaction::Wait,
            _ => Reaction::Read,
        };
        let order = if patience == Patience::None { SeqCst } else { Acquire };
        match slot.state.wait(order, patience, react).0 {
            EMPTY => return Err(TryRecvError::Empty),
            CLOSED => return Err(TryRecvError::Disconnected),
            _ => self.received.set(received + 1),
        }
        channel.slot(received + 1);
        let mut line = lock(&channel.line);
        line.head += 1;
        line.slots.pop_front();
        Ok(lock(&slot.message).take().expect("a full slot has a message"))
    }

    /// As in std.
    #[track_caller]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.take(Patience::Endless).map_err(|_| RecvError)
    }

    /// As in std.
    #[track_caller]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        match self.take(Patience::None) {
            Err(TryRecvError::Empty) => {}
            result => return result,
        }
        // A later `send` may have returned, so a place that has been taken is waited for.
        match self.channel.tail.attempt(Relaxed, |_| Reaction::Read).0 {
            tail if tail == self.received.get() => Err(TryRecvError::Empty),
            _ => self.take(Patience::Endless),
        }
    }

    /// As in std.
    #[track_caller]
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        let result = loop {
            match self.take(Patience::Timed(timeout)) {
                Err(TryRecvError::Empty) if runtime::time_passes() => break self.try_recv(),
                // It has woken spuriously.
                Err(TryRecvError::Empty) => {}
                result => break result,
            }
        };
        result.map_err(|error| match error {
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
        let tail = self.channel.tail.attempt(Release, |old| Reaction::Write(old | NO_RECEIVER)).0;
        let left = (self.received.get()..tail).map(|_| self.take(Patience::Endless));
        drop(left.collect::<Vec<_>>());
    }
}

impl<T, P: Platform> fmt::Debug for Sender<T, P> {
    opaque_debug!(Sender);
}

impl<T, P: Platform> fmt::Debug for Receiver<T, P> {
    opaque_debug!(Receiver);
}
