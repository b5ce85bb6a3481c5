//! Finds the reads that could have taken a write which depends on them, and plans for that.

use std::ops::Range;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use smallvec::SmallVec;

use super::plan::{EarlyAccess, Plan, Target, Value};
use super::{MOST_LEAKS, MOST_PASSED};
use crate::access::Access;
use crate::execution::Execution;
use crate::limit::Limit;
use crate::model::{Event, EventId, LocationId, MessageId, Moment};
use crate::search::policy::Request;
use crate::search::run::Run;

/// Where 64-bit systems keep their heaps and stacks.
const ADDRESSES: Range<u64> = 1 << 40..1 << 48;

impl Run {
    /// The running thread may be about to write. Adds a plan to each read that could wait for that.
    #[inline]
    pub fn propose_plans(&mut self, execution: &mut Execution, request: &Request) {
        let (view, porf) = (*execution.view(), execution.thread().porf);
        if matches!(request.access, Access::Load(_))
            || view.covers_all(&execution.memory.weak_writes)
        {
            return;
        }
        for thread in 0..execution.threads.len() {
            if porf[thread].min(execution.memory.weak_writes[thread]) > view[thread] {
                self.propose_for(
                    execution,
                    request.location,
                    Moment { thread, time: porf[thread] },
                );
            }
        }
    }

    /// The running thread depends on the write `last`, but that does not happen before it.
    fn propose_for(&mut self, execution: &mut Execution, location: LocationId, last: Moment) {
        let events = execution.memory.events.iter().enumerate().rev();
        let own = events.filter(|(_, it)| it.at.thread == last.thread && it.at.time <= last.time);
        let mut window = own.take_while(|(_, it)| {
            !execution.view().covers(it.at)
                && last.time - it.at.time <= MOST_PASSED
                && it.location.is_some()
                && (may_be_passed(it.order) || it.order == Acquire)
        });
        let passes = |(_, it): &(_, &Event)| may_pass(it) && it.location != Some(location);
        let Some((end, _)) = window.next().filter(passes) else { return };
        let is_late = |it: &Event| {
            it.read.is_some() && may_be_passed(it.order) && !it.commutes && !it.is_early
        };
        let reads = window.filter(|(_, it)| it.location == Some(location) && is_late(it));
        for event in reads.map(|(id, _)| id).collect::<SmallVec<[EventId; 4]>>() {
            // What cannot pass this read cannot pass an earlier one.
            let Some(early) = early_events(execution, event, end) else { break };
            let Some((position, messages)) = self.path.choice_of(event) else { continue };
            match early.iter().map(|event| describe(execution, messages, event)).collect() {
                _ if self.leaked_runs >= MOST_LEAKS => execution.limit(Limit::VoidRuns),
                Some(accesses) => self.tasks.extend(self.path.add_plan(position, Plan(accesses))),
                None => execution.limit(Limit::UnnamedPromise),
            }
        }
    }
}

/// The accesses up to `end` that must pass `read`, for the running thread to do the same without
/// depending on it. `None` if one of them may not.
fn early_events(execution: &Execution, read: EventId, end: EventId) -> Option<Vec<Event>> {
    let (memory, porf) = (&execution.memory, &execution.thread().porf);
    let (late, reader) = (&memory.events[read], memory.events[read].at.thread);
    let writer = |event: &Event| memory.message(event.read?).writer;
    let is_own = |id: EventId| memory.events[id].at.thread == reader;
    let carriers: SmallVec<[EventId; 4]> = (memory.events[read..].iter())
        .filter(|it| it.at.thread != reader && !it.commutes && porf.covers(it.at))
        .filter_map(writer)
        .filter(|&id| id >= read && is_own(id))
        .collect();
    if carriers.contains(&read) || !carriers.contains(&end) {
        return None;
    }

    let mut early: Vec<Event> = Vec::new();
    for id in (read + 1..=end).rev().filter(|&id| is_own(id)) {
        let event = &memory.events[id];
        // What justified that promise must have been there before this read too.
        if event.is_early && !(read..id).all(is_own) {
            return None;
        }
        // A write may have come from this value, so the plan waits until it is there again.
        let takes_new_message = !event.commutes
            && writer(event).is_some_and(|id| id > read && !is_own(id))
            && memory.message(event.read?).seen[reader] == event.at.time;
        let must_pass = carriers.contains(&id)
            || takes_new_message
            || event.order == Acquire
            || early.iter().any(|later| later.location == event.location);
        if must_pass && (!may_pass(event) || event.location == late.location) {
            return None;
        }
        early.extend(must_pass.then_some(event));
    }
    early.reverse();
    Some(early)
}

fn may_pass(event: &Event) -> bool {
    matches!(event.order, Relaxed | Acquire) && !event.commutes
}

fn may_be_passed(order: Ordering) -> bool {
    matches!(order, Relaxed | Release)
}

/// `None` if the event's location or one of its values has no name while there are so many messages.
fn describe(execution: &Execution, messages: MessageId, event: &Event) -> Option<EarlyAccess> {
    let (memory, id) = (&execution.memory, event.location?);
    let location = &memory.locations[id];
    let target = match execution.settings.locate {
        _ if location.order[0] < messages => Target::Location(id),
        Some(_) => Target::Address(execution.shadows[location.shadow].address),
        None => return None,
    };
    let name = |message: Option<MessageId>| {
        let Some(bits) = message.map(|it| memory.message(it).value) else { return Some(None) };
        // Unmodified code has the same addresses in every run.
        let may_move = execution.settings.locate.is_none()
            && (location.holds_pointer && bits != 0 || ADDRESSES.contains(&bits));
        let earlier = || (0..messages).find(|&it| memory.message(it).value == bits);
        Some(Some(if may_move { Value::Of(earlier()?) } else { Value::Bits(bits) }))
    };
    let acquires = event.order == Acquire;
    Some(EarlyAccess { target, reads: name(event.read)?, writes: name(event.wrote)?, acquires })
}
