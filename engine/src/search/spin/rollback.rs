//! Rolling back instead of replaying, after a marked round that is a dead end.
//!
//! Such a round leaves its thread's variables as they were, and the program starts another by itself.
//! So the engine takes the round's steps back, and lets that next round try the gate's next option.
//! The run then goes on as if it had been made for that option.
//!
//! A mark guarantees only that the next round has the same outcome, and not that it takes the same
//! steps. So a run that fails after a rollback is made again without it, and if any run then leaves
//! its path, the search starts again without rollback.

use super::Cut;
use super::round::RoundStart;
use crate::execution::Execution;
use crate::model::{EventId, MessageId, Time};
use crate::reductions::Reduction;
use crate::search::policy::Note;
use crate::search::state::Search;
use crate::site::Source;

/// How a thread's latest marked round began.
#[derive(Clone, Copy, Debug)]
pub(in crate::search) struct Entry {
    /// The mark, unless the loop waits.
    source: Option<Source>,
    time: Time,
    accesses: u32,
}

/// What the search knew before a round's first step, as far as a round without effect changes it.
pub(super) struct Savepoint {
    entry: Entry,
    position: usize,
    switches: u32,
    branches: usize,
    last_gate: Option<(usize, MessageId)>,
    last_hint: (RoundStart, (Time, Option<EventId>), u32),
}

impl Search {
    /// The running thread starts a marked round.
    #[inline]
    pub(super) fn enter_round(&mut self, execution: &mut Execution, source: Option<Source>) {
        let (time, thread) = (execution.view()[execution.current], self.run.thread(execution));
        thread.round = Some(Entry { source, time, accesses: thread.accesses });
        self.save(execution);
    }

    /// Makes a savepoint, if the running thread has taken no step in its round, and that is new.
    #[inline]
    pub(in crate::search) fn save(&mut self, execution: &mut Execution) {
        execution.keep_steps();
        let (run, me) = (&self.run, execution.current);
        let is_new = run.path.is_in_last_block() && run.makes_choices();
        let entry = run.threads[me].round.filter(|it| is_new && it.time == execution.view()[me]);
        if let Some(entry) = entry.filter(|_| execution.reduces(Reduction::Rollback)) {
            let history = self.loops.history(execution);
            self.loops.savepoint = Some(Savepoint {
                entry,
                position: run.path.position(),
                switches: run.switches,
                branches: run.branches,
                last_gate: run.threads[me].last_gate,
                last_hint: (history.last_hint, history.hinted_at, history.blind_hints),
            });
            execution.save();
        }
    }

    /// The round of `cut` is a dead end from the choice at `gate` on. Gives whether it
    /// has been taken back, for another.
    pub(super) fn roll_back(&mut self, execution: &mut Execution, gate: usize, cut: &Cut) -> bool {
        let run = &mut self.run;
        let is_whole_round = |it: &Savepoint| {
            (it.entry.time, it.position, it.switches) == (cut.round.began, gate, run.switches)
        };
        // A first round with a mark of its own is other code than the next.
        let is_repeated = |it: &Savepoint| it.entry.source.is_none_or(|first| first == cut.source);
        let Some(saved) = self.loops.savepoint.take().filter(is_whole_round).filter(is_repeated)
        else {
            return false;
        };
        if !(run.makes_choices() && execution.can_undo() && run.path.advance_from(gate)) {
            return false;
        }
        execution.undo();
        (execution.is_retracing, run.has_rolled_back) = (true, true);
        run.branches = saved.branches;
        run.symmetry.forget_undone(execution);
        let (thread, history) = (run.thread(execution), self.loops.history(execution));
        (thread.accesses, thread.last_gate) = (saved.entry.accesses, saved.last_gate);
        thread.is_decisive = false;
        (history.last_hint, history.hinted_at, history.blind_hints) = saved.last_hint;
        self.note(execution, Note::Undone);
        true
    }
}
