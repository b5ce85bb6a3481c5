//! Turns the threads' journals into one object's history.

use ghostlin_checker::{Error, History, Link, Operation};
use smallvec::{SmallVec, smallvec};

use super::Object;
use super::journal::{Event, Journal, Lower, Point, slice};
use crate::engine::state::{Execution, Memory};

/// An event: its thread, and its index in that thread's journal.
pub(super) type EventRef = (u32, u32);

/// Links name lanes, lower objects and locations in one space.
const KINDS_OF_LINK: u64 = 3;

type PerThread<T> = SmallVec<[T; 8]>;

/// Everything that a run has recorded.
pub(crate) struct Recording<'a> {
    pub(super) objects: &'a [Object],
    pub(super) journals: &'a [Journal],
    origin: Origin<'a>,
}

enum Origin<'a> {
    /// Stamps and generations are final, and there is real time.
    RealThreads { has_views: bool },
    /// Stamps are events and generations are messages. The first thread is listed last, so that
    /// a scenario's threads keep their numbers.
    Explored { memory: &'a Memory, stamps: Option<Vec<u64>> },
}

impl<'a> Recording<'a> {
    pub fn of_real_threads(objects: &'a [Object], journals: &'a [Journal]) -> Self {
        let has_views = journals.iter().any(|journal| journal.has_views);
        Self { objects, journals, origin: Origin::RealThreads { has_views } }
    }

    pub fn of_execution(execution: &'a Execution) -> Self {
        let Execution { memory, objects, journals, threads, .. } = execution;
        let stamps = (memory.has_seq_cst && memory.has_stale).then(|| {
            let mut stamps = vec![0; memory.events.len()];
            (0..)
                .zip(memory.sequence(threads.len()))
                .for_each(|(stamp, event)| stamps[event] = stamp);
            stamps
        });
        Self {
            objects,
            journals: &journals[..threads.len()],
            origin: Origin::Explored { memory, stamps },
        }
    }

    pub(super) fn event(&self, (thread, index): EventRef) -> &'a Event {
        &self.journals[thread as usize].events[index as usize]
    }

    /// Each object's events, in the order of their returns.
    pub(super) fn events_by_object(&self) -> Vec<Vec<EventRef>> {
        let mut by_object = vec![Vec::new(); self.objects.len()];
        let mut next: PerThread<usize> = smallvec![0; self.journals.len()];
        loop {
            let heads = self.journals.iter().zip(&next).enumerate();
            let heads = heads.filter_map(|(thread, (journal, &index))| {
                Some((journal.events.get(index)?, thread))
            });
            let Some((event, thread)) = heads.min_by_key(|(event, _)| event.end.time) else {
                return by_object;
            };
            by_object[event.object as usize].push((thread as u32, next[thread] as u32));
            next[thread] += 1;
        }
    }

    fn column(&self, thread: usize) -> usize {
        match self.origin {
            Origin::RealThreads { .. } => thread,
            Origin::Explored { .. } => thread.checked_sub(1).unwrap_or(self.journals.len() - 1),
        }
    }

    fn clock(&self, thread: usize, point: &Point) -> &[u32] {
        slice(&self.journals[thread].clocks, &point.clock)
    }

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
            (Lower::Event(index), _) => {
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

    /// The history of `events`. `seat` gives a lower event's generation, and whether it wrote it.
    pub(super) fn history(
        &self,
        object: usize,
        events: &[EventRef],
        seat: impl Fn(EventRef) -> Option<(u32, bool)>,
    ) -> Result<History, Error> {
        let Object { model, parameters } = &self.objects[object];
        let mut history = History::new(model);
        parameters.iter().for_each(|&(name, value)| history.set_parameter(name, value.into()));

        // When each thread called and returned, by its own clock.
        let threads = self.journals.len();
        let mut own_times: PerThread<SmallVec<[[u32; 2]; 4]>> = smallvec![SmallVec::new(); threads];
        for &at @ (thread, _) in events {
            let (event, thread) = (self.event(at), thread as usize);
            own_times[thread]
                .push([&event.call, &event.end].map(|point| self.clock(thread, point)[thread]));
        }

        // A thread's views only grow, so each is counted on from its last.
        let mut views: SmallVec<[u32; 64]> = smallvec![0; 2 * threads * threads];
        let mut links = SmallVec::<[Link; 4]>::new();
        for &at @ (thread, _) in events {
            let (event, journal) = (self.event(at), &self.journals[thread as usize]);
            let (after, sync) =
                views[2 * threads * thread as usize..][..2 * threads].split_at_mut(threads);
            for (view, point, other_end) in
                [(&mut *after, &event.call, 1), (&mut *sync, &event.end, 0)]
            {
                for (other, &seen) in self.clock(thread as usize, point).iter().enumerate() {
                    let count = &mut view[self.column(other)];
                    let later = &own_times[other][*count as usize..];
                    *count +=
                        later.iter().take_while(|times| times[other_end] <= seen).count() as u32;
                }
            }
            links.clear();
            let lowers = slice(&journal.links, &event.links).iter();
            links.extend(lowers.filter_map(|&lower| self.link(thread, lower, &seat)));

            let args = slice(&journal.values, &event.args);
            let mut operation = Operation::new(self.column(thread as usize), event.name, args)
                .returning(event.result.clone())
                .external(event.external)
                .links(&links);
            if let Origin::RealThreads { .. } = self.origin {
                operation = operation.times(event.call.time, event.end.time);
            }
            if !matches!(self.origin, Origin::RealThreads { has_views: false }) {
                operation = operation.after(after).sync(sync);
            }
            if let Some(stamp) = event.commit {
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
