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
//! A read is refused only if the count over its own porf prefix passes the bound. So no event of an
//! execution within the bound is ever refused, whatever else its run holds, and the backtrack points that
//! it asks for are still found. The bounded search is the complete one with branches cut off.

use std::ops::Range;

use smallvec::SmallVec;

use super::Bound;
use crate::access::Access;
use crate::execution::Execution;
use crate::model::{Clock, Event, Join, MAX_THREADS, Moment, Pick, Time};
use crate::search::policy::{Note, Request};
use crate::search::run::{Restart, Run};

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

/// When one thread can have lost the processor without being preempted.
#[derive(Default)]
struct Breaks {
    times: SmallVec<[Time; 8]>,
    /// Since when it can have run without losing the processor at all.
    slice_start: Time,
    /// It is in a waiting loop, and so can lose the processor anywhere.
    may_yield: bool,
}

impl Breaks {
    fn add(&mut self, time: Time) {
        self.slice_start = time;
        self.times.push(time);
    }
}

#[derive(Default)]
pub(in crate::search) struct Preemptions {
    bound: u32,
    breaks: [Breaks; MAX_THREADS],
    /// The reads before which there must have been one.
    reads: Vec<Moment>,
    /// By thread: the first and the last time at which one of those can lie.
    spans: Vec<(usize, [Time; 2])>,
    /// By blocked thread: those that no preemption has paid for yet.
    contentions: Vec<(usize, Contention)>,
}

