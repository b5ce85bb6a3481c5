//! Which messages an access is offered, and taking one.

use super::path::Choice;
use super::reads::Read;
use super::state::{Search, with};
use super::turns::Turns;
use crate::access::Access;
use crate::execution::current::halt;
use crate::execution::{Execution, Status};
use crate::fiber;
use crate::limit::Limit;
use crate::model::{LocationId, Moment, Pick};
use crate::reductions::Reduction;
use crate::settings::Strategy;
use crate::site::Source;

/// Performs an access, and gives the value that it found and whether it wrote. Gives `None` if it
/// must wait: for a newer message if its thread's status says so, and otherwise for another value.
#[inline]
pub(crate) fn access(
    location: LocationId,
    address: usize,
    access: &Access,
    source: Source,
) -> Option<(u64, bool)> {
    let mut has_yielded = false;
    loop {
        let (done, halted) = with(|search, execution| {
            let is_reduced = execution.reduces(Reduction::Interleavings);
            if search.is_probing(execution) {
                return (search.probe(execution, location, access).then_some(None), false);
            }
            if !has_yielded && search.yields(execution, access) {
                return (None, false);
            }
            let done = search.pick(execution, location, access, source).map(|pick| {
                let done = execution.perform(location, address, access, pick, source);
                let thread = execution.thread_mut();
                thread.oldest_wanted = 0;
                thread.decisive &= !done.1 && !matches!(access, Access::Exchange(_));
                if thread.alike.is_some() {
                    search.symmetry.accessed(execution, access);
                }
                // A run that coasts wakes them when it stalls, past any write that is taken back.
                let is_eager = !is_reduced && !execution.coasts() && search.turns.is_none();
                if done.1 && (search.run.fair || is_eager) {
                    execution.wake_spinners();
                }
                done
            });
            (Some(done), execution.is_halted())
        });
        match done {
            _ if halted => halt(),
            Some(done) => return done,
            None => fiber::suspend(),
        }
        has_yielded = true;
    }
}

/// Each number below `count` in turn.
pub(crate) fn choose(count: usize) -> usize {
    with(|search, execution| {
        if execution.coasts() || search.run.solo.is_some() {
            return 0;
        }
        let new = |search: &mut Search, _: &Execution| {
            let mut choice = Choice::among(count);
            if let Some(sampler) = &mut search.sampler {
                choice.take(sampler.choose(count));
            }
            choice
        };
        let taken = search.decide(execution, new).taken().min(count - 1);
        search.symmetry.chose(execution, taken);
        if taken > 0 {
            let thread = execution.current;
            search.run.choices.push((Moment { thread, time: execution.view()[thread] }, taken));
        }
        taken
    })
}

/// Both answers in turn. `true` costs a preemption, and is given only if the bound has room.
pub(crate) fn choose_preemption() -> bool {
    let has_room = with(|search, execution| match search.strategy {
        Strategy::Preemptions(bound) => search.preemptions.has_room(execution, bound),
        _ => search.turns.as_ref().is_none_or(Turns::has_room),
    });
    // A replay has no bound, and must meet the same choices.
    let is_taken = choose(1 + usize::from(has_room)) == 1;
    if is_taken {
        with(|search, execution| match &mut search.turns {
            Some(turns) => turns.spend(),
            None => search.preemptions.spend(execution),
        });
    }
    is_taken
}

/// Locks are safe only if a program that has diverged still keeps to the model.
#[inline]
fn fits(execution: &Execution, location: LocationId, access: &Access, pick: Pick) -> bool {
    let memory = &execution.memory;
    let Some(message) = memory.messages.get(pick.message as usize) else { return false };
    let is_free = || {
        message.updater.is_none() || access.effect(message.value, pick.fails_spuriously).0.is_none()
    };
    let is_visible = || memory.visible(location, execution.view()).contains(&pick.message);
    (pick.message == memory.newest(location) || is_visible() && is_free())
        && !access.waits_on(message.value)
}

impl Search {
    /// The running thread has no turn, and stops at this access. Gives whether it would wait there.
    fn probe(&mut self, execution: &Execution, location: LocationId, access: &Access) -> bool {
        self.turns.iter_mut().for_each(|turns| turns.stop_at(execution, location, access));
        let waits = access.waits_on(execution.memory.newest_value(location));
        if waits && execution.reduces(Reduction::Interleavings) && !execution.retracing {
            self.defer_independent_reads(execution, location, access);
        }
        waits
    }

