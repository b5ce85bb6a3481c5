//! Which earlier accesses are also tried later.
//!
//! A deferral is tried only after some run below it has shown a write to that location which does
//! not depend on the read, as with source sets. This loses nothing: the first write that the read
//! could have waited for also happens when the read takes the newest message instead.

use std::sync::atomic::Ordering::Relaxed;

use super::state::Search;
use crate::access::Access;
use crate::execution::Execution;
use crate::model::{EventId, LocationId, MessageId};
use crate::settings::Strategy;

impl Search {
    /// The running thread may be about to write. Asks to defer each read that could wait for it.
    pub(super) fn defer_independent_reads(
        &mut self,
        execution: &Execution,
        location: LocationId,
        access: &Access,
    ) {
        let (memory, thread) = (&execution.memory, execution.thread());
        let mut reads = self.run.reads.independent_at(location, &thread.causes).peekable();
        if reads.peek().is_none() {
            return;
        }
        let commutes = execution.commutes(access);
        let before_updater = |id: &MessageId| {
            let message = memory.message(*id);
            access.effect(message.value, false).0.map(|_| message.updater.unwrap_or(EventId::MAX))
        };
        // The latest event before which this access could have written.
        let deadline = match access {
            Access::Load(_) => None,
            Access::Exchange(_) | Access::Guarded(..) => {
                memory.visible(location, execution.view()).iter().filter_map(before_updater).max()
            }
            // Only the last share has a rival: any other could have been the last.
            Access::Leave
                if commutes
                    && thread.oldest_wanted == 0
                    && Access::is_last_share(memory.newest_value(location)) =>
            {
                Some(EventId::MAX)
            }
            _ if commutes => None,
            _ => Some(EventId::MAX),
        };
        let Some(deadline) = deadline else { return };
        for read in reads {
            let event = &memory.events[read.event];
            debug_assert_eq!(event.at, read.at);
            if read.event > deadline || event.read.is_none() {
                continue;
            }
            let is_rival = !event.commutes || commutes && event.order != Relaxed;
            let is_affordable = || match self.strategy {
                Strategy::Preemptions(bound) => {
                    self.preemptions.can_wait(execution, access, event, read.last_chance, bound)
                }
                _ => true,
            };
            if is_rival && !self.symmetry.must_follow(execution, read.event) && is_affordable() {
                self.tasks.extend(self.path.want_deferral(read.choice));
            }
        }
    }

    /// Where threads take turns: asks to defer each write that this access would be late to pass over.
    pub(super) fn defer_overwrites(
        &mut self,
        execution: &Execution,
        location: LocationId,
        access: &Access,
    ) {
        let Some(turns) = &self.turns else { return };
        for write in self.run.reads.independent_at(location, &execution.thread().causes) {
            let event = &execution.memory.events[write.event];
            if event.wrote.is_some()
                && event.found.is_some_and(|old| turns.insists(execution, location, access, old))
            {
                self.tasks.extend(self.path.want_deferral(write.choice));
            }
        }
    }
}
