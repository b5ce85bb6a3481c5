//! Looking back at a round of a loop: what it saw, and what it left behind.

use std::ops::Range;

use crate::execution::{Effect, Execution};
use crate::model::{Event, EventId, FailedExchange, LocationId, MessageId, Moment, Time};
use crate::search::threads::Watch;

/// What a marked loop guarantees about its failed rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guarantee {
    /// A failed round leaves the thread's own variables as they were.
    SameLocals,
    /// That, but it may keep a node that the next round would otherwise have allocated.
    KeepsNode,
    /// As the first, and a write that the round takes back matters only to a thread that reads it at once.
    TakesBack,
}

/// Where a round of a loop began.
#[derive(Clone, Copy, Debug, Default)]
pub struct RoundStart {
    event: EventId,
    effect: usize,
    /// How many locations there were.
    pub(super) locations: LocationId,
    pub(super) time: Time,
    /// The nodes that the thread has made since this time are prepared again by every round.
    preparing_since: Time,
}

impl RoundStart {
    #[inline]
    pub(super) fn now(execution: &Execution) -> Self {
        Self {
            event: execution.memory.events.len(),
            effect: execution.effects.len(),
            locations: execution.memory.locations.len(),
            time: execution.view()[execution.current],
            preparing_since: execution.view()[execution.current],
        }
    }

    /// The same for a retry or a marked loop, which may prepare a node that it has not released.
    #[inline]
    pub(in crate::search) fn with_nodes(execution: &Execution) -> Self {
        Self { preparing_since: execution.thread().last_release, ..Self::now(execution) }
    }

    /// Whether the thread made something after its last release, so that no other can reach it.
    pub(in crate::search) fn is_unreleased(&self, thread: usize, created: Moment) -> bool {
        created.thread == thread && created.time > self.preparing_since
    }

    pub(in crate::search) fn moment(&self, thread: usize) -> Moment {
        Moment { thread, time: self.time }
    }

    /// Whether a write cannot outlast the round: it is to something that the round made, or to a
    /// node that no other thread can reach yet, and that the next round will prepare again.
    fn is_private(&self, thread: usize, created: Moment, is_node: impl FnOnce() -> bool) -> bool {
        created.thread == thread
            && (created.time > self.time || created.time > self.preparing_since && is_node())
    }
}

/// A round that has just ended, or several in a row.
#[derive(Clone, Debug, Default)]
pub(in crate::search) struct Round {
    pub thread: usize,
    /// Its thread's time before it.
    pub began: Time,
    /// Its events, among those of other threads.
    pub events: Range<EventId>,
    /// The locations that it used, with the values that it left in them.
    pub watch: Watch,
    /// Whether it wrote to an atomic that another thread can reach.
    pub writes: bool,
    /// Whether it changed something whose value the engine cannot see.
    pub is_opaque: bool,
    /// Whether a weak compare-and-swap failed in it for no reason.
    pub has_spurious_failure: bool,
}

impl Round {
    /// The running thread's round since `start`.
    pub fn since(execution: &Execution, start: &RoundStart, guarantee: Guarantee) -> Self {
        let (memory, thread) = (&execution.memory, execution.current);
        let mut round = Self {
            thread,
            began: start.time,
            events: start.event..memory.events.len(),
            ..Self::default()
        };
        for event in round.own_events(execution) {
            let Some((location, message)) = event.location.zip(event.wrote.or(event.read)) else {
                continue;
            };
            round.has_spurious_failure |= event.failed == Some(FailedExchange::Spurious);
            let state = &memory.locations[location];
            if event.read.is_some() {
                round.writes |= event.changed;
            } else {
                // Even a store of the same value may come to overwrite another.
                let shadow = &execution.shadows[state.shadow];
                let is_node = || {
                    (state.holds_pointer || execution.heap.contains(shadow.address))
                        && round.watch.iter().all(|&(read, _)| read != location)
                };
                if start.is_private(thread, shadow.created, is_node) {
                    continue;
                }
                round.writes = true;
            }
            if event.wrote.is_some() {
                round.watch.retain(|(watched, _)| *watched != location);
            }
            round.watch.push((location, memory.message(message).value));
        }

        let effects = execution.effects.get(start.effect..).unwrap_or_default();
        let has = |effect| effects.contains(&(thread, effect));
        round.is_opaque = effects.iter().filter(|it| it.0 == thread).any(|it| match it.1 {
            Effect::Write { created, address } => {
                !start.is_private(thread, created, || execution.heap.contains(address))
            }
            Effect::Allocate(block) => {
                guarantee != Guarantee::KeepsNode && !has(Effect::Free(block))
            }
            Effect::Free(block) => !has(Effect::Allocate(block)),
            Effect::Other => true,
        });
        round
    }