    #[inline]
    fn pick(
        &mut self,
        execution: &mut Execution,
        location: LocationId,
        access: &Access,
        source: Source,
    ) -> Option<Pick> {
        if self.run.solo.is_some()
            && let Some(pick) = self.repeat_access(execution, location, access, source)
        {
            return Some(pick);
        }
        let is_reduced = execution.reduces(Reduction::Interleavings);
        if execution.thread().alike.is_some() {
            self.symmetry.check(execution, location, access, source);
        }
        if execution.coasts() || !is_reduced {
            if execution.paused.is_some() && execution.threads.len() > 1 {
                execution.limit(Limit::Unexplored);
            }
            let newest = execution.memory.newest(location);
            if execution.coasts() {
                self.turns.iter_mut().for_each(Turns::lose_track);
                let waits = access.waits_on(execution.memory.message(newest).value);
                return (!waits).then_some(Pick::of(newest));
            }
            if self.turns.is_none() && execution.picks(location, access, 0).is_empty() {
                return None;
            }
        } else if !execution.retracing {
            self.defer_independent_reads(execution, location, access);
            self.defer_overwrites(execution, location, access);
        }
        if let Some(turns) = &mut self.turns
            && access.waits_on(execution.memory.newest_value(location))
        {
            turns.block_at(execution, location, access);
            return None;
        }

        let position = self.path.position();
        let choice = self.decide(execution, |search, execution| {
            search.offer(execution, location, access, source)
        });
        let (pick, is_here) =
            (choice.pick(), choice.source.is_some_and(|it| std::ptr::eq(it, source)));
        let memory = &execution.memory;
        let newest = memory.newest(location);
        if !is_here || !pick.map_or(is_reduced, |pick| fits(execution, location, access, pick)) {
            execution.limit(Limit::Diverged);
            execution.abandon();
            return self.pick(execution, location, access, source);
        }
        let Some(pick) = pick else {
            let since = memory.next_message();
            if let Some(turns) = &mut self.turns {
                if !turns.may_preempt() {
                    execution.abandon();
                    return self.pick(execution, location, access, source);
                }
                turns.preempt_at(execution, location, access);
            }
            let thread = execution.thread_mut();
            (thread.status, thread.oldest_wanted) = (Status::Awaiting(location, since), since);
            return None;
        };
        if is_reduced && (access.reads() || self.turns.is_some()) {
            let (event, took_newest) = (memory.events.len(), pick.message == newest);
            let may_wait = self.turns.as_ref().is_none_or(Turns::may_preempt);
            let last_chance = match self.strategy {
                Strategy::Preemptions(_) => {
                    self.preemptions.take(execution, location, access, pick)
                }
                _ => 0,
            };
            self.run.reads.push(Read {
                location,
                event,
                at: execution.next_moment(),
                choice: position,
                took_newest,
                may_wait,
                last_chance,
            });
        }
        if let Some(turns) = &mut self.turns {
            turns.take(execution, location, access, pick);
        }
        if access.reads() {
            execution.branch();
        }
        Some(pick)
    }

    /// Describes the choice at an access that no earlier run has reached.
    fn offer(
        &mut self,
        execution: &Execution,
        location: LocationId,
        access: &Access,
        source: Source,
    ) -> Choice {
        let (memory, thread) = (&execution.memory, execution.thread());
        let newest = memory.newest(location);
        let mut picks = execution.picks(location, access, thread.oldest_wanted);
        if let Access::Exchange(cas) = access
            && thread.decisive
        {
            picks.retain(|pick| {
                !pick.fails_spuriously && memory.message(pick.message).value == cas.expected
            });
        }
        // A share that was deferred is to be the last.
        if execution.commutes(access)
            && thread.oldest_wanted > 0
            && !Access::is_last_share(memory.message(newest).value)
        {
            picks.clear();
        }
        if let Some(turns) = self.turns.as_ref().filter(|turns| !turns.has_room()) {
            picks.retain(|&mut Pick { message, .. }| {
                message == newest || !turns.insists(execution, location, access, message)
            });
        }
        let mut choice = Choice::of_access(source, picks);
        if let Some(sampler) = &mut self.sampler {
            choice.take(sampler.pick(execution, access, choice.options()));
        }
        if !execution.reduces(Reduction::Interleavings)
            || matches!(self.strategy, Strategy::Replay(_))
        {
            return choice;
        }

        if thread.alike.is_some() {
            let mut undecided = Vec::new();
            choice.retain(|pick| {
                self.symmetry.allows(execution, location, access, pick, &mut undecided)
            });
            for event in undecided {
                let read = self.run.reads.of_event(event);
                read.map(|read| read.choice).into_iter().for_each(|it| self.want_deferral(it));
            }
        }
        if let Strategy::Preemptions(bound) = self.strategy {
            choice.retain(|pick| self.preemptions.allows(execution, location, access, pick, bound));
        }
        let may_wait = self.turns.as_ref().is_none_or(Turns::may_preempt);
        if access.reads() && !choice.offers(newest) && (may_wait || choice.options() == 0) {
            choice.defer_too();
        }
        choice
    }
}
