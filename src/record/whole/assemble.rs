//! Turns the threads' archives into one object's history.

use ghostlin_checker::stream::Unpacker;
use ghostlin_checker::{Error, History, Link, Operation};
use ghostlin_engine::{Keep, Memory};
use ghostlin_hooks::guest::Numbering;
use smallvec::{SmallVec, smallvec};

use super::archive::{Archive, Archived, Point};
use super::view_counter::ViewCounter;
use crate::record::journal::{Journal, Lower};
use crate::record::object::Object;

/// An event: its thread, and its index in that thread's archive.
pub(super) type EventRef = (u32, u32);

/// Links name lanes, lower objects and locations in one space.
const KINDS_OF_LINK: u64 = 3;

type PerThread<T> = SmallVec<[T; 8]>;

/// Everything that a run has recorded.
pub(crate) struct Recording<'a> {
    pub(super) objects: &'a [Object],
    pub(super) journals: &'a [Journal],
    pub(super) archives: &'a [Archive],
    origin: Origin<'a>,
}

enum Origin<'a> {
    /// Stamps and generations are final, and there is real time.
    RealThreads { has_views: bool },
    /// Stamps are events and generations are messages. Without a scenario's numbering, the first
    /// thread is listed last.
    Explored { memory: &'a Memory, stamps: Option<Vec<u64>>, numbering: Option<&'a Numbering> },
}

impl<'a> Recording<'a> {
    pub fn of_real_threads(
        objects: &'a [Object],
        journals: &'a [Journal],
        archives: &'a [Archive],
    ) -> Self {
        let has_views = journals.iter().any(|journal| journal.has_views);
        Self { objects, journals, archives, origin: Origin::RealThreads { has_views } }
    }

    pub fn of_execution(
        objects: &'a [Object],
        journals: &'a [Journal],
        archives: &'a [Archive],
        memory: &'a Memory,
        numbering: Option<&'a Numbering>,
    ) -> Self {
        let stamps = (memory.has_seq_cst && memory.has_stale).then(|| {
            let mut stamps = vec![0; memory.events.len()];
            (0..)
                .zip(memory.sequence(journals.len(), Keep::SeqCstOrder))
                .for_each(|(stamp, event)| stamps[event] = stamp);
            stamps
        });
        Self { objects, journals, archives, origin: Origin::Explored { memory, stamps, numbering } }
    }

    #[inline]
    pub(super) fn event(&self, (thread, index): EventRef) -> &'a Archived {
        &self.archives[thread as usize].events[index as usize]
    }

    /// Each object's events, in the order of their returns.
    pub(super) fn events_by_object(&self) -> Vec<Vec<EventRef>> {
        let mut by_object = vec![Vec::new(); self.objects.len()];
        let head = |thread: usize, index: usize| {
            self.archives[thread].events.get(index).map(|event| (event.end.time, thread, index))
        };
        let mut heads: PerThread<_> = (0..self.archives.len()).filter_map(|t| head(t, 0)).collect();
        heads.sort_unstable();
        let mut heads = &mut *heads;
        while let Some(&(_, thread, index)) = heads.first() {
            let at = (thread as u32, index as u32);
            by_object[self.event(at).object as usize].push(at);
            let Some(next) = head(thread, index + 1) else {
                heads = &mut heads[1..];
                continue;
            };
            let mut place = 0;
            while let Some(&earlier) = heads.get(place + 1).filter(|&&other| other < next) {
                heads[place] = earlier;
                place += 1;
            }
            heads[place] = next;
        }
        by_object
    }

    #[inline]
    fn column(&self, thread: usize) -> usize {
        match self.origin {
            Origin::RealThreads { .. } => thread,
            Origin::Explored { numbering: Some(numbering), .. } => numbering.of(thread),
            Origin::Explored { .. } => thread.checked_sub(1).unwrap_or(self.archives.len() - 1),
        }
    }

    #[inline]
    fn clock(&self, thread: usize, point: &Point) -> &[u32] {
        self.archives[thread].clocks.slice(point.clock)
    }

    #[inline]
    fn link(
        &self,
        thread: u32,
        lower: Lower,
        seat: impl Fn(EventRef) -> Option<(u32, bool)>,
    ) -> Option<Link> {
        let (object, generation, write) = match (lower, &self.origin) {
            (Lower::Lane { lane, generation, write }, _) => {
                (KINDS_OF_LINK * u64::from(lane), generation, write)
            }
            (Lower::Event { number: index }, _) => {
                let (generation, write) = seat((thread, index))?;
                (
                    KINDS_OF_LINK * u64::from(self.event((thread, index)).object) + 1,
                    generation.into(),
                    write,
                )
            }
            (Lower::Access { location, generation, write }, origin) => {
                let generation = match origin {
                    Origin::RealThreads { .. } => generation,
                    Origin::Explored { memory, .. } => {
                        memory.message(generation as u32).position as u64
                    }
                };
                (KINDS_OF_LINK * location + 2, generation, write)
            }
        };
        Some(if write { Link::write(object, generation) } else { Link::read(object, generation) })
    }

    /// Counters of the calls among `events`, and of the returns.
    fn counters(&self, events: &[EventRef]) -> (ViewCounter, ViewCounter) {
        let mut counts: PerThread<u32> = smallvec![0; self.archives.len()];
        events.iter().for_each(|&(thread, _)| counts[thread as usize] += 1);
        let (mut calls, mut returns) = (ViewCounter::new(&counts), ViewCounter::new(&counts));
        counts.fill(0);
        for &at @ (thread, _) in events {
            let (event, thread) = (self.event(at), thread as usize);
            calls.set(thread, counts[thread], self.clock(thread, &event.call)[thread]);
            returns.set(thread, counts[thread], self.clock(thread, &event.end)[thread]);
            counts[thread] += 1;
        }
        (calls, returns)
    }

    /// The history of `events`. `seat` gives a lower event's generation, and whether it wrote it.
    pub(super) fn history(
        &self,
        object: usize,
        events: &[EventRef],
        seat: impl Fn(EventRef) -> Option<(u32, bool)>,
    ) -> Result<History, Error> {
        let mut history = self.objects[object].empty_history();
        history.reserve(events.len());

        let (mut calls, mut returns) = self.counters(events);
        let (mut links, mut unpacker) = (SmallVec::<[Link; 4]>::new(), Unpacker::default());
        for &at @ (thread, _) in events {
            let (event, archive) = (self.event(at), &self.archives[thread as usize]);
            links.clear();
            for &lower in archive.links.slice(event.links) {
                self.link(thread, lower, &seat).into_iter().for_each(|link| links.push(link));
            }

            let (thread, values) =
                (thread as usize, unpacker.unpack(archive.values.slice(event.values)));
            let (result, args) = values.split_last().expect("an event has a result");
            let mut operation = Operation::new(self.column(thread), event.name, args)
                .returning(result.clone())
                .external(event.external)
                .links(&links);
            if let Origin::RealThreads { .. } = self.origin {
                operation = operation.times(event.call.time, event.end.time);
            }
            if !matches!(self.origin, Origin::RealThreads { has_views: false }) {
                let column = |thread| self.column(thread);
                operation = operation
                    .after(returns.view(thread, self.clock(thread, &event.call), column))
                    .sync(calls.view(thread, self.clock(thread, &event.end), column));
            }
            if let Some(stamp) = event.commit() {
                operation = operation.commit(match &self.origin {
                    Origin::Explored { stamps: Some(stamps), .. } => stamps[stamp as usize],
                    _ => stamp,
                });
            }
            history.push(operation)?;
        }
        Ok(history)
    }
}
