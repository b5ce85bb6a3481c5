//! What an atomic access may do, and doing it.

use std::sync::atomic::Ordering::{self, SeqCst};

use smallvec::SmallVec;

use super::Execution;
use super::races::{MemoryAccess, Verb};
use crate::access::Access;
use crate::in_place::push_with;
use crate::model::{
    Candidate, Event, FailedExchange, Join, LocationId, MessageId, Moment, Pick, acquires, releases,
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
        let (mut picks, visible) = (Picks::new(), self.memory.visible(location, self.view()));
        let mut add = |pick| {
            if self.keeps_seq_cst_order(location, access, pick) {
                picks.push(pick);
            }
        };
        for &id in visible.iter().rev().filter(|&&id| id >= since) {
            let message = self.memory.message(id);
            if access.waits_on(message.value) {
                continue;
            }
            let writes = || access.effect(message.value, false).0.is_some();
            if message.updater.is_none() || !writes() {
                add(Pick::of(id));
            }
            if may_fail && writes() {
                add(Pick { message: id, fails_spuriously: true });
            }
        }
        picks
    }

    /// Whether the memory model lets the running thread's access take `pick`.
    pub fn allows(&self, location: LocationId, access: &Access, pick: Pick) -> bool {
        self.is_coherent(location, access, pick) && self.keeps_seq_cst_order(location, access, pick)
    }

    /// The same, but for the order of `SeqCst` events.
    #[inline(always)]
    pub(crate) fn is_coherent(&self, location: LocationId, access: &Access, pick: Pick) -> bool {
        match pick.message == self.memory.newest(location) {
            true => !self.blocks(location, access),
            false => self.may_take_stale(location, access, pick),
        }
    }

    fn may_take_stale(&self, location: LocationId, access: &Access, pick: Pick) -> bool {
        self.memory.visible(location, self.view()).contains(&pick.message) && {
            let message = self.memory.message(pick.message);
            let writes = || access.effect(message.value, pick.fails_spuriously).0.is_some();
            (message.updater.is_none() || !writes()) && !access.waits_on(message.value)
        }
    }

    /// Whether the access would wait on its location's newest value.
    #[inline(always)]
    pub(crate) fn blocks(&self, location: LocationId, access: &Access) -> bool {
        matches!(access, Access::Guarded(..)) && access.waits_on(self.memory.newest_value(location))
    }

    #[inline]
    fn keeps_seq_cst_order(&self, location: LocationId, access: &Access, pick: Pick) -> bool {
        if !self.memory.has_seq_cst || pick.message == self.memory.newest(location) {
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
    #[inline(always)]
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
        memory.has_stale |= pick.message != memory.newest(location);
        let found = &mut memory.messages[pick.message as usize];
        let (old, read) = (found.value, access.reads().then_some(pick.message));
        let (new, order) = access.effect(old, pick.fails_spuriously);
        memory.has_seq_cst |= order == SeqCst;

        if read.is_some() && sees_sum {
            thread.views.read(&found.released, order);
            if let Some(writer) = found.writer {
                thread.porf.join(&memory.events[writer].porf);
            }
        }
        let wrote = if let Some(new) = new {
            let mut released = *thread.views.released_by(order);
            if read.is_some() {
                // An update continues the release sequence.
                released.join(&found.released);
                found.updater = Some(id);
            }
            match releases(order) {
                true => thread.last_release = at.time,
                false => memory.weak_writes.reach(at),
            }
            Some(memory.write(location, pick.message, new, released))
        } else {
            None
        };
        memory.mark_seen(wrote.unwrap_or(pick.message), at);

        let failed = match access {
            _ if pick.fails_spuriously => Some(FailedExchange::Spurious),
            Access::Exchange(_) if wrote.is_none() => Some(FailedExchange::Mismatch),
            _ => None,
        };
        let changed = new.is_some_and(|new| new != old);
        thread.last_access = Some(id);
        push_with(&mut memory.events, || Event {
            at,
            source,
            order,
            location: Some(location),
            found: Some(pick.message),
            read,
            wrote,
            failed,
            changed,
            commutes,
            is_early: false,
            before,
            after: thread.views.current,
            porf: thread.porf,
            label: thread.label,
        });
        self.spurious_failures += u32::from(pick.fails_spuriously);
        if wrote.is_some() {
            self.keep_steps();
            if !self.resources.unsynchronised.is_empty() {
                self.check_unsynchronised(location, at, source);
            }
        }
        (old, wrote.is_some())
    }

    /// Checks an atomic write against the non-atomic reads of its location.
    #[cold]
    fn check_unsynchronised(&mut self, location: LocationId, at: Moment, source: Source) {
        let mut reads = self.resources.unsynchronised.iter().filter(|it| it.0 == location);
        if let Some((_, read)) = reads.find(|(_, read)| !self.view().covers(read.at)) {
            self.fail(MemoryAccess { at, source, verb: Verb::Atomic }.races_with(read));
        }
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
        push_with(&mut self.memory.events, || Event {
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
