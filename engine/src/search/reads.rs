//! A run's accesses that could have come later, by location.

use std::iter::successors;

use crate::model::{EventId, LocationId, Time};

/// A read that could be deferred. Where threads take turns, so could a write.
#[derive(Clone, Copy)]
pub(super) struct Read {
    pub location: LocationId,
    pub event: EventId,
    /// The position of its choice in the path.
    pub choice: usize,
    pub took_newest: bool,
    /// Whether the bound on turns has room for that.
    pub may_wait: bool,
    /// Under a bound: when its thread could last have lost the processor for nothing.
    pub last_chance: Time,
}

#[derive(Default)]
pub(super) struct Reads {
    /// Each, with the one before it at its location that may wait.
    all: Vec<(Read, Option<u32>)>,
    /// By location: the last that may wait.
    latest: Vec<Option<u32>>,
}

impl Reads {
    pub fn clear(&mut self) {
        self.all.clear();
        self.latest.fill(None);
    }

    #[inline]
    pub fn push(&mut self, read: Read) {
        let mut previous = None;
        if read.may_wait {
            if self.latest.len() <= read.location {
                self.latest.resize(read.location + 1, None);
            }
            previous = self.latest[read.location].replace(self.all.len() as u32);
        }
        self.all.push((read, previous));
    }

    pub fn last(&self) -> Option<Read> {
        self.all.last().map(|&(read, _)| read)
    }

    pub fn of_event(&self, event: EventId) -> Option<Read> {
        self.all.iter().map(|&(read, _)| read).find(|read| read.event == event)
    }

    /// Those that may wait at `location`, the latest first.
    #[inline]
    pub fn waiting_at(&self, location: LocationId) -> impl Iterator<Item = &Read> {
        let entry = |index: Option<u32>| index.map(|index| &self.all[index as usize]);
        let latest = self.latest.get(location).copied().flatten();
        successors(entry(latest), move |(_, previous)| entry(*previous)).map(|(read, _)| read)
    }
}
