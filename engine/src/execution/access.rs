//! What an atomic access may do, and doing it.

use std::sync::atomic::Ordering::{self, SeqCst};

use smallvec::SmallVec;

use super::Execution;
use super::races::{MemoryAccess, Verb};
use crate::access::Access;
use crate::model::{
    Candidate, Event, FailedExchange, Join, LocationId, MessageId, Pick, acquires, releases,
};
use crate::reductions::Reduction;
use crate::site::Source;

pub(crate) type Picks = SmallVec<[Pick; 4]>;

impl Execution {
    /// Every way in which the model lets this thread perform an access, newest message first.
    /// A read takes no message older than `since`.
    pub(crate) fn picks(&self, location: LocationId, access: &Access, since: MessageId) -> Picks {
        let may_fail = matches!(access, Access::Exchange(cas) if cas.weak)
            && self.spurious_failures < self.settings.spurious_failures;
        let mut picks = Picks::new();
        for &id in
            self.memory.visible(location, self.view()).iter().rev().filter(|&&id| id >= since)
        {
            let message = self.memory.message(id);
            if access.waits_on(message.value) {
                continue;
            }
            let writes = access.effect(message.value, false).0.is_some();
            if !writes || message.updater.is_none() {
                picks.push(Pick::of(id));
            }
            if writes && may_fail {
                picks.push(Pick { message: id, fails_spuriously: true });
            }
        }
        picks.retain(|pick| self.keeps_seq_cst_order(location, access, *pick));
        picks
    }

    /// Whether the memory model lets the running thread's access take `pick`.
    pub fn allows(&self, location: LocationId, access: &Access, pick: Pick) -> bool {
        self.is_coherent(location, access, pick) && self.keeps_seq_cst_order(location, access, pick)
    }

    /// The same, but for the order of `SeqCst` events.
    #[inline]
    pub(crate) fn is_coherent(&self, location: LocationId, access: &Access, pick: Pick) -> bool {
        let Some(message) = self.memory.messages.get(pick.message as usize) else { return false };
        let writes = || access.effect(message.value, pick.fails_spuriously).0.is_some();
        let is_visible = || self.memory.visible(location, self.view()).contains(&pick.message);
        let is_free = || message.updater.is_none() || !writes();
        (pick.message == self.memory.newest(location) || is_visible() && is_free())
            && !access.waits_on(message.value)
    }

    fn keeps_seq_cst_order(&self, location: LocationId, access: &Access, pick: Pick) -> bool {
        if !self.memory.has_seq_cst {
            return true;
        }
        let message = self.memory.message(pick.message);
        let (_, order) = access.effect(message.value, pick.fails_spuriously);
        let (thread, before) = (self.current, *self.view());
        let mut after = before;
        after[thread] += 1;
        if access.reads() && acquires(order) {
            after.join(&message.released);
        }
        let position = message.position;
        let candidate = Candidate { location, position, order, thread, before, after };
        self.memory.keeps_seq_cst_order(&candidate)
    }

    /// Whether this access is a count that needs no order.
    #[inline]
    pub(crate) fn commutes(&self, access: &Access) -> bool {
        matches!(access, Access::Count(_) | Access::Leave)
            && self.reduces(Reduction::CommutingWrites)
    }

    /// Whether the access depends on the location's earlier writes, as all do but commuting counts.
    #[inline]
    pub(crate) fn sees_sum(&self, location: LocationId, access: &Access) -> bool {
        !self.commutes(access)
            || matches!(access, Access::Leave)
                && Access::is_last_share(self.memory.newest_value(location))
    }

    /// Performs an access. Gives the value that it found, and whether it wrote.
    pub(crate) fn perform(
        &mut self,
        location: LocationId,
        address: usize,
        access: &Access,
        pick: Pick,
        source: Source,
    ) -> (u64, bool) {
        let before = *self.view();
        let at = self.record(self.memory.locations[location].shadow, address, Verb::Atomic, source);
        let (commutes, sees_sum) = (self.commutes(access), self.sees_sum(location, access));
        let (memory, thread) = (&mut self.memory, &mut self.threads[self.current]);
        let id = memory.events.len();
        let found = memory.message(pick.message);
        let (old, old_released, old_writer) = (found.value, found.released, found.writer);
        let (new, order) = access.effect(old, pick.fails_spuriously);
        memory.has_stale |= pick.message != memory.newest(location);
        memory.has_seq_cst |= order == SeqCst;

        let read = access.reads().then_some(pick.message);
        if read.is_some() && sees_sum {
            thread.views.read(&old_released, order);
            if let Some(writer) = old_writer {
                thread.porf.join(&memory.events[writer].porf);
            }
        }
        let wrote = new.map(|new| {
            let mut released = *thread.views.released_by(order);
            if read.is_some() {
                // An update continues the release sequence.
                released.join(&old_released);
                memory.message_mut(pick.message).updater = Some(id);
            }
            memory.write(location, pick.message, new, released)
        });
        let message = wrote.unwrap_or(pick.message);
        memory.mark_seen(message, at);
        if wrote.is_some() && releases(order) {
            thread.last_release = at.time;
        } else if wrote.is_some() {
            memory.weak_writes.reach(at);
        }

        let failed = match access {
            _ if pick.fails_spuriously => Some(FailedExchange::Spurious),
            Access::Exchange(_) if wrote.is_none() => Some(FailedExchange::Mismatch),
            _ => None,
        };
        let changed = new.is_some_and(|new| new != old);
        let (after, porf, label) = (thread.views.current, thread.porf, thread.label);
        thread.last_access = Some(id);
        let location = Some(location);
        memory.events.push(Event {
            at,
            source,
            order,
            location,
            found: Some(pick.message),
            read,
            wrote,
            failed,
            changed,
            commutes,
            is_early: false,
            before,
            after,
            porf,
            label,
        });
        self.spurious_failures += u32::from(pick.fails_spuriously);
        if wrote.is_some() {
            self.keep_steps();
            let races = |(at, read): &&(LocationId, MemoryAccess)| {
                Some(*at) == location && !after.covers(read.at)
            };
            if let Some((_, read)) = self.resources.unsynchronised.iter().find(races) {
                self.fail(MemoryAccess { at, source, verb: Verb::Atomic }.races_with(read));
            }
        }
        (old, wrote.is_some())
    }

    pub(crate) fn fence(&mut self, order: Ordering, source: Source) {
        let before = *self.view();
        let at = self.tick();
        let thread = &mut self.threads[self.current];
        thread.views.fence(order);
        if releases(order) {
            thread.last_release = at.time;
        }
        self.memory.has_seq_cst |= order == SeqCst;
        self.memory.events.push(Event {
            at,
            source,
            order,
            location: None,
            found: None,
            read: None,
            wrote: None,
            failed: None,
            changed: false,
            commutes: false,
            is_early: false,
            before,
            after: thread.views.current,
            porf: thread.porf,
            label: thread.label,
        });
    }
}
