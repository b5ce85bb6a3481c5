//! Accesses that a thread has made early, and must still come to.

use std::sync::atomic::Ordering::Relaxed;

use super::{Effect, Execution, Thread, Verb};
use crate::access::Access;
use crate::fault::{Fault, FaultKind};
use crate::model::{EventId, LocationId, Moment};
use crate::site::Source;

impl Execution {
    /// Whether a promise has yet to be kept. If the run ends so, it is no execution of the program.
    pub(crate) fn has_promises(&self) -> bool {
        self.threads.iter().any(Thread::has_promises)
    }

    /// The running thread's last access was made early.
    pub(crate) fn promise_last_access(&mut self) {
        let id = self.memory.events.len() - 1;
        self.memory.events[id].is_early = true;
        self.memory.has_stale = true;
        self.thread_mut().promises.push(id);
    }

    /// Gives the running thread's first early write since the event `first`. Without one, its early
    /// loads bind it to nothing.
    pub(crate) fn finish_promising(&mut self, first: EventId) -> Option<Moment> {
        let (events, thread) = (&self.memory.events, &mut self.threads[self.current]);
        let mut made = thread.promises.iter().filter(|&&id| id >= first).map(|&id| &events[id]);
        let write = made.find(|event| event.wrote.is_some()).map(|event| event.at);
        thread.promises.retain(|&id| id < first || write.is_some());
        thread.is_promising = false;
        write
    }

    /// The running thread takes a step that no promise may pass. That halts the run, if it has any.
    #[inline]
    pub(crate) fn break_promises(&mut self) {
        if !self.thread().promises.is_empty() {
            self.fail(Fault::new(FaultKind::Panic, "a promise is broken"));
        }
    }

    /// If the running thread has made an access to this location early, it must be this one. Gives
    /// the value that it found then, and whether it wrote.
    pub(crate) fn keep_promise(
        &mut self,
        location: LocationId,
        address: usize,
        access: &Access,
        source: Source,
    ) -> Option<(u64, bool)> {
        let (memory, promises) = (&self.memory, &self.thread().promises);
        let index = promises.iter().position(|&id| memory.events[id].location == Some(location))?;
        let (id, event) = (promises[index], memory.events[promises[index]]);
        let old = memory.message(event.found?).value;
        let new = event.wrote.map(|id| memory.message(id).value);
        let is_kept = access.effect(old, false) == (new, event.order)
            && access.reads() == event.read.is_some()
            && !access.waits_on(old)
            && !self.commutes(access)
            // What was made before an acquiring access must come before it in the program too.
            && (event.order == Relaxed || index == 0);
        if !is_kept {
            self.break_promises();
            return None;
        }

        let at = self.record(memory.locations[location].shadow, address, Verb::Atomic, source);
        self.effects.push((self.current, Effect::Other));
        let (event, thread) = (&mut self.memory.events[id], &mut self.threads[self.current]);
        (event.source, event.label, event.after[at.thread]) = (source, thread.label, at.time);
        thread.promises.remove(index);
        thread.last_access = Some(id);
        Some((old, new.is_some()))
    }
}
