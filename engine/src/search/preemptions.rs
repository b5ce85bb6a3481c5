//! A preemption bound on the reduced search (after Marmanis, Kokologiannakis and Vafeiadis, TACAS
//! 2023).
//!
//! The order in which the search runs events is not a schedule, so its switches are not counted.
//! Instead: if a thread reads a write that depends on one of its own steps, every schedule takes
//! the processor from it in between. Those losses are counted, as few as will do, and leaving out
//! the places at which the thread could have blocked or yielded. To block on a lock, its holder must
//! have lost the processor while holding it. That is a lower bound for every schedule of the
//! execution.
//!
//! A read is refused only if the count over its own causes passes the bound. So no event of an
//! execution within the bound is ever refused, whatever else its run holds, and the deferrals that
//! it asks for are still found. The bounded search is the complete one with branches cut off.

use std::ops::Range;

use crate::access::Access;
use crate::execution::Execution;
use crate::model::{Clock, Event, Join, LocationId, Moment, Pick, Time};

/// A lock that a thread could have blocked on, had its holder lost the processor while holding it.
#[derive(Clone, Copy)]
struct Contention {
    /// The blocked thread's time.
    at: Time,
    holder: usize,
    /// The holder's times.
    held: [Time; 2],
}

/// Whether a thread can have given the processor up at an access.
enum Chance {
    None,
    Free,
    If(Contention),
}

/// What a read costs.
enum Cost {
    Nothing,
    /// Its thread has blocked at this time, in place of being preempted.
    BlockedAt(Time),
    /// One preemption, after this time of its thread's. The read itself may be a contended lock.
    One(Time, Option<Contention>),
}

#[derive(Default)]
pub(super) struct Preemptions {
    /// The reads before which there must have been one.
    reads: Vec<Moment>,
    /// By thread: the first and the last time at which one of those can lie.
    spans: Vec<(usize, [Time; 2])>,
    /// By blocked thread: those that no preemption has paid for yet.
    contentions: Vec<(usize, Contention)>,
}

fn chance(execution: &Execution, location: LocationId, access: &Access) -> Chance {
    let (memory, me, thread) = (&execution.memory, execution.current, execution.thread());
    if thread.may_yield {
        return Chance::Free;
    }
    if !matches!(access, Access::Guarded(..)) {
        return Chance::None;
    }
    let (visible, mut found) = (memory.visible(location, execution.view()), None::<Contention>);
    let writer = |index: usize| Some(&memory.events[memory.message(*visible.get(index)?).writer?]);
    for index in
        (0..visible.len()).filter(|&index| access.waits_on(memory.message(visible[index]).value))
    {
        let Some(taken) = writer(index).filter(|it| it.at.thread != me) else {
            return Chance::Free;
        };
        if taken.causes[me] > thread.slice_start {
            continue;
        }
        let holder = taken.at.thread;
        let given_up = writer(index + 1)
            .filter(|it| it.at.thread == holder && found.is_none_or(|it| it.holder == holder));
        let Some(given_up) = given_up else { return Chance::Free };
        let from = found.map_or(taken.at.time, |it| it.held[0]);
        found =
            Some(Contention { at: execution.view()[me], holder, held: [from, given_up.at.time] });
    }
    found.map_or(Chance::None, Chance::If)
}

/// The other thread's event that a read comes to depend on. The last share depends on them all.
fn sources<'a>(
    execution: &'a Execution,
    location: LocationId,
    access: &Access,
    pick: Pick,
) -> impl Iterator<Item = &'a Event> {
    let memory = &execution.memory;
    let messages = match access {
        Access::Leave if execution.commutes(access) && execution.thread().oldest_wanted > 0 => {
            &memory.locations[location].order[..]
        }
        _ if !access.reads() || execution.commutes(access) => &[],
        _ => {
            let position = memory.message(pick.message).position;
            &memory.locations[location].order[position..=position]
        }
    };
    let writers =
        messages.iter().filter_map(|&id| Some(&memory.events[memory.message(id).writer?]));
    writers.filter(|writer| writer.at.thread != execution.current)
}

impl Preemptions {
    pub fn clear(&mut self) {
        self.reads.clear();
        self.spans.clear();
        self.contentions.clear();
    }

    fn count(&self, causes: &Clock) -> u32 {
        self.reads.iter().filter(|&&read| causes.covers(read)).count() as u32
    }

    /// The latest time at which a thread may turn out to have lost the processor, at no further cost.
    fn last_chance(&self, execution: &Execution, thread: usize) -> Time {
        let start = execution.threads[thread].slice_start;
        self.contentions_of(thread, start..Time::MAX).last().map_or(start, |it| it.at)
    }

    /// Whether the holder can have lost the processor with the lock held, at no further cost.
    fn is_paid_for(
        &self,
        execution: &Execution,
        Contention { holder, held: [from, to], .. }: Contention,
    ) -> bool {
        execution.threads[holder].breaks.iter().any(|time| (from..to).contains(time))
            || self
                .spans
                .iter()
                .any(|&(thread, span)| thread == holder && span[0] < to && from <= span[1])
    }

