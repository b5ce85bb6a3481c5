//! Rounds that need not have happened.
//!
//! If a round leaves its thread and the memory as they were, the execution without it is explored
//! too, and has the same outcome. The run is then of use only for faults between that round and
//! later steps of other threads, and for the backtrack points that those add. So the thread is
//! *frozen*, and the others go on. If the round's last step was a read, even that is not needed:
//! the others go on just as well in the run that postpones the read.
//!
//! A round that writes, and takes its writes back, can be cut out only if no other thread saw
//! them. Its thread is frozen too, and thawed if one did.

use super::reads::Reads;
use crate::execution::Execution;
use crate::limit::Limit;
use crate::model::{EventId, FailedExchange};
use crate::search::policy::Then;
use crate::search::run::Run;
use crate::search::spin::{Cut, Round};
use crate::search::threads::Status;

#[derive(Default)]
pub(in crate::search) struct Frozen {
    /// The last round of each frozen thread.
    rounds: Vec<Round>,
    /// The threads that have been in a waiting loop that writes.
    writers: Vec<usize>,
    /// How often one of those has been thawed.
    extra_rounds: u32,
}

impl Frozen {
    pub fn clear(&mut self) {
        self.rounds.clear();
        self.writers.clear();
        self.extra_rounds = 0;
    }

    pub fn freeze(
        &mut self,
        run: &mut Run,
        execution: &Execution,
        reads: &Reads,
        cut: &Cut,
    ) -> Then {
        let (round, thread, events) = (&cut.round, execution.thread(), &execution.memory.events);
        let last = thread.last_access.filter(|&id| {
            reads.last_chosen == Some(id) && events[id].at.time == thread.last_memory_access
        });
        if let Some(event) = last.filter(|_| !round.has_effect()) {
            let is_spurious = events[event].failed == Some(FailedExchange::Spurious);
            if let Some(read) = reads.of_event(event).filter(|it| it.took_newest && !is_spurious) {
                run.add_backtrack_point(read.choice);
            }
            run.abandon();
            return Then::Wait;
        }
        if cut.waits && round.has_effect() && !self.writers.contains(&round.thread) {
            self.writers.push(round.thread);
        }
        self.rounds.push(round.clone());
        run.thread(execution).status = Status::Frozen;
        Then::Freeze
    }

    /// No thread can run. Lets one go on whose last round was seen, and gives whether there was one.
    pub fn thaw(&mut self, run: &mut Run, execution: &mut Execution) -> bool {
        let frozen = &self.rounds;
        if !frozen.iter().any(Round::has_effect) {
            return false;
        }
        // The frozen rounds can be cut out together.
        let stays = |id: EventId| {
            let thread = execution.memory.events[id].at.thread;
            !frozen.iter().any(|round| round.thread == thread && round.events.contains(&id))
        };
        let is_seen = |round: &Round| round.has_effect() && round.witnesses(execution).any(stays);
        // Waiting loops that see each other's rounds could go on for ever, and each round multiplies
        // the executions, so they share a few. A loop that only retries ends by itself.
        let shared = execution.settings.loops.unroll.saturating_add(1);
        let has_room = self.extra_rounds < (shared / self.writers.len().max(1) as u32).max(1);
        let may_go_on = |round: &Round| has_room || !self.writers.contains(&round.thread);
        let Some(index) = frozen.iter().position(|round| may_go_on(round) && is_seen(round)) else {
            if frozen.iter().any(is_seen) && frozen.iter().all(Round::has_effect) {
                execution.limit(Limit::WaitingRounds);
            }
            return false;
        };
        let thread = self.rounds.remove(index).thread;
        self.extra_rounds += u32::from(self.writers.contains(&thread));
        run.threads[thread].status = Status::Runnable;
        true
    }
}
