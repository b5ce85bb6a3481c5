//! The sink that keeps all of one thread's events.

use super::tape::{Span, Tape};
use crate::record::journal::{Event, Lower, Mark};

/// A call or a return, with its clock in `Archive::clocks`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub clock: Span,
    pub time: u64,
}

#[derive(Debug)]
pub(super) struct Archived {
    pub object: u32,
    pub name: &'static str,
    /// Its arguments and then its result, packed.
    pub values: Span,
    pub call: Point,
    pub end: Point,
    stamp: u64,
    committed: bool,
    pub external: bool,
    pub links: Span,
}

impl Archived {
    #[inline]
    pub fn commit(&self) -> Option<u64> {
        self.committed.then_some(self.stamp)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Archive {
    /// By their numbers.
    pub(super) events: Tape<Archived>,
    pub(super) values: Tape<u64>,
    pub(super) clocks: Tape<u32>,
    pub(super) links: Tape<Lower>,
}

impl Archive {
    pub fn clear(&mut self) {
        self.events.clear();
        self.values.clear();
        self.clocks.clear();
        self.links.clear();
    }

    #[inline(never)]
    pub(in crate::record) fn write(&mut self, event: &Event, end: Mark) {
        self.events.push(Archived {
            object: event.object,
            name: event.name,
            values: self.values.push_all(event.values.words()),
            call: Point { clock: self.clocks.push_all(&event.call_clock), time: event.call },
            end: Point { clock: self.clocks.push_all(end.clock), time: end.time },
            stamp: event.stamp().unwrap_or(0),
            committed: event.stamp().is_some(),
            external: event.is_external(),
            links: self.links.push_all(&event.links),
        });
    }
}
