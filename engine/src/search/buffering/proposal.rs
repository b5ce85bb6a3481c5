//! Finds the reads that could have taken a write which depends on them, and plans for that.

use std::ops::Range;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use smallvec::SmallVec;

use super::plan::{EarlyAccess, Plan, Target, Value};
use super::{MOST_LEAKS, MOST_PASSED};
use crate::access::Access;
use crate::execution::Execution;
use crate::limit::Limit;
use crate::model::{Event, EventId, MessageId, Pick};
use crate::search::policy::Request;
use crate::search::reduce::Read;
use crate::search::run::Run;

/// Where 64-bit systems keep their heaps and stacks.
const ADDRESSES: Range<u64> = 1 << 40..1 << 48;

impl Run {
    /// The running thread is about to take `pick`, by the choice that has just been made.
    #[inline]
    pub fn note_passable(&mut self, execution: &Execution, request: &Request, pick: Pick) {
        let found = execution.memory.message(pick.message).value;
        if request.access.reads()
            && may_be_passed(request.access.effect(found, pick.fails_spuriously).1)
            && !execution.commutes(request.access)
            && !execution.thread().is_promising
        {
            self.passable.push(Read::of(execution, request, pick, self.path.position() - 1));
        }
    }

    /// The running thread may be about to write. Adds a plan to each read that could wait for that.
    pub fn propose_plans(&mut self, execution: &mut Execution, request: &Request) {
        let (view, porf) = (*execution.view(), execution.thread().porf);
        if matches!(request.access, Access::Load(_)) || view.covers_all(&porf) {
            return;
        }
        for read in self.passable.independent_at(request.location, &view) {
            let early = porf.covers(read.at).then(|| early_events(execution, read));
            let Some(early) = early.flatten() else { continue };
            if self.leaked_runs >= MOST_LEAKS {
                return execution.limit(Limit::VoidRuns);
            }
            match early.iter().map(|event| describe(execution, read, event)).collect() {
                Some(accesses) => {
                    self.tasks.extend(self.path.add_plan(read.choice, Plan(accesses)))
                }
                None => execution.limit(Limit::UnnamedPromise),
            }
        }
    }
}

/// The accesses that must pass `read`, for the running thread to do the same without depending on
/// it. `None` if one of them may not.
fn early_events(execution: &Execution, read: &Read) -> Option<Vec<Event>> {
    let (memory, reader, porf) = (&execution.memory, read.at.thread, &execution.thread().porf);
    let late = &memory.events[read.event];
    let writer = |event: &Event| memory.message(event.read?).writer;
    let is_own = |id: EventId| memory.events[id].at.thread == reader;
    let carriers: SmallVec<[EventId; 4]> = (memory.events[read.event..].iter())
        .filter(|it| it.at.thread != reader && !it.commutes && porf.covers(it.at))
        .filter_map(writer)
        .filter(|&id| id >= read.event && is_own(id))
        .collect();
    let last = *carriers.iter().max()?;
    if carriers.contains(&read.event) || memory.events[last].at.time - read.at.time > MOST_PASSED {
        return None;
    }

    let mut early: Vec<Event> = Vec::new();
    for id in (read.event + 1..=last).rev().filter(|&id| is_own(id)) {
        let event = &memory.events[id];
        // What justified that promise must have been there before this read too.
        if event.is_early && !(read.event..id).all(is_own) {
            return None;
        }
        // A write may have come from this value, so the plan waits until it is there again.
        let takes_new_message = !event.commutes
            && writer(event).is_some_and(|id| id > read.event && !is_own(id))
            && memory.message(event.read?).seen[reader] == event.at.time;
        let location = Some(event.location?);
        let must_pass = carriers.contains(&id)
            || takes_new_message
            || event.order == Acquire
            || early.iter().any(|later| later.location == location);
        let may_pass = matches!(event.order, Relaxed | Acquire)
            && !event.commutes
            && location != late.location;
        match (must_pass, may_pass) {
            (true, true) => early.push(*event),
            (false, _) if may_be_passed(event.order) => {}
            _ => return None,
        }
    }
    early.reverse();
    Some(early)
}

fn may_be_passed(order: Ordering) -> bool {
    matches!(order, Relaxed | Release)
}

/// `None` if the event's location or one of its values has no name yet at `read`.
fn describe(execution: &Execution, read: &Read, event: &Event) -> Option<EarlyAccess> {
    let (memory, id) = (&execution.memory, event.location?);
    let location = &memory.locations[id];
    let target = match execution.settings.locate {
        _ if location.order[0] < read.messages => Target::Location(id),
        Some(_) => Target::Address(execution.shadows[location.shadow].address),
        None => return None,
    };
    let name = |message: Option<MessageId>| {
        let Some(bits) = message.map(|it| memory.message(it).value) else { return Some(None) };
        // Unmodified code has the same addresses in every run.
        let may_move = execution.settings.locate.is_none()
            && (location.holds_pointer && bits != 0 || ADDRESSES.contains(&bits));
        let earlier = || (0..read.messages).find(|&it| memory.message(it).value == bits);
        Some(Some(if may_move { Value::Of(earlier()?) } else { Value::Bits(bits) }))
    };
    let acquires = event.order == Acquire;
    Some(EarlyAccess { target, reads: name(event.read)?, writes: name(event.wrote)?, acquires })
}
