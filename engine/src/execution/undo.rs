//! Taking back the running thread's latest steps, if no other thread can have been told of them.

use super::races::OwnAccesses;
use super::{Execution, Thread};
use crate::model::Time;

/// More uses of cells and atomics than this are not taken back.
const MOST_USES: usize = 256;

/// The execution as it was at a savepoint, as far as reads and private writes change it.
#[derive(Debug, Default)]
pub(super) struct Undo {
    is_possible: bool,
    thread: Thread,
    events: usize,
    effects: usize,
    /// What must not change.
    sizes: [usize; 6],
    flags: (bool, bool, u32),
    shadows: Vec<(usize, OwnAccesses)>,
}

impl Undo {
    /// `before` gives what the running thread had done to a shadow that it now uses again.
    #[inline(always)]
    pub fn log(&mut self, shadow: usize, before: impl FnOnce() -> OwnAccesses) {
        if self.is_possible {
            self.shadows.push((shadow, before()));
            self.is_possible = self.shadows.len() < MOST_USES;
        }
    }
}

impl Execution {
    fn sizes(&self) -> [usize; 6] {
        let (messages, pins) = (self.memory.messages.len(), self.thread().pins as usize);
        [self.current, messages, self.shadows.len(), self.heap.len(), self.labels.len(), pins]
    }

    /// The steps from here on may be taken back.
    pub(crate) fn save(&mut self) {
        let (sizes, undo, memory) = (self.sizes(), &mut self.undo, &self.memory);
        undo.shadows.clear();
        undo.thread.clone_from(&self.threads[self.current]);
        (undo.events, undo.effects, undo.sizes) = (memory.events.len(), self.effects.len(), sizes);
        undo.flags = (memory.has_stale, memory.has_seq_cst, self.spurious_failures);
        undo.is_possible = true;
    }

    /// The steps so far must stay. A client says so when it keeps a record of one.
    #[inline]
    pub fn keep_steps(&mut self) {
        self.undo.is_possible = false;
    }

    /// The caller must know that no other thread has run, and that any plain write was private.
    pub(crate) fn can_undo(&self) -> bool {
        self.undo.is_possible && self.undo.sizes == self.sizes()
    }

    /// Goes back to the savepoint.
    pub(crate) fn undo(&mut self) {
        let Self { undo, memory, current, .. } = self;
        let time = undo.thread.views.current[*current];
        for read in memory.events.drain(undo.events..).filter_map(|event| event.read) {
            let seen = &mut memory.messages[read as usize].seen[*current];
            *seen = if *seen > time { Time::MAX } else { *seen };
        }
        for (shadow, before) in undo.shadows.drain(..).rev() {
            self.shadows[shadow].restore(*current, before);
        }
        (memory.has_stale, memory.has_seq_cst, self.spurious_failures) = undo.flags;
        self.effects.truncate(undo.effects);
        self.threads[*current].clone_from(&undo.thread);
        undo.is_possible = false;
    }
}
