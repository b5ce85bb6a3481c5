//! Waits that end without what they wait for: spuriously, or because their time is up.

use std::time::Duration;

use super::run::Run;
use super::state::{Search, with};
use super::threads::{Status, ThreadState, Wait};
use crate::access::{Access, Patience};
use crate::execution::Execution;
use crate::limit::Limit;
use crate::model::LocationId;
use crate::site::Source;

/// How many waits have ended early in this run.
#[derive(Default)]
pub(super) struct EarlyWaits {
    wakeups: u32,
    timeouts: u32,
}

/// Decides whether a wait ends early, as far as the run may still have such waits.
pub(super) fn settle_patience(location: LocationId, access: &mut Access, source: Source) {
    with(|search, execution| {
        let is_timed = matches!(access, Access::Guarded(.., Patience::Timed(_)));
        let ends_early = match execution.settings.timeouts {
            Some(most) if is_timed => search.times_out(execution, location, access, most),
            _ => {
                search.run.thread(execution).endless_timed_wait = is_timed.then_some(source);
                if is_timed && search.run.makes_choices() && may_wait(execution, location, access) {
                    execution.limit(Limit::Timeouts(0));
                }
                if let Access::Guarded(.., patience) = access {
                    *patience = Patience::Restless;
                }
                search.wakes_spuriously(execution)
            }
        };
        if ends_early {
            access.lose_patience();
        }
    });
}

/// Gives whether time is ordered, so that the running thread's wait ends by this deadline alone.
pub(super) fn set_deadline(deadline: Duration) -> bool {
    with(|search, execution| {
        search.run.thread(execution).deadline = deadline;
        execution.settings.orders_time
    })
}

/// The running thread's timed wait is over. Gives whether the settings let such waits run out.
pub(super) fn end_timed_wait() -> bool {
    with(|search, execution| search.run.thread(execution).endless_timed_wait.take().is_none())
}

pub(crate) fn wakes_spuriously() -> bool {
    with(Search::wakes_spuriously)
}

/// Whether the access could come before what it waits for.
fn may_wait(execution: &Execution, location: LocationId, access: &Access) -> bool {
    let (memory, view) = (&execution.memory, execution.view());
    memory.visible(location, view).iter().any(|&id| access.waits_on(memory.message(id).value))
}

impl Search {
    fn wakes_spuriously(&mut self, execution: &mut Execution) -> bool {
        let wakes = self.run.early_waits.wakeups < execution.settings.spurious_wakeups
            && self.choose(execution, 2) == 1;
        self.run.early_waits.wakeups += u32::from(wakes);
        wakes
    }

    fn times_out(
        &mut self,
        execution: &mut Execution,
        location: LocationId,
        access: &Access,
        most: u32,
    ) -> bool {
        if self.loops.runs_alone() {
            return true;
        }
        if self.run.early_waits.timeouts < most {
            let times_out = self.choose(execution, 2) == 1;
            self.run.early_waits.timeouts += u32::from(times_out);
            return times_out;
        }
        if self.run.makes_choices() && self.run.loses_timeout(execution, location, access) {
            execution.limit(Limit::Timeouts(most));
        }
        false
    }
}

impl Run {
    /// Whether it makes a difference that this wait may run out only when nothing else can happen.
    fn loses_timeout(&self, execution: &Execution, location: LocationId, access: &Access) -> bool {
        may_wait(execution, location, access)
            && (!access.waits_on(execution.memory.newest_value(location))
                || self.has_other_active_thread(execution))
    }

    /// Lets time pass until a timed wait runs out. Gives whether there was one.
    pub fn time_out(&mut self, execution: &mut Execution) -> bool {
        if execution.settings.orders_time {
            return self.reach_next_deadline(execution);
        }
        let timed = self.threads.iter_mut().filter(|thread| thread.wait == Wait::Timed);
        // The one that has done least, so that each gets its turn.
        let Some(thread) = timed.min_by_key(|thread| thread.accesses) else { return false };
        (thread.wait, thread.status) = (Wait::TimedOut, Status::Runnable);
        self.early_waits.timeouts += 1;
        true
    }

    /// Ends the waits that have the earliest deadline. So much time has passed that their threads
    /// have no older value left to read, which orders nothing.
    fn reach_next_deadline(&mut self, execution: &mut Execution) -> bool {
        let timed = self.threads.iter().filter(|thread| thread.wait == Wait::Timed);
        let Some(now) = timed.map(|thread| thread.deadline).min() else { return false };
        // A run that has been given up cuts even the loops that were about to end, so time would
        // overtake them. It ends here, and what follows a loop that does wait goes unexplored.
        if self.is_redundant {
            if self.threads.iter().any(ThreadState::waits_in_loop) {
                execution.limit(Limit::Timeouts(0));
            }
            execution.is_outgrown = true;
            return true;
        }
        for (index, thread) in self.threads.iter_mut().enumerate() {
            if thread.wait == Wait::Timed && thread.deadline == now {
                (thread.wait, thread.status) = (Wait::TimedOut, Status::Runnable);
                execution.current = index;
                let (at, memory) = (execution.tick(), &mut execution.memory);
                (0..memory.locations.len()).for_each(|it| memory.mark_seen(memory.newest(it), at));
            }
        }
        true
    }
}
