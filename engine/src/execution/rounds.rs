//! Looking back at a round of a loop: what it saw, and what it left behind.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash, Hasher};
use std::ops::Range;

use rustc_hash::FxHasher;

use super::Execution;
use super::thread::{RoundStart, Watch};
use crate::model::{Event, EventId, FailedExchange, LocationId, MessageId, Moment};

/// A step, other than an atomic access, that may outlast a round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Deed {
    /// A non-atomic write, or a drop.
    Write {
        created: Moment,
        address: usize,
    },
    Allocate(usize),
    Free(usize),
    Hint,
    /// A retirement, a spawn, a join, or a change behind a lock.
    Other,
}

/// A round that has just ended.
#[derive(Clone, Debug, Default)]
pub(crate) struct Round {
    pub thread: usize,
    /// Its events, among those of other threads.
    pub events: Range<EventId>,
    pub watch: Watch,
    /// Whether it wrote to an atomic that another thread can reach.
    pub writes: bool,
    /// Whether it changed something whose value the engine cannot see.
    pub opaque: bool,
    /// Whether it allocated a node and kept it.
    pub allocates: bool,
    /// Whether a weak compare-and-swap failed in it for no reason.
    pub spurious: bool,
    /// Whether it held a spin hint.
    pub hinted: bool,
}

impl Round {
    pub fn has_effect(&self) -> bool {
        self.writes || self.opaque
    }
}

/// What tells one event of a round from its counterpart in another.
#[derive(PartialEq, Hash)]
struct Sight {
    source: usize,
    location: Option<LocationId>,
    values: [Option<u64>; 2],
}

fn hash(items: impl Iterator<Item = impl Hash>) -> u64 {
    let mut hasher = FxHasher::default();
    items.for_each(|item| item.hash(&mut hasher));
    hasher.finish()
}

impl Execution {
    #[inline]
    pub(crate) fn round_start(&self) -> RoundStart {
        RoundStart {
            event: self.memory.events.len(),
            deed: self.deeds.len(),
            time: self.view()[self.current],
            released: self.thread().last_release,
        }
    }

    fn events_by(
        &self,
        thread: usize,
        range: Range<EventId>,
    ) -> impl DoubleEndedIterator<Item = &Event> + Clone {
        let events = self.memory.events.get(range).unwrap_or_default();
        events.iter().filter(move |event| event.at.thread == thread)
    }

    pub(crate) fn events_of(
        &self,
        round: &Round,
    ) -> impl DoubleEndedIterator<Item = &Event> + Clone {
        self.events_by(round.thread, round.events.clone())
    }

    /// Whether a write cannot outlast the round: it is to something that the round made, or to a
    /// node that no other thread can reach yet, and that the next round will prepare again.
    fn is_private(
        &self,
        start: &RoundStart,
        created: Moment,
        is_node: impl FnOnce() -> bool,
    ) -> bool {
        created.thread == self.current
            && (created.time > start.time || created.time > start.released && is_node())
    }

    /// The running thread's round since `start`.
    pub(crate) fn review(&self, start: &RoundStart) -> Round {
        let events = start.event..self.memory.events.len();
        let mut round = Round { thread: self.current, events: events.clone(), ..Round::default() };
        for event in self.events_by(self.current, events) {
            let Some((location, message)) = event.location.zip(event.wrote.or(event.read)) else {
                continue;
            };
            round.spurious |= event.failed == Some(FailedExchange::Spurious);
            let state = &self.memory.locations[location];
            if event.read.is_some() {
                round.writes |= event.changed;
            } else {
                // Even a store of the same value may come to overwrite another.
                let footprint = &self.footprints[state.footprint];
                let is_node = || state.holds_pointer || self.heap.contains(footprint.address);
                if self.is_private(start, footprint.created, is_node) {
                    continue;
                }
                round.writes = true;
            }
            if event.wrote.is_some() {
                round.watch.retain(|(watched, _)| *watched != location);
            }
            round.watch.push((location, self.memory.message(message).value));
        }

        let deeds = self.deeds.get(start.deed..).unwrap_or_default();
        let did = |deed| deeds.contains(&(self.current, deed));
        round.hinted = did(Deed::Hint);
        round.opaque = deeds.iter().filter(|(thread, _)| *thread == self.current).any(
            |&(_, deed)| match deed {
                Deed::Write { created, address } => {
                    !self.is_private(start, created, || self.heap.contains(address))
                }
                Deed::Allocate(address) => {
                    round.allocates |= !did(Deed::Free(address));
                    false
                }
                Deed::Free(address) => !did(Deed::Allocate(address)),
                Deed::Hint => false,
                Deed::Other => true,
            },
        );
        round
    }