    fn cost(&self, execution: &Execution, chance: &Chance, source: Option<&Event>) -> Cost {
        let me = execution.current;
        let (dependency, slice_start) =
            (source.map_or(0, |it| it.causes[me]), execution.thread().slice_start);
        let here = match *chance {
            Chance::Free => return Cost::BlockedAt(execution.view()[me]),
            Chance::If(contention) if self.is_paid_for(execution, contention) => {
                return Cost::BlockedAt(contention.at);
            }
            Chance::If(contention) => Some(contention),
            Chance::None => None,
        };
        if dependency <= slice_start {
            return Cost::Nothing;
        }
        let earlier = self.contentions_of(me, dependency..Time::MAX);
        let paid_for = earlier.filter(|&it| self.is_paid_for(execution, it)).last();
        paid_for.map_or(Cost::One(dependency, here), |it| Cost::BlockedAt(it.at))
    }

    fn contentions_of(
        &self,
        thread: usize,
        times: Range<Time>,
    ) -> impl Iterator<Item = Contention> {
        self.contentions
            .iter()
            .filter(move |it| it.0 == thread && times.contains(&it.1.at))
            .map(|it| it.1)
    }

    /// A preemption that a thread needs within `times` may instead be that of a holder on which it
    /// blocks there. We cannot tell which, so all of them get the good of it.
    fn share(&mut self, execution: &mut Execution, thread: usize, times: Range<Time>) {
        self.spans.push((thread, [times.start, times.end - 1]));
        let start = &mut execution.threads[thread].slice_start;
        *start = (times.end - 1).max(*start);
        let blocked = |it: &mut (usize, Contention)| it.0 == thread && times.contains(&it.1.at);
        let holders: Vec<_> = self.contentions.extract_if(.., blocked).collect();
        for (_, Contention { holder, held: [from, to], .. }) in holders {
            self.share(execution, holder, from..to);
        }
    }

    pub fn has_room(&self, execution: &Execution, bound: u32) -> bool {
        self.count(&execution.thread().causes) < bound
    }

    /// Counts a preemption before the running thread's next step.
    pub fn spend(&mut self, execution: &Execution) {
        let thread = execution.current;
        self.reads.push(Moment { thread, time: execution.view()[thread] + 1 });
    }

    pub fn allows(
        &self,
        execution: &Execution,
        location: LocationId,
        access: &Access,
        pick: Pick,
        bound: u32,
    ) -> bool {
        let mut causes = execution.thread().causes;
        let before = self.count(&causes);
        let sources =
            sources(execution, location, access, pick).inspect(|it| causes.join(&it.causes));
        let source = sources.max_by_key(|it| it.causes[execution.current]);
        let cost = self.cost(execution, &chance(execution, location, access), source);
        // A join may have passed the bound already. That execution is as good as built.
        self.count(&causes) + u32::from(matches!(cost, Cost::One(..))) <= bound.max(before)
    }

    /// Notes a read that is about to be made. Gives the latest time at which its thread could have
    /// lost the processor for nothing, to wait for another write.
    pub fn take(
        &mut self,
        execution: &mut Execution,
        location: LocationId,
        access: &Access,
        pick: Pick,
    ) -> Time {
        let (me, chance) = (execution.current, chance(execution, location, access));
        let now = execution.view()[me];
        let source = sources(execution, location, access, pick).max_by_key(|it| it.causes[me]);
        match self.cost(execution, &chance, source) {
            Cost::BlockedAt(time) => execution.thread_mut().take_break(time),
            Cost::Nothing => {
                if let Chance::If(contention) = chance {
                    self.contentions.push((me, contention));
                }
            }
            Cost::One(dependency, here) => {
                self.reads.push(Moment { thread: me, time: now + 1 });
                self.contentions.extend(here.map(|it| (me, it)));
                self.share(execution, me, dependency..now + 1);
            }
        }
        self.last_chance(execution, me)
    }

    /// Whether `read` can wait for the running thread's next write, within the bound.
    ///
    /// An update may also have to wait only to get out of that write's way. It is refused if it
    /// depends on no other thread that the write does not: whichever of its thread's reads then
    /// waits, that takes the same preemption.
    pub fn can_wait(
        &self,
        execution: &Execution,
        access: &Access,
        read: &Event,
        last_chance: Time,
        bound: u32,
    ) -> bool {
        let (memory, reader) = (&execution.memory, read.at.thread);
        let mut causes = execution.thread().causes;
        let is_update = read.wrote.is_some() && !read.commutes;
        // To come between an update and its message, another update must read that message.
        let taken = read
            .read
            .filter(|_| is_update && access.reads())
            .and_then(|id| memory.message(id).writer);
        taken.inspect(|&writer| causes.join(&memory.events[writer].causes));
        let is_apart = || {
            (0..execution.threads.len())
                .any(|other| other != reader && read.causes[other] > causes[other])
        };
        causes[reader] <= last_chance || self.count(&causes) < bound || is_update && is_apart()
    }
}
