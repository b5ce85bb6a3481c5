//! Which earlier accesses are also tried later.
//!
//! A read becomes a backtrack point only after some run below it has shown a write to its location
//! that does not depend on it, as with source sets. This loses nothing: the first write that the
//! read could have waited for also happens when the read takes the newest message instead.

use std::sync::atomic::Ordering::Relaxed;

use super::reads::{Read, Reads};
use crate::access::Access;
use crate::execution::{Execution, Picks};
use crate::model::{Event, EventId, LocationId, MessageId};
use crate::search::path::Choice;
use crate::search::policy::Request;
use crate::search::run::Run;
use crate::search::threads::{Status, ThreadState, Wait};

#[derive(Default)]
pub(in crate::search) struct Backtracking {
    pub reads: Reads,
}

impl Backtracking {
    /// The running thread may be about to write. Makes a backtrack point of each read that could
    /// wait for that, if it `is_worthwhile`.
    #[inline]
    pub fn postpone_rivals(
        &self,
        run: &mut Run,
        execution: &Execution,
        request: &Request,
        is_worthwhile: impl Fn(&Run, &Read, &Event) -> bool,
    ) {
        let porf = &execution.thread().porf;
        let mut reads = self.reads.independent_at(request.location, porf).peekable();
        let Some(deadline) = reads.peek().and_then(|_| deadline(run, execution, request)) else {
            return;
        };
        let commutes = execution.commutes(request.access);
        for read in reads.filter(|read| read.event <= deadline) {
            let event = &execution.memory.events[read.event];
            let is_rival = !event.commutes || commutes && event.order != Relaxed;
            if event.read.is_some() && is_rival && is_worthwhile(run, read, event) {
                run.add_backtrack_point(read.choice);
            }
        }
    }
}

/// The latest event before which the access could have written, if it could write at all.
fn deadline(run: &Run, execution: &Execution, request: &Request) -> Option<EventId> {
    let (memory, &Request { location, access, .. }) = (&execution.memory, request);
    let before_updater = |id: &MessageId| {
        let message = memory.message(*id);
        access.effect(message.value, false).0.map(|_| message.updater.unwrap_or(EventId::MAX))
    };
    match access {
        Access::Load(_) => None,
        Access::Exchange(_) | Access::Guarded(..) => {
            memory.visible(location, execution.view()).iter().filter_map(before_updater).max()
        }
        // Only the last share has a rival: any other could have been the last.
        _ if execution.commutes(access) => (run.threads[execution.current].oldest_wanted == 0
            && execution.sees_sum(location, access))
        .then_some(EventId::MAX),
        _ => Some(EventId::MAX),
    }
}

/// The ways to perform an access that no other run stands for.
pub(in crate::search) fn worthwhile_picks(
    run: &Run,
    execution: &Execution,
    request: &Request,
) -> Picks {
    let (thread, &Request { location, access, .. }) = (&run.threads[execution.current], request);
    // A share that was postponed is to be the last.
    if thread.oldest_wanted > 0 && !execution.sees_sum(location, access) {
        return Picks::new();
    }
    let mut picks = execution.picks(location, access, thread.oldest_wanted);
    if let Access::Exchange(cas) = access
        && thread.is_decisive
    {
        let value = |id| execution.memory.message(id).value;
        picks.retain(|pick| !pick.fails_spuriously && value(pick.message) == cas.expected);
    }
    if let Some(wanted) = thread.wanted {
        picks.retain(|pick| wanted.accepts(&execution.memory, pick.message));
    }
    picks
}

/// Whether a read must be postponed too, without any sign of a write that it could wait for: it
/// cannot take the newest message, or its run may end at a broken promise before that write shows.
pub(in crate::search) fn must_postpone(
    execution: &Execution,
    request: &Request,
    choice: &Choice,
) -> bool {
    let is_stuck = || !choice.offers(execution.memory.newest(request.location));
    let may_break = || execution.thread().has_promises() && !execution.thread().is_promising;
    request.access.reads() && (is_stuck() || may_break())
}

impl Run {
    /// Puts the running thread to sleep until `location` has a new message.
    pub fn postpone(&mut self, execution: &Execution, location: LocationId) {
        let (since, thread) = (execution.memory.next_message(), self.thread(execution));
        (thread.status, thread.oldest_wanted) = (Status::Asleep(location, since), since);
    }

    /// No thread can run. If some are held back, the run is redundant, unless they would have had to
    /// wait anyway and a timed wait can run out for them. Gives whether there were any.
    pub fn release_sleepers(&mut self, execution: &mut Execution) -> bool {
        let mut sleepers = self.threads.iter().filter(|it| it.is_held_back()).peekable();
        if sleepers.peek().is_none() {
            return false;
        }
        // In ordered time, a loop that backs off and then gives up must get there first.
        let spins_wait = !execution.settings.orders_time;
        let must_wait = |it: &ThreadState| {
            it.has_spun && spins_wait || matches!(it.wait, Wait::Blocked | Wait::Timed)
        };
        if !(sleepers.all(must_wait) && self.time_out(execution)) {
            self.abandon();
        }
        true
    }
}
