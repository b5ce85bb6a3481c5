//! Channels, with and without a bound.
//!
//! As in std, a sender takes a place in the line, and then fills that place's slot. The receiver
//! acquires the slot, so it hears only of the `send` of the message that it takes. A `send` and a
//! look that finds nothing are both `SeqCst`, so two threads that each send and then look cannot
//! both miss. No call is a fence, and senders do not acquire from each other: std's do, but its
//! manual does not say so.
//!
//! Under a bound of `n`, a sender first acquires the slot that lies `n` places back, so it hears
//! only of the `recv` that made its room. That `recv` and a look that finds no room are `SeqCst`.

mod iter;
mod rendezvous;

use std::cell::Cell;
use std::collections::VecDeque;
use std::fmt;
use std::panic::Location;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::mpsc::{RecvError, RecvTimeoutError, SendError, TryRecvError, TrySendError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use self::iter::{IntoIter, Iter, TryIter};
use self::rendezvous::Rendezvous;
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

fn slot_wording(read: Option<u64>, wrote: Option<u64>) -> &'static str {
    match (read, wrote) {
        (_, Some(FULL)) => "send",
        (_, Some(TAKEN)) => "recv",
        (_, Some(_)) => "close the channel",
        (Some(FULL), _) => "find the channel full",
        (Some(TAKEN), _) => "find room in the channel",
        (Some(CLOSED), _) => "find the channel closed",
        _ => "find no message yet",
    }
}

fn tail_wording(read: Option<u64>, wrote: Option<u64>) -> &'static str {
    match (wrote.or(read).is_some_and(|tail| tail & NO_RECEIVER != 0), wrote) {
        (true, Some(_)) => "drop the receiver",
        (true, None) => "find the receiver gone",
        (false, Some(_)) => "take a place in the channel",
        (false, None) => "look for sends under way",
    }
}

struct Slot<T, P: Platform> {
    state: P::Word,
    message: Mutex<Option<T>>,
}

/// The slots that may still be looked at.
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
    capacity: Option<u64>,
    /// Takes the place of the line if the capacity is zero.
    rendezvous: Option<Rendezvous<T, P>>,
}

impl<T, P: Platform> Channel<T, P> {
    /// The slot at a place, unless it has been forgotten.
    fn kept_slot(&self, place: u64) -> Option<Arc<Slot<T, P>>> {
        let mut line = lock(&self.line);
        let index = place.checked_sub(line.head)? as usize;
        while line.slots.len() <= index {
            let state = P::Word::hidden(EMPTY).worded(slot_wording);
            line.slots.push_back(Arc::new(Slot { state, message: None.into() }));
        }
        Some(Arc::clone(&line.slots[index]))
    }

    /// The slot at a place that the receiver has not passed.
    fn slot(&self, place: u64) -> Arc<Slot<T, P>> {
        self.kept_slot(place).expect("a slot is kept until its message is taken")
    }

    /// Fills a place that has been taken, with `None` for the end.
    #[track_caller]
    fn fill(&self, place: u64, message: Option<T>) {
        let (slot, state) = (self.slot(place), if message.is_some() { FULL } else { CLOSED });
        *lock(&slot.message) = message;
        slot.state.attempt(SeqCst, |_| Reaction::Write(state));
    }

    /// Takes the next place and fills it, whatever the capacity. Gives the message back if the
    /// receiver is gone, whose drop then happens before this.
    #[track_caller]
    fn push(&self, message: Option<T>) -> Option<T> {
        let react =
            |old| if old & NO_RECEIVER == 0 { Reaction::Write(old + 1) } else { Reaction::Read };
        let (place, has_place) = self.tail.attempt(Acquire, react);
        if !has_place {
            return message;
        }
        self.fill(place, message);
        None
    }

    /// Whether the message that is a whole capacity ahead of `place` is taken in time.
    #[track_caller]
    fn has_room(&self, place: u64, patience: Patience) -> bool {
        let ahead = self.capacity.and_then(|capacity| place.checked_sub(capacity));
        let Some(slot) = ahead.and_then(|ahead| self.kept_slot(ahead)) else { return true };
        let waits = patience != Patience::None;
        let react = |state| if waits && state != TAKEN { Reaction::Wait } else { Reaction::Read };
        slot.state.wait(if waits { Acquire } else { SeqCst }, patience, react).0 == TAKEN
    }

    /// Sends once there is room. A receiver that is dropped takes every message, and so makes room.
    #[track_caller]
    fn push_bounded(&self, message: T, patience: Patience) -> Result<(), TrySendError<T>> {
        if let Some(rendezvous) = &self.rendezvous {
            return rendezvous.send(message, patience);
        }
        let mut place = self.tail.attempt(Acquire, |_| Reaction::Read).0;
        while place & NO_RECEIVER == 0 {
            if !self.has_room(place, patience) {
                return Err(TrySendError::Full(message));
            }
            let react = |old| if old == place { Reaction::Write(old + 1) } else { Reaction::Read };
            match self.tail.attempt(Acquire, react) {
                (newer, false) => place = newer,
                (_, true) => {
                    self.fill(place, Some(message));
                    return Ok(());
                }
            }
        }
        Err(TrySendError::Disconnected(message))
    }
}

