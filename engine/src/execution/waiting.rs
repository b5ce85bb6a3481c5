//! Waking the threads that wait for a change, and what to do when no thread can run.

use super::Execution;
use super::thread::{Status, Thread, Wait, Watch};
use crate::fault::{Fault, FaultKind};
use crate::limit::Limit;
use crate::model::MAX_TIME;
use crate::site::{Source, place};

/// How many more rounds a loop gets, alone, to show that it ends by itself.
pub(crate) const PATIENCE: u32 = 128;

/// A point at which every thread was waiting.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stall {
    events: usize,
    rounds: u32,
}

impl Execution {
    pub fn is_outdated(&self, watch: &Watch) -> bool {
        watch.iter().any(|&(location, value)| self.memory.newest_value(location) != value)
    }

    /// Whether every thread has been found waiting, and none has done anything new since.
    pub(crate) fn is_stalled(&self) -> bool {
        self.stall.is_some()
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

    /// Lets time pass until a timed wait ends. Gives whether there was one.
    pub(crate) fn time_out(&mut self) -> bool {
        let is_timed = |thread: &&mut Thread| thread.wait == Wait::Timed;
        // The one that has done least, so that each gets its turn.
        let Some(thread) =
            self.threads.iter_mut().filter(is_timed).min_by_key(|thread| thread.accesses)
        else {
            return false;
        };
        (thread.wait, thread.status) = (Wait::TimedOut, Status::Runnable);
        self.timeouts += 1;
        true
    }

    /// No thread can run. Wakes some, or finds a fault.
    pub fn resolve_stall(&mut self) {
        if self.time_out() {
            return;
        }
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

        let has_time = self
            .threads
            .iter()
            .enumerate()
            .all(|(thread, it)| it.causes[thread] < MAX_TIME / 4 * 3);
        let stall = self.stall.get_or_insert(Stall { events: self.memory.events.len(), rounds: 0 });
        stall.rounds += 1;
        let loops = |thread: &Thread| {
            matches!(thread.status, Status::Spinning(..)) && thread.wait != Wait::Blocked
        };
        if stall.rounds <= PATIENCE && has_time && self.threads.iter().any(loops) {
            let spinners = self.threads.iter_mut().filter(|thread| loops(thread));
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
            None if self.threads.iter().any(|thread| loops(thread) && thread.wait == Wait::Writing) => Fault::new(
                FaultKind::Livelock,
                format!("every unfinished thread waits, at {places}, and what they write lets none go on"),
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