    /// A change behind a lock raises the lock's version, so an opaque round's values are left out.
    fn sight(&self, event: &Event, opaque: bool) -> Sight {
        let value =
            |id: Option<MessageId>| id.filter(|_| !opaque).map(|id| self.memory.message(id).value);
        Sight {
            source: std::ptr::from_ref(event.source).addr(),
            location: event.location,
            values: [event.read, event.wrote].map(value),
        }
    }

    /// Names all that the running thread depends on, in every execution alike. That decides what
    /// its own variables hold.
    pub(crate) fn past(&self, choices: &[(Moment, usize)]) -> u64 {
        let (memory, causes) = (&self.memory, &self.thread().causes);
        let name = |at: Moment, what: (usize, u64)| {
            // Parts are summed, and `FxHasher` is too nearly linear for that.
            BuildHasherDefault::<DefaultHasher>::new().hash_one((at.thread, at.time, what))
        };
        let reads = memory.events.iter().filter(|event| causes.covers(event.at) && !event.commutes);
        let reads = reads.filter_map(|event| {
            let writer = memory.message(event.read?).writer.map(|id| memory.events[id].at);
            let from = writer.map_or((0, 0), |at| (at.thread, at.time.into()));
            Some(name(event.at, from) ^ u64::from(event.failed.is_some()))
        });
        let choices = choices.iter().filter(|(at, _)| causes.covers(*at));
        let here = Moment { thread: self.current, time: causes[self.current] };
        (reads.chain(choices.map(|&(at, option)| name(at, (option, u64::MAX)))))
            .fold(name(here, (usize::MAX, 0)), u64::wrapping_add)
    }

    /// Whether the round did just what its thread had done right before it, or, if it has an
    /// effect, in any earlier round. A bare hint does not say where its loop began, so only such a
    /// round is known to have left its thread where it was.
    pub(crate) fn repeats(&mut self, round: &Round) -> bool {
        let sights = self.events_of(round).rev().map(|event| self.sight(event, round.opaque));
        let earlier = self.events_by(round.thread, 0..round.events.start).rev();
        let earlier = earlier.map(|event| self.sight(event, round.opaque));
        // A loop may look at the same values from several lines.
        let seen = |sight: Sight| Sight {
            source: if round.has_effect() { sight.source } else { 0 },
            ..sight
        };
        let follows_its_like =
            earlier.take(sights.clone().count()).map(seen).eq(sights.clone().map(seen));
        let signature = hash(sights);
        let is_known = self.thread().rounds.contains(&signature);
        if !is_known {
            self.thread_mut().rounds.push(signature);
        }
        let repeats = follows_its_like || is_known && round.has_effect();
        if !repeats {
            self.progressed();
        }
        repeats
    }

    /// Whether the round took the same steps as its thread had right before it, on any values.
    pub(crate) fn resembles(&self, round: &Round) -> bool {
        let sights = self.events_of(round).rev().map(|event| self.sight(event, true));
        let earlier = self.events_by(round.thread, 0..round.events.start).rev();
        earlier.map(|event| self.sight(event, true)).take(sights.clone().count()).eq(sights)
    }

    /// The events of other threads for which it matters that a round with writes has happened.
    /// If there is none, the round can be cut out of the execution.
    pub(crate) fn witnesses<'a>(&'a self, round: &'a Round) -> impl Iterator<Item = EventId> + 'a {
        let position = |id: MessageId| self.memory.message(id).position;
        let sees = move |other: &Event| {
            let (location, found) = other.location.zip(other.found)?;
            let own = self.events_of(round).filter(|event| event.location == Some(location));
            if round.opaque && other.changed {
                let last = own.clone().next_back()?;
                return Some(position(found) >= position(last.wrote.or(last.read)?));
            }
            let mut written = own.filter_map(|event| event.wrote);
            let first = position(written.next()?);
            let last = written.next_back().map_or(first, position);
            let order = &self.memory.locations[location].order;
            let value = |position: usize| self.memory.message(order[position]).value;
            let is_overwritten =
                other.wrote == Some(order[first - 1]) && value(first - 1) != value(last);
            Some(is_overwritten || (first..last).contains(&position(found)))
        };
        let events = self.memory.events.iter().enumerate();
        events
            .filter(move |(_, other)| other.at.thread != round.thread && sees(other) == Some(true))
            .map(|(id, _)| id)
    }

    /// Whether each location that the round wrote has the value that it found there.
    pub(crate) fn is_undone(&self, round: &Round) -> bool {
        let writes = self.events_of(round).filter(|event| event.changed);
        writes.clone().all(|write| {
            let mut here = writes.clone().filter(|other| other.location == write.location);
            let value = |id: Option<MessageId>| id.map(|id| self.memory.message(id).value);
            let first = here.next().unwrap_or(write);
            value(first.read) == value(here.next_back().unwrap_or(first).wrote)
        })
    }
}
