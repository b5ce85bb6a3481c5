//! Waiting loops: telling a fruitless round, and what to do when no thread can run.

use smallvec::SmallVec;

use super::{Execution, Status};
use crate::fault::{Fault, FaultKind};
use crate::limit::Limit;
use crate::model::{Event, EventId, FailedExchange, LocationId};
use crate::site::{Source, place};

/// The locations that a fruitless round read, with the values that it found.
pub type Watch = SmallVec<[(LocationId, u64); 4]>;

/// How many more rounds a loop gets, alone, to show that it ends by itself.
const PATIENCE: u32 = 100;

/// A point at which every thread was waiting.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stall {
    events: usize,
    rounds: u32,
}

impl Execution {
    fn own_events(
        &self,
        range: impl std::slice::SliceIndex<[Event], Output = [Event]>,
    ) -> impl DoubleEndedIterator<Item = &Event> + Clone {
        self.memory.events[range].iter().filter(|event| event.at.thread == self.current)
    }

    fn observation(&self, event: &Event) -> Option<(LocationId, u64)> {
        Some((event.location?, self.memory.message(event.read?).value))
    }

    /// What this thread has read since `start`, if it has changed nothing.
    pub fn fruitless_round(&self, start: EventId) -> Option<Watch> {
        let round = self.own_events(start..);
        let acted = |event: &Event| event.changed || event.failed == Some(FailedExchange::Spurious);
        let watch: Watch = round.clone().filter_map(|event| self.observation(event)).collect();
        (!watch.is_empty() && !round.clone().any(acted)).then_some(watch)
    }

    /// A bare hint does not say where its loop began. A round counts as fruitless only if it
    /// repeats what the thread saw just before.
    pub fn repeated_round(&mut self) -> Option<Watch> {
        let now = self.memory.events.len();
        let start = std::mem::replace(&mut self.thread_mut().last_hint, now);
        let watch = self.fruitless_round(start)?;
        let earlier = self.own_events(..start).rev().take_while(|event| !event.changed);
        let earlier = earlier.filter_map(|event| self.observation(event)).take(watch.len());
        earlier.eq(watch.iter().rev().copied()).then_some(watch)
    }

    /// Whether this thread's last access was a plain read that passed over the newest message.
    pub fn last_read_is_stale(&self) -> bool {
        let last = self.own_events(..).rfind(|event| event.location.is_some());
        last.is_some_and(|event| {
            event.wrote.is_none() && event.read != event.location.map(|at| self.memory.newest(at))
        })
    }

    pub fn is_outdated(&self, watch: &Watch) -> bool {
        watch.iter().any(|&(location, value)| self.memory.newest_value(location) != value)
    }

    /// Whether its fault is that every unfinished thread waits, with none suspended.
    pub(crate) fn is_at_standstill(&self) -> bool {
        let waits = |fault: &Fault| matches!(fault.kind, FaultKind::Deadlock | FaultKind::Livelock);
        self.shown_events.is_some() && self.fault.as_ref().is_some_and(waits)
    }

    /// Makes this thread's next round read the newest values, as it would sooner or later.
    pub fn catch_up(&mut self, watch: &Watch) {
        let at = self.tick();
        for &(location, _) in watch {
            self.memory.mark_seen(self.memory.newest(location), at);
        }
    }

    /// Wakes the threads whose loops would now see something new. Gives whether there were any.
    pub fn wake_spinners(&mut self) -> bool {
        let mut woke = false;
        for index in 0..self.threads.len() {
            if matches!(&self.threads[index].status, Status::Spinning(watch, _) if self.is_outdated(watch))
            {
                self.threads[index].status = Status::Runnable;
                woke = true;
            }
        }
        woke
    }

    /// Notes that a thread has done something. After a stall, that means that a loop gave up
    /// waiting, and executions in which it does so sooner have been left out.
    pub fn progressed(&mut self) {
        if self.stall.take().is_some() {
            self.limit(Limit::SelfEndingLoop);
        }
    }

    /// No thread can run. Wakes some, or finds a fault.
    pub fn resolve_stall(&mut self) {
        let waits: Vec<Source> = (self.threads.iter())
            .filter_map(|thread| match thread.status {
                Status::Spinning(_, source) => Some(source),
                _ => None,
            })
            .collect();
        let suspended = self.threads.iter().position(|t| matches!(t.status, Status::Suspended));
        if let (Some(suspended), []) = (suspended, &waits[..]) {
            // The others have finished without it. Let it clean up.
            self.threads[suspended].status = Status::Runnable;
            self.draining = true;
            return;
        }

        let stall = self.stall.get_or_insert(Stall { events: self.memory.events.len(), rounds: 0 });
        stall.rounds += 1;
        if stall.rounds <= PATIENCE && !waits.is_empty() {
            let spinners =
                self.threads.iter_mut().filter(|t| matches!(t.status, Status::Spinning(..)));
            return spinners.for_each(|thread| thread.status = Status::Runnable);
        }

        self.shown_events = Some(stall.events);
        let mut places: Vec<_> = waits.into_iter().map(place).collect();
        places.dedup();
        let places = places.join(" and ");
        self.fail(match suspended {
            Some(_) => Fault::new(
                FaultKind::Blocked,
                format!("while one thread is suspended, another waits for ever at {places}"),
            ),
            None if places.is_empty() => {
                Fault::new(FaultKind::Deadlock, "the threads wait to join each other")
            }
            None => Fault::new(
                FaultKind::Deadlock,
                format!("every unfinished thread waits, at {places}, and none is left to write"),
            ),
        });
    }
}
