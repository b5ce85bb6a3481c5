//! Takes an access from the program, through the policy, to the execution.

use std::sync::atomic::Ordering;

use smallvec::smallvec;

use super::buffering;
use super::driver::block;
use super::policy::{Answer, Note, Policy, Request};
use super::run::Hold;
use super::spin::{self, Alone};
use super::state::{Search, ask, executor, step, with};
use super::threads::{Status, Wait};
use super::timeouts;
use crate::access::{Access, Patience};
use crate::execution::Execution;
use crate::gate::Top;
use crate::limit::Limit;
use crate::model::{LocationId, Pick};
use crate::site::Source;

/// The value that an access found, and whether it wrote.
pub(super) type Done = (u64, bool);

pub(crate) fn new_atomic() {
    executor().new_atomic();
}

/// Performs an access, when the policy lets it.
#[inline]
pub(crate) fn access(
    top: Top,
    location: LocationId,
    address: usize,
    access: &mut Access,
    source: Source,
) -> Done {
    let is_plain = with(|search, execution| {
        let thread = search.run.thread(execution);
        (thread.top, thread.accesses) = (top, thread.accesses + 1);
        execution.settings.suspension.is_none()
            && execution.settings.loops.retries.is_none()
            && !execution.thread().has_promises()
    });
    if !is_plain {
        if with(|_, execution| execution.thread().has_promises()) {
            return buffering::access(location, address, access, source);
        }
        suspend_if_due();
        spin::bound_retries(location, access, source);
    }
    let Access::Guarded(.., patience @ (Patience::Restless | Patience::Timed(_))) = *access else {
        return complete(location, address, access, source);
    };
    if let Patience::Timed(deadline) = patience
        && timeouts::set_deadline(deadline)
    {
        return complete(location, address, access, source);
    }
    timeouts::settle_patience(location, access, source);
    let done = complete(location, address, access, source);
    let has_run_out = matches!(patience, Patience::Timed(_)) && timeouts::end_timed_wait();
    if has_run_out && access.would_wait_on(done.0) {
        // Whatever loop this is in has waited in vain, as at a spin hint.
        spin::spin(top, None, source);
    }
    done
}

/// Stops the running thread if this is the access at which a progress check suspends it.
#[cold]
fn suspend_if_due() {
    if with(|search, execution| {
        let here = (execution.current, search.run.thread(execution).accesses - 1);
        let is_due = execution.settings.suspension == Some(here) && !search.run.is_finishing();
        execution.was_suspended |= is_due;
        is_due
    }) {
        block(Status::Suspended);
    }
}

/// Nearly every access is made at its first attempt, so the others are out of the way.
#[inline(always)]
pub(super) fn complete(
    location: LocationId,
    address: usize,
    access: &mut Access,
    source: Source,
) -> Done {
    attempt(&Request { location, address, access, source, has_yielded: false })
        .unwrap_or_else(|answer| persist(answer, location, address, access, source))
}

#[inline(never)]
fn attempt(request: &Request) -> Result<Done, Answer> {
    step(|search, execution| search.attempt(execution, request))
}

/// Does what the policy has answered, until the access has been made.
#[inline(never)]
fn persist(
    mut answer: Answer,
    location: LocationId,
    address: usize,
    access: &mut Access,
    source: Source,
) -> Done {
    loop {
        let request = Request { location, address, access, source, has_yielded: false };
        let perform = |pick| step(|search, execution| search.perform(execution, &request, pick));
        match answer {
            Answer::Take(_) | Answer::GaveUp => {}
            Answer::Yield => executor().switch(),
            Answer::Wait => wait_at(location, access, source),
            Answer::Planned => return buffering::read_late(location, address, access, source),
            Answer::Impose(pick) => {
                executor().follow(&request, pick);
                with(|search, _| search.loops.steps_alone += 1);
                return perform(pick);
            }
            Answer::AskExecutor => {
                let done = perform(executor().pick(&request));
                executor().picked();
                if !access.waits_on(done.0) {
                    return done;
                }
                wait_at(location, access, source);
            }
        }
        let has_yielded = matches!(answer, Answer::Yield);
        match attempt(&Request { location, address, access, source, has_yielded }) {
            Ok(done) => return done,
            Err(next) => answer = next,
        }
    }
}

impl Search {
    /// Performs the access if that takes nothing but the policy's word.
    #[inline]
    fn attempt(&mut self, execution: &mut Execution, request: &Request) -> Result<Done, Answer> {
        if self.loops.runs_alone() || self.run.has(Hold::Stalled) {
            match self.access_in_loop(execution, request) {
                Some(Alone::Again(value)) => return Ok((value, false)),
                Some(Alone::Take(pick)) => return Err(Answer::Impose(pick)),
                None => {}
            }
        }
        if execution.memory.events.len() >= execution.settings.max_events && !request.has_yielded {
            self.check_length(execution);
        }
        match ask!(self.offer(execution, request)) {
            Answer::Take(pick) => Ok(self.perform(execution, request, pick)),
            answer => Err(answer),
        }
    }

    #[inline(never)]
    fn perform(&mut self, execution: &mut Execution, request: &Request, pick: Pick) -> Done {
        let &Request { location, address, access, source, .. } = request;
        self.run.check_commuting(execution, location, access);
        let (value, wrote) = execution.perform(location, address, access, pick, source);
        let thread = self.run.thread(execution);
        thread.oldest_wanted = 0;
        thread.is_decisive &= !wrote && !matches!(access, Access::Exchange(_));
        ask!(self.taken(execution, request, wrote));
        (value, wrote)
    }

    #[cold]
    fn check_length(&mut self, execution: &mut Execution) {
        // What a loop does alone is bounded by its own limit.
        let steps = execution.memory.events.len() - self.loops.steps_alone;
        if steps >= execution.settings.max_events {
            if !execution.settings.finishes_long_runs {
                return execution.outgrow(Limit::Steps);
            }
            super::policy::dispatch!(self.policy, on_too_long(&mut self.run, execution));
            self.finish.take_turns(execution, steps);
        }
    }
}

/// Stops at an access that cannot be made yet, until it is worth trying again.
fn wait_at(location: LocationId, access: &mut Access, source: Source) {
    step(|search, execution| {
        let (newest, thread) =
            (execution.memory.newest_value(location), search.run.thread(execution));
        thread.wait = match access {
            _ if !access.waits_on(newest) => Wait::Nothing,
            Access::Guarded(.., Patience::Timed(_)) => Wait::Timed,
            _ => Wait::Blocked,
        };
        if matches!(thread.status, Status::Runnable) && thread.wait != Wait::Nothing {
            thread.status = Status::Waiting(smallvec![(location, newest)], source);
        }
    });
    executor().switch();
    with(|search, execution| {
        let thread = search.run.thread(execution);
        if std::mem::take(&mut thread.wait) == Wait::TimedOut {
            thread.oldest_wanted = 0;
            access.lose_patience();
        }
        search.save(execution);
    });
}

pub(crate) fn fence(order: Ordering, source: Source) {
    if with(|search, execution| search.repeats_fence(execution, order, source)) {
        return;
    }
    executor().fence(order);
    step(|search, execution| {
        execution.break_promises();
        search.run.note_fence(order);
        if order == Ordering::SeqCst && search.run.makes_choices() {
            search.note(execution, Note::SeqCstFence);
        }
        execution.fence(order, source);
    });
}
