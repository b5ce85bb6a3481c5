//! Atomic memory: messages in modification order, and the events that wrote and read them.

use std::sync::atomic::Ordering;

use smallvec::SmallVec;

use super::clock::{Clock, Moment};
use crate::in_place::push_with;
use crate::site::Source;

pub type LocationId = usize;
pub type EventId = usize;
/// Messages are numbered in the order of their creation.
pub type MessageId = u32;

/// A value that a location has held.
#[derive(Debug)]
pub struct Message {
    pub value: u64,
    /// Its index in the location's modification order.
    pub position: usize,
    /// What a reader acquires.
    pub released: Clock,
    /// When each thread first wrote or read it.
    pub seen: Clock,
    /// `None` for an initial value.
    pub writer: Option<EventId>,
    /// The update that read it. Nothing may come between the two in modification order.
    pub updater: Option<EventId>,
}

#[derive(Debug)]
pub struct Location {
    pub order: SmallVec<[MessageId; 8]>,
    /// The last of those.
    newest: MessageId,
    /// Its record in the race detector.
    pub shadow: usize,
    pub holds_pointer: bool,
    /// Whether any write to it was left unordered.
    pub has_commuted: bool,
    /// Whether it has had any other access.
    pub has_ordered: bool,
}

/// An atomic access or a fence.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// What happens before the thread's previous step.
    pub before: Clock,
    /// What happens before this event.
    pub after: Clock,
    /// Its porf prefix: what it depends on, through program order and reads-from.
    pub porf: Clock,
    pub at: Moment,
    pub source: Source,
    pub order: Ordering,
    /// `None` for a fence.
    pub location: Option<LocationId>,
    /// The message that it read, or that a plain store went right after.
    pub found: Option<MessageId>,
    pub read: Option<MessageId>,
    pub wrote: Option<MessageId>,
    pub failed: Option<FailedExchange>,
    /// Whether it wrote a value other than the one before.
    pub changed: bool,
    /// Whether it is a count that stands in no order with its location's other counts.
    pub commutes: bool,
    /// Whether it was made before a read that precedes it in the program. Its thread's entry in
    /// `after` is then its time in the program.
    pub is_early: bool,
    /// The scenario's operation that it belongs to.
    pub label: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailedExchange {
    Mismatch,
    Spurious,
}

/// One way to perform an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pick {
    /// The message that it reads, or that a plain store goes right after.
    pub message: MessageId,
    pub fails_spuriously: bool,
}

impl Pick {
    pub fn of(message: MessageId) -> Self {
        Self { message, fails_spuriously: false }
    }
}

#[derive(Debug, Default)]
pub struct Memory {
    pub locations: Vec<Location>,
    pub messages: Vec<Message>,
    pub events: Vec<Event>,
    /// Whether any event is `SeqCst`.
    pub has_seq_cst: bool,
    /// Whether any access passed over its location's newest message, or was made early.
    pub has_stale: bool,
    /// Each thread's latest write that does not release.
    pub weak_writes: Clock,
}

impl Memory {
    pub fn clear(&mut self) {
        self.locations.clear();
        self.messages.clear();
        self.events.clear();
        self.has_seq_cst = false;
        self.has_stale = false;
        self.weak_writes = Clock::default();
    }

    #[inline]
    pub fn message(&self, id: MessageId) -> &Message {
        &self.messages[id as usize]
    }

    #[inline]
    pub fn message_mut(&mut self, id: MessageId) -> &mut Message {
        &mut self.messages[id as usize]
    }

    #[inline]
    pub fn next_message(&self) -> MessageId {
        self.messages.len() as MessageId
    }

    #[inline]
    pub fn newest(&self, location: LocationId) -> MessageId {
        self.locations[location].newest
    }

    #[inline]
    pub fn newest_value(&self, location: LocationId) -> u64 {
        self.message(self.newest(location)).value
    }

    /// Whether an update or a failed compare-and-swap has found a pointer that is not null.
    pub(crate) fn has_exchanged_pointer(&self) -> bool {
        self.events.iter().filter(|it| it.wrote.is_some() || it.failed.is_some()).any(|event| {
            let found = event.location.zip(event.read);
            found.is_some_and(|(at, id)| {
                self.locations[at].holds_pointer && self.message(id).value != 0
            })
        })
    }

    #[inline]
    pub fn add_location(&mut self, value: u64, shadow: usize, holds_pointer: bool) -> LocationId {
        let newest = self.add_message(value, Clock::default(), None, 0);
        self.locations.push(Location {
            order: SmallVec::from_buf_and_len([newest; 8], 1),
            newest,
            shadow,
            holds_pointer,
            has_commuted: false,
            has_ordered: false,
        });
        self.locations.len() - 1
    }

    /// The messages that coherence leaves to a thread with this view, oldest first.
    #[inline]
    pub fn visible(&self, location: LocationId, view: &Clock) -> &[MessageId] {
        let order = &self.locations[location].order;
        let floor = order.iter().rposition(|&id| view.covers_any(&self.message(id).seen));
        &order[floor.unwrap_or(0)..]
    }

    #[inline]
    pub fn mark_seen(&mut self, id: MessageId, at: Moment) {
        let seen = &mut self.message_mut(id).seen[at.thread];
        *seen = (*seen).min(at.time);
    }

    /// Adds the next event's message, right after `previous` in modification order.
    #[inline(always)]
    pub fn write(
        &mut self,
        location: LocationId,
        previous: MessageId,
        value: u64,
        released: Clock,
    ) -> MessageId {
        let position = self.message(previous).position + 1;
        let id = self.add_message(value, released, Some(self.events.len()), position);
        let Location { order, newest, .. } = &mut self.locations[location];
        if previous == *newest {
            order.push(id);
            *newest = id;
        } else {
            order.insert(position, id);
            order[position + 1..].iter().for_each(|&it| self.messages[it as usize].position += 1);
        }
        id
    }

    /// Where an access stands in its location's coherence order: each write before its readers.
    pub fn coherence_rank(&self, event: &Event) -> Option<usize> {
        match (event.wrote, event.read) {
            _ if event.commutes => None,
            (Some(id), _) => Some(2 * self.message(id).position),
            (None, Some(id)) => Some(2 * self.message(id).position + 1),
            (None, None) => None,
        }
    }

    #[inline(always)]
    fn add_message(
        &mut self,
        value: u64,
        released: Clock,
        writer: Option<EventId>,
        position: usize,
    ) -> MessageId {
        let id = self.next_message();
        let seen = Clock::NEVER;
        push_with(&mut self.messages, || Message {
            value,
            position,
            released,
            seen,
            writer,
            updater: None,
        });
        id
    }
}