/// The other thread's event that a read comes to depend on. The last share depends on them all.
fn sources<'a>(
    run: &Run,
    execution: &'a Execution,
    &Request { location, access, .. }: &Request,
    pick: Pick,
) -> impl Iterator<Item = &'a Event> + use<'a> {
    let was_postponed = run.threads[execution.current].oldest_wanted > 0;
    let memory = &execution.memory;
    let messages = match access {
        Access::Leave if execution.commutes(access) && was_postponed => {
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
    pub fn new(bound: u32) -> Self {
        Self { bound, ..Self::default() }
    }

    fn chance(&self, execution: &Execution, &Request { location, access, .. }: &Request) -> Chance {
        let (memory, me, thread) =
            (&execution.memory, execution.current, &self.breaks[execution.current]);
        if thread.may_yield {
            return Chance::Free;
        }
        if !matches!(access, Access::Guarded(..)) {
            return Chance::None;
        }
        let (visible, mut found) = (memory.visible(location, execution.view()), None::<Contention>);
        let writer =
            |index: usize| Some(&memory.events[memory.message(*visible.get(index)?).writer?]);
        for index in (0..visible.len())
            .filter(|&index| access.waits_on(memory.message(visible[index]).value))
        {
            let Some(taken) = writer(index).filter(|it| it.at.thread != me) else {
                return Chance::Free;
            };
            if taken.porf[me] > thread.slice_start {
                continue;
            }
            let holder = taken.at.thread;
            let given_up = writer(index + 1)
                .filter(|it| it.at.thread == holder && found.is_none_or(|it| it.holder == holder));
            let Some(given_up) = given_up else { return Chance::Free };
            let from = found.map_or(taken.at.time, |it| it.held[0]);
            found = Some(Contention {
                at: execution.view()[me],
                holder,
                held: [from, given_up.at.time],
            });
        }
        found.map_or(Chance::None, Chance::If)
    }

    fn count(&self, porf: &Clock) -> u32 {
        self.reads.iter().filter(|&&read| porf.covers(read)).count() as u32
    }

    /// The latest time at which a thread may turn out to have lost the processor, at no further cost.
    fn last_chance(&self, thread: usize) -> Time {
        let start = self.breaks[thread].slice_start;
        self.contentions_of(thread, start..Time::MAX).last().map_or(start, |it| it.at)
    }

    /// Whether the holder can have lost the processor with the lock held, at no further cost.
    fn is_paid_for(&self, Contention { holder, held: [from, to], .. }: Contention) -> bool {
        self.breaks[holder].times.iter().any(|time| (from..to).contains(time))
            || self
                .spans
                .iter()
                .any(|&(thread, span)| thread == holder && span[0] < to && from <= span[1])
    }

    fn cost(&self, execution: &Execution, chance: &Chance, source: Option<&Event>) -> Cost {
        let me = execution.current;
        let (dependency, slice_start) =
            (source.map_or(0, |it| it.porf[me]), self.breaks[me].slice_start);
        let here = match *chance {
            Chance::Free => return Cost::BlockedAt(execution.view()[me]),
            Chance::If(contention) if self.is_paid_for(contention) => {
                return Cost::BlockedAt(contention.at);
            }
            Chance::If(contention) => Some(contention),
            Chance::None => None,
        };
        if dependency <= slice_start {
            return Cost::Nothing;
        }
        let earlier = self.contentions_of(me, dependency..Time::MAX);
        let paid_for = earlier.filter(|&it| self.is_paid_for(it)).last();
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
    fn share(&mut self, thread: usize, times: Range<Time>) {
        self.spans.push((thread, [times.start, times.end - 1]));
        let start = &mut self.breaks[thread].slice_start;
        *start = (times.end - 1).max(*start);
        let blocked = |it: &mut (usize, Contention)| it.0 == thread && times.contains(&it.1.at);
        let holders: Vec<_> = self.contentions.extract_if(.., blocked).collect();
        for (_, Contention { holder, held: [from, to], .. }) in holders {
            self.share(holder, from..to);
        }
    }
}

impl Bound for Preemptions {
    fn clear(&mut self) {
        self.breaks = Default::default();
        self.reads.clear();
        self.spans.clear();
        self.contentions.clear();
    }

    fn has_room(&self, execution: &Execution) -> bool {
        self.count(&execution.thread().porf) < self.bound
    }

    fn note(&mut self, run: &mut Run, execution: &Execution, note: Note) {
        let (thread, rounds_wait) = (execution.current, execution.settings.rounds_wait);
        let (now, breaks) = (execution.view()[thread], &mut self.breaks[thread]);
        match note {
            Note::Break => breaks.add(now),
            Note::Preemption => self.reads.push(Moment { thread, time: now + 1 }),
            Note::WaitingRound => breaks.may_yield = true,
            Note::RetryRound { follows_hint: true } if !rounds_wait => {
                run.start_again(Restart::RoundsWait);
            }
            Note::RetryRound { .. } => breaks.may_yield |= rounds_wait,
            Note::Spawn | Note::SeqCstFence | Note::Undone | Note::Interlude => {}
        }
    }

    fn allows(&self, run: &Run, execution: &Execution, request: &Request, pick: Pick) -> bool {
        let mut porf = execution.thread().porf;
        let before = self.count(&porf);
        let sources = sources(run, execution, request, pick).inspect(|it| porf.join(&it.porf));
        let source = sources.max_by_key(|it| it.porf[execution.current]);
        let cost = self.cost(execution, &self.chance(execution, request), source);
        // A join may have passed the bound already. That execution is as good as built.
        self.count(&porf) + u32::from(matches!(cost, Cost::One(..))) <= self.bound.max(before)
    }

    /// Gives the latest time at which the thread could have lost the processor for nothing, to wait
    /// for another write.
    fn take(&mut self, run: &Run, execution: &Execution, request: &Request, pick: Pick) -> Time {
        let (me, chance) = (execution.current, self.chance(execution, request));
        let now = execution.view()[me];
        let source = sources(run, execution, request, pick).max_by_key(|it| it.porf[me]);
        match self.cost(execution, &chance, source) {
            Cost::BlockedAt(time) => self.breaks[me].add(time),
            Cost::Nothing => {
                if let Chance::If(contention) = chance {
                    self.contentions.push((me, contention));
                }
            }
            Cost::One(dependency, here) => {
                self.reads.push(Moment { thread: me, time: now + 1 });
                self.contentions.extend(here.map(|it| (me, it)));
                self.share(me, dependency..now + 1);
            }
        }
        self.last_chance(me)
    }

    fn taken(&mut self, execution: &Execution) {
        let has_changed = execution.memory.events.last().is_some_and(|event| event.changed);
        self.breaks[execution.current].may_yield &= !has_changed;
    }

    /// An update may also have to wait only to get out of that write's way. It is refused if it
    /// depends on no other thread that the write does not: whichever of its thread's reads then
    /// waits, that takes the same preemption.
    fn can_wait(
        &self,
        execution: &Execution,
        access: &Access,
        read: &Event,
        last_chance: Time,
    ) -> bool {
        let (memory, reader) = (&execution.memory, read.at.thread);
        let mut porf = execution.thread().porf;
        let is_update = read.wrote.is_some() && !read.commutes;
        // To come between an update and its message, another update must read that message.
        let taken = read
            .read
            .filter(|_| is_update && access.reads())
            .and_then(|id| memory.message(id).writer);
        taken.inspect(|&writer| porf.join(&memory.events[writer].porf));
        let is_apart = || {
            (0..execution.threads.len())
                .any(|other| other != reader && read.porf[other] > porf[other])
        };
        porf[reader] <= last_chance || self.count(&porf) < self.bound || is_update && is_apart()
    }
}
