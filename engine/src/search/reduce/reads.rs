//! A run's accesses that could have come later, by location.

use std::iter::successors;

use crate::execution::Execution;
use crate::in_place::push_with;
use crate::model::{Clock, EventId, LocationId, Moment, Pick, Time};
use crate::search::policy::Request;

/// A read that could be postponed. Where threads take turns, so could a write.
#[derive(Clone, Copy)]
pub(in crate::search) struct Read {
    pub location: LocationId,
    pub event: EventId,
    pub at: Moment,
    /// The position in the path at which it can be postponed: that of its own choice, or of its gate.
    pub choice: usize,
    /// Whether it is in the opening block of a thread that is symmetric with others.
    pub is_opening: bool,
    pub took_newest: bool,
    /// Under a bound: when its thread could last have lost the processor for nothing.
    pub last_chance: Time,
}

impl Read {
    /// The access that is about to take `pick`, by the choice at position `choice`.
    #[inline(always)]
    pub fn of(execution: &Execution, request: &Request, pick: Pick, choice: usize) -> Self {
        Self {
            location: request.location,
            event: execution.memory.events.len(),
            at: execution.next_moment(),
            choice,
            is_opening: false,
            took_newest: pick.message == execution.memory.newest(request.location),
            last_chance: 0,
        }
    }
}

struct Waiting {
    read: Read,
    /// The one before it at its location.
    previous: Option<u32>,
    /// Covers it, and all before it at its location.
    so_far: Clock,
}

#[derive(Default)]
pub(in crate::search) struct Reads {
    /// Those that the bound, if any, has room to postpone.
    waiting: Vec<Waiting>,
    /// By location: the last of those.
    latest: Vec<Option<u32>>,
    /// The latest access that was a choice, whether or not it may wait.
    pub last_chosen: Option<EventId>,
}

impl Reads {
    pub fn clear(&mut self) {
        self.waiting.clear();
        self.latest.fill(None);
        self.last_chosen = None;
    }

    #[inline(always)]
    pub fn push(&mut self, read: Read) {
        if self.latest.len() <= read.location {
            self.latest.resize(read.location + 1, None);
        }
        let previous = self.latest[read.location].replace(self.waiting.len() as u32);
        let mut so_far =
            previous.map_or_else(Clock::default, |it| self.waiting[it as usize].so_far);
        so_far.reach(read.at);
        self.last_chosen = Some(read.event);
        push_with(&mut self.waiting, move || Waiting { read, previous, so_far });
    }

    /// Forgets those whose events have been taken back.
    pub fn forget_undone(&mut self, execution: &Execution) {
        let events = execution.memory.events.len();
        while let Some(waiting) = self.waiting.pop_if(|it| it.read.event >= events) {
            self.latest[waiting.read.location] = waiting.previous;
        }
        self.last_chosen = self.waiting.last().map(|it| it.read.event);
    }

    pub fn of_event(&self, event: EventId) -> Option<Read> {
        self.waiting.iter().rev().map(|it| it.read).find(|read| read.event == event)
    }

    /// Those that may wait at `location` and are not in the prefix `porf`, the latest first.
    #[inline]
    pub fn independent_at(
        &self,
        location: LocationId,
        porf: &Clock,
    ) -> impl Iterator<Item = &Read> {
        let entry = |index: Option<u32>| index.map(|index| &self.waiting[index as usize]);
        let latest = self.latest.get(location).copied().flatten();
        successors(entry(latest), move |waiting| entry(waiting.previous))
            .take_while(|waiting| !porf.covers_all(&waiting.so_far))
            .map(|waiting| &waiting.read)
            .filter(|read| !porf.covers(read.at))
    }
}
