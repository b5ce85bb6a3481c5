//! The sink that leaves one thread's events in its outlet, for a check that runs beside it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Release;

use crossbeam_utils::CachePadded;
use ghostlin_checker::Link;
use ghostlin_checker::stream::{self, Open};

use super::outlet::{IDLE, Outlet, Outlets};
use crate::record::journal::{Event, Lower};

pub(super) struct Feed {
    pub outlet: Arc<CachePadded<Outlet>>,
    /// The links of the events since the thread was last idle, end to end.
    links: Vec<Link>,
    /// Where each of those events has its own, the latest last.
    spans: Vec<Range<usize>>,
    /// The length of the chunk when the thread was last idle, and after the last event.
    chunk_lens: (usize, usize),
}

#[inline(always)]
fn streamed(event: &Event, ret: u64) -> stream::Event {
    let &Event { object, name, call, tick, .. } = event;
    let (commit, external) = (event.stamp(), event.is_external());
    stream::Event { object, name, call, ret, tick, commit, external }
}

impl Feed {
    pub fn new(outlets: &Outlets) -> Self {
        Self { outlet: outlets.add(), links: Vec::new(), spans: Vec::new(), chunk_lens: (0, 0) }
    }

    /// Takes an event that returned at the time `ret`, with the sync view `sync`.
    #[inline(always)]
    pub fn write(&mut self, event: &Event, ret: u64, sync: &[u64]) {
        let own = match event.links[..] {
            [Lower::Event { number }] => self.span_of(number, event),
            _ => self.resolve_links(event),
        };
        let mut chunk = self.outlet.chunk.lock();
        chunk.push(streamed(event, ret), &event.values, &self.links[own.clone()], sync);
        self.chunk_lens.1 = chunk.len();
        self.spans.push(own);
    }

    /// The links of the event `number`, which returned inside the `upper` one.
    #[inline(always)]
    fn span_of(&self, number: u32, upper: &Event) -> Range<usize> {
        self.spans[self.spans.len() - upper.number.wrapping_sub(number) as usize].clone()
    }

    /// A link to a lower event stands for that event's own links. They claim the order that it will
    /// be given, so the upper object need not wait for it.
    #[inline(always)]
    fn resolve_links(&mut self, event: &Event) -> Range<usize> {
        let start = self.links.len();
        for &lower in &event.links {
            let (object, generation, write) = match lower {
                Lower::Event { number } => {
                    self.links.extend_from_within(self.span_of(number, event));
                    continue;
                }
                Lower::Access { location, generation, write } => (2 * location, generation, write),
                Lower::Lane { lane, generation, write } => {
                    (2 * (u64::from(event.object) << 32 | u64::from(lane)) + 1, generation, write)
                }
            };
            let link = if write {
                Link::write(object, generation)
            } else {
                Link::read(object, generation)
            };
            if self.links[start..].last() != Some(&link) {
                self.links.push(link);
            }
        }
        start..self.links.len()
    }

    /// Says that no operation is open. The thread may have to wait here for the checker.
    #[inline(always)]
    pub fn rest(&mut self, outlets: &Outlets) {
        // Release: the checker that sees this finds the events in the chunk.
        self.outlet.since.store(IDLE, Release);
        self.links.clear();
        self.spans.clear();
        let (before, len) = self.chunk_lens;
        self.chunk_lens.0 = len;
        outlets.pace(&self.outlet, before, len);
    }

    /// Says in which `open` operations `thread` sleeps, or that it is awake.
    pub fn set_asleep_in(&self, thread: usize, open: Option<&[Event]>) {
        let pending = |event: &Event| Open {
            thread,
            event: stream::Event { commit: None, external: false, ..streamed(event, event.call) },
            args: event.values.unpacked(),
        };
        let open = open.map(|open| open.iter().map(pending).collect());
        *self.outlet.asleep_in.lock() = open;
    }
}
