//! What happens when no thread can run.

use super::policy::{Note, Policy, dispatch};
use super::run::Hold;
use super::spin::Chance;
use super::state::Search;
use super::threads::{Status, ThreadState, Wait};
use crate::execution::Execution;
use crate::fault::{Fault, FaultKind};
use crate::site::{Source, place};

impl Search {
    /// Lets some thread go on, or halts the execution.
    pub(super) fn resolve_stall(&mut self, execution: &mut Execution) {
        if self.run.wake_waiters(execution)
            || !self.run.is_finishing()
                && dispatch!(self.policy, on_stall(&mut self.run, execution))
            || self.run.time_out(execution)
        {
            return;
        }
        let threads = &mut self.run.threads;
        let waits: Vec<Source> = (threads.iter())
            .filter_map(|thread| match thread.status {
                Status::Waiting(_, source) => Some(source),
                _ => None,
            })
            .collect();
        let suspended = threads.iter_mut().find(|it| matches!(it.status, Status::Suspended));
        let is_suspended = suspended.is_some();
        if let (Some(suspended), []) = (suspended, &waits[..]) {
            // The others have finished without it. Let it clean up.
            suspended.status = Status::Runnable;
            return self.run.set(Hold::Finishing, true);
        }

        self.run.set(Hold::Stalled, true);
        self.note(execution, Note::Interlude);
        match self.give_loops_a_chance(execution) {
            Chance::Given => {}
            Chance::Undecided(limit) => execution.outgrow(limit),
            Chance::NoneLeft { events } => {
                execution.shown_events = Some(events);
                execution.fail(fault(&self.run.threads, waits, is_suspended));
            }
        }
    }
}

fn fault(threads: &[ThreadState], waits: Vec<Source>, is_suspended: bool) -> Fault {
    let mut places: Vec<_> = waits.into_iter().map(place).collect();
    places.dedup();
    let places = places.join(" and ");
    let writes = |it: &ThreadState| it.waits_in_loop() && it.wait == Wait::Loop { writes: true };
    let (kind, mut reason) = if is_suspended {
        let reason = format!("while one thread is suspended, another waits for ever at {places}");
        (FaultKind::Blocked, reason)
    } else if places.is_empty() {
        (FaultKind::Deadlock, "the threads wait to join each other".to_owned())
    } else {
        let (kind, why) = match threads.iter().any(writes) {
            true => (FaultKind::Livelock, "what they write lets none go on"),
            false => (FaultKind::Deadlock, "none is left to write"),
        };
        (kind, format!("every unfinished thread waits, at {places}, and {why}"))
    };
    if let Some(source) = threads.iter().find_map(|thread| thread.endless_timed_wait) {
        reason += &format!(
            ". The wait at {} is timed, and runs out only if `timeouts` (GHOSTLIN_TIMEOUTS) is above 0",
            place(source)
        );
    }
    Fault::new(kind, reason)
}