    pub fn has_effect(&self) -> bool {
        self.writes || self.is_opaque
    }

    pub fn own_events<'a>(
        &self,
        execution: &'a Execution,
    ) -> impl DoubleEndedIterator<Item = &'a Event> + Clone + use<'a> {
        let (events, thread) = (execution.memory.events.get(self.events.clone()), self.thread);
        events.unwrap_or_default().iter().filter(move |event| event.at.thread == thread)
    }

    /// The places in modification order of its first and its last write to a location.
    fn written(&self, execution: &Execution, location: LocationId) -> Option<(usize, usize)> {
        let here = self.own_events(execution).filter(|event| event.location == Some(location));
        let mut positions =
            here.filter_map(|it| Some(execution.memory.message(it.wrote?).position));
        let first = positions.next()?;
        Some((first, positions.next_back().unwrap_or(first)))
    }

    /// Whether it has left everything that the engine can see as it found it.
    pub fn leaves_no_trace(&self, execution: &Execution) -> bool {
        let is_restored = |&(location, _): &(LocationId, u64)| {
            let value = |position| value_at(execution, location, position);
            self.written(execution, location).is_none_or(|it| value(it.0 - 1) == value(it.1))
        };
        !self.is_opaque && (!self.writes || self.watch.iter().all(is_restored))
    }

    /// Whether its updates of each location end with the value that the first of them read.
    pub fn is_undone(&self, execution: &Execution) -> bool {
        let writes = self.own_events(execution).filter(|event| event.changed);
        writes.clone().all(|write| {
            let mut here = writes.clone().filter(|other| other.location == write.location);
            let value = |id: Option<MessageId>| id.map(|id| execution.memory.message(id).value);
            let first = here.next().unwrap_or(write);
            value(first.read) == value(here.next_back().unwrap_or(first).wrote)
        })
    }

    /// The events of other threads for which it matters that a round with writes has happened.
    /// If there is none, the round can be cut out of the execution.
    pub fn witnesses<'a>(&'a self, execution: &'a Execution) -> impl Iterator<Item = EventId> + 'a {
        let position = |id: MessageId| execution.memory.message(id).position;
        let sees = move |other: &Event| {
            let (location, found) = other.location.zip(other.found)?;
            if self.is_opaque && other.changed {
                let last = self.own_events(execution).rfind(|it| it.location == Some(location))?;
                return Some(position(found) >= position(last.wrote.or(last.read)?));
            }
            let (first, last) = self.written(execution, location)?;
            let value = |position| value_at(execution, location, position);
            let is_overwritten =
                other.wrote.map(position) == Some(first - 1) && value(first - 1) != value(last);
            Some(is_overwritten || (first..last).contains(&position(found)))
        };
        let events = execution.memory.events.iter().enumerate();
        events
            .filter(move |(_, other)| other.at.thread != self.thread && sees(other) == Some(true))
            .map(|(id, _)| id)
    }
}

fn value_at(execution: &Execution, location: LocationId, position: usize) -> u64 {
    execution.memory.message(execution.memory.locations[location].order[position]).value
}
