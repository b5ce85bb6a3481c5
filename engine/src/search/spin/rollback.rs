//! Rolling back instead of replaying, after a marked round that is a dead end.
//!
//! Such a round leaves its thread's variables as they were, and the program starts another by itself.
//! So the engine takes the round's steps back, and lets that next round try the gate's next option.
//! The run then goes on as if it had been made for that option.

use super::round::RoundStart;
use crate::execution::Execution;
use crate::model::{EventId, MessageId, Time};
use crate::reductions::Reduction;
use crate::search::policy::Note;
use crate::search::state::Search;

/// What the search knew at the start of a round, as far as a round without effect changes it.
pub(super) struct Savepoint {
    position: usize,
    switches: u32,
    branches: usize,
    accesses: u32,
    last_gate: Option<(usize, MessageId)>,
    last_hint: (RoundStart, (Time, Option<EventId>), u32),
}

impl Search {
    /// The running thread starts a marked round.
    #[inline]
    pub(super) fn save(&mut self, execution: &mut Execution) {
        let run = &mut self.run;
        if !(run.path.is_in_last_block() && run.makes_choices()) {
            return execution.keep_steps();
        }
        if execution.reduces(Reduction::Rollback) {
            let (thread, history) =
                (&run.threads[execution.current], self.loops.history(execution));
            self.loops.savepoint = Some(Savepoint {
                position: run.path.position(),
                switches: run.switches,
                branches: run.branches,
                accesses: thread.accesses,
                last_gate: thread.last_gate,
                last_hint: (history.last_hint, history.hinted_at, history.blind_hints),
            });
            execution.save();
        }
    }

    /// The round's block, from the choice at `gate` on, is a dead end. Gives whether it has been
    /// taken back, for another.
    pub(super) fn roll_back(&mut self, execution: &mut Execution, gate: usize) -> bool {
        let run = &mut self.run;
        let is_whole_round = |it: &Savepoint| (it.position, it.switches) == (gate, run.switches);
        let Some(saved) = self.loops.savepoint.take().filter(is_whole_round) else { return false };
        if !(run.makes_choices() && execution.can_undo() && run.path.advance_from(gate)) {
            return false;
        }
        execution.undo();
        execution.is_retracing = true;
        run.branches = saved.branches;
        run.passable.forget_undone(execution);
        run.symmetry.forget_undone(execution);
        let (thread, history) = (run.thread(execution), self.loops.history(execution));
        (thread.accesses, thread.last_gate, thread.is_decisive) =
            (saved.accesses, saved.last_gate, false);
        (history.last_hint, history.hinted_at, history.blind_hints) = saved.last_hint;
        self.note(execution, Note::Undone);
        true
    }
}
