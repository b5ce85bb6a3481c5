//! A run's accesses that could have come later, by location.

use std::iter::successors;

use crate::execution::Execution;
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
    /// Whether the bound on turns has room for that.
    pub may_wait: bool,
    /// Under a bound: when its thread could last have lost the processor for nothing.
    pub last_chance: Time,
}

impl Read {
    /// The access that is about to take `pick`, by the choice at position `choice`.
    #[inline]
    pub fn of(execution: &Execution, request: &Request, pick: Pick, choice: usize) -> Self {
        Self {
            location: request.location,
            event: execution.memory.events.len(),
            at: execution.next_moment(),
            choice,
            is_opening: false,
            took_newest: pick.message == execution.memory.newest(request.location),
            may_wait: true,
            last_chance: 0,
        }
    }
}

/// A read that may wait.
struct Waiting {
    /// Its index among all reads.
    read: u32,
    /// The one before it at its location.
    previous: Option<u32>,
    /// Covers it, and all before it at its location.
    so_far: Clock,
}

#[derive(Default)]
pub(in crate::search) struct Reads {
    all: Vec<Read>,
    waiting: Vec<Waiting>,
    /// By location: the last that may wait.
    latest: Vec<Option<u32>>,
}

impl Reads {
    pub fn clear(&mut self) {
        self.all.clear();
        self.waiting.clear();
        self.latest.fill(None);
    }

    #[inline(always)]
    pub fn push(&mut self, read: Read) {
        if read.may_wait {
            if self.latest.len() <= read.location {
                self.latest.resize(read.location + 1, None);
            }
            let previous = self.latest[read.location].replace(self.waiting.len() as u32);
            let mut so_far =
                previous.map_or_else(Clock::default, |index| self.waiting[index as usize].so_far);
            so_far.reach(read.at);
            self.waiting.push(Waiting { read: self.all.len() as u32, previous, so_far });
        }
        self.all.push(read);
    }

    /// Forgets those whose events have been taken back.
    pub fn forget_undone(&mut self, execution: &Execution) {
        while let Some(read) = self.all.pop_if(|read| read.event >= execution.memory.events.len()) {
            if let Some(waiting) = self.waiting.pop_if(|_| read.may_wait) {
                self.latest[read.location] = waiting.previous;
            }
        }
    }

    pub fn last(&self) -> Option<Read> {
        self.all.last().copied()
    }

    pub fn of_event(&self, event: EventId) -> Option<Read> {
        self.all.iter().find(|read| read.event == event).copied()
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
            .map(|waiting| &self.all[waiting.read as usize])
            .filter(|read| !porf.covers(read.at))
    }
}