/// As in std.
pub struct Sender<T, P: Platform>(Arc<Channel<T, P>>);

/// As in std.
pub struct SyncSender<T, P: Platform>(Sender<T, P>);

/// As in std.
pub struct Receiver<T, P: Platform> {
    channel: Arc<Channel<T, P>>,
    received: Cell<u64>,
}

/// As in std.
pub fn channel<T, P: Platform>() -> (Sender<T, P>, Receiver<T, P>) {
    with_capacity(None)
}

/// As in std.
pub fn sync_channel<T, P: Platform>(bound: usize) -> (SyncSender<T, P>, Receiver<T, P>) {
    let (sender, receiver) = with_capacity(Some(bound as u64));
    (SyncSender(sender), receiver)
}

fn with_capacity<T, P: Platform>(capacity: Option<u64>) -> (Sender<T, P>, Receiver<T, P>) {
    let tail = P::Word::hidden(0).worded(tail_wording);
    let senders = P::Word::hidden(1)
        .worded(|read, wrote| if wrote > read { "clone a sender" } else { "drop a sender" });
    let rendezvous = (capacity == Some(0)).then(Rendezvous::new);
    let line = Mutex::new(Line { head: 0, slots: VecDeque::new() });
    let channel = Arc::new(Channel { tail, senders, line, capacity, rendezvous });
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
            match &self.0.rendezvous {
                Some(rendezvous) => rendezvous.close(),
                None => drop(self.0.push(None)),
            }
        }
    }
}

impl<T, P: Platform> SyncSender<T, P> {
    /// As in std.
    #[track_caller]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        let sent = self.0.0.push_bounded(message, Patience::Endless);
        sent.map_err(|(TrySendError::Full(left) | TrySendError::Disconnected(left))| {
            SendError(left)
        })
    }

    /// As in std.
    #[track_caller]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        self.0.0.push_bounded(message, Patience::None)
    }
}

impl<T, P: Platform> Clone for SyncSender<T, P> {
    #[track_caller]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T, P: Platform> Receiver<T, P> {
    /// Takes the next message, if its slot is filled in time.
    #[track_caller]
    fn take(&self, patience: Patience) -> Result<T, TryRecvError> {
        let (channel, received) = (&*self.channel, self.received.get());
        if let Some(rendezvous) = &channel.rendezvous {
            return rendezvous.receive(patience);
        }
        let slot = channel.slot(received);
        let react = |state| match state {
            FULL => Reaction::Write(TAKEN),
            EMPTY if patience != Patience::None => Reaction::Wait,
            _ => Reaction::Read,
        };
        let order =
            if patience == Patience::None || channel.capacity.is_some() { SeqCst } else { Acquire };
        match slot.state.wait(order, patience, react).0 {
            EMPTY => return Err(TryRecvError::Empty),
            CLOSED => return Err(TryRecvError::Disconnected),
            _ => self.received.set(received + 1),
        }
        channel.slot(received + 1);
        let mut line = lock(&channel.line);
        // A sender looks a capacity back from the tail, which under exploration may be any old one.
        let kept =
            channel.capacity.map_or(0, |it| if runtime::is_exploring() { u64::MAX } else { it });
        if received - line.head >= kept {
            line.head += 1;
            line.slots.pop_front();
        }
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
            Err(TryRecvError::Empty) if self.channel.rendezvous.is_none() => {}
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
    pub fn iter(&self) -> Iter<'_, T, P> {
        Iter(self)
    }

    /// As in std.
    pub fn try_iter(&self) -> TryIter<'_, T, P> {
        TryIter(self)
    }
}

impl<T, P: Platform> Drop for Receiver<T, P> {
    fn drop(&mut self) {
        if let Some(rendezvous) = &self.channel.rendezvous {
            return rendezvous.close();
        }
        let tail = self.channel.tail.attempt(Release, |old| Reaction::Write(old | NO_RECEIVER)).0;
        let left = (self.received.get()..tail).map(|_| self.take(Patience::Endless));
        drop(left.collect::<Vec<_>>());
    }
}

impl<T, P: Platform> fmt::Debug for Sender<T, P> {
    opaque_debug!(Sender);
}

impl<T, P: Platform> fmt::Debug for SyncSender<T, P> {
    opaque_debug!(SyncSender);
}

impl<T, P: Platform> fmt::Debug for Receiver<T, P> {
    opaque_debug!(Receiver);
}
