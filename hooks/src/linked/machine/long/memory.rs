//! Weak memory in constant space: each location keeps its last two messages.
//!
//! It makes only executions that C++20 allows, and not all of them. Writes take effect in the
//! order in which they run, and that order is also the `SeqCst` order. A load may take the older
//! message unless coherence or a `SeqCst` fence could forbid it.

use std::sync::atomic::Ordering::{self, SeqCst};

use ghostlin_engine::{Access, Join, Views};
use smallvec::SmallVec;

/// How many threads may see a message before the one before it is forgotten.
const WITNESSES: usize = 4;

#[derive(Clone, Default)]
pub struct Clock(pub SmallVec<[u32; 8]>);

impl Clock {
    fn covers(&self, (thread, time): (usize, u32)) -> bool {
        self.0.get(thread).is_some_and(|&known| time <= known)
    }

    /// Takes a step of `thread`, and gives its time.
    pub fn tick(&mut self, thread: usize) -> u32 {
        self.0.resize(self.0.len().max(thread + 1), 0);
        self.0[thread] += 1;
        self.0[thread]
    }
}

impl Join for Clock {
    fn join(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(mine, theirs)| *mine = (*mine).max(*theirs));
    }
}

#[derive(Default)]
struct Message {
    value: u64,
    released: Clock,
}

#[derive(Default)]
pub struct Cell {
    newest: Message,
    older: Option<Message>,
    /// When each thread first wrote or read the newest message.
    witnesses: SmallVec<[(usize, u32); WITNESSES]>,
    /// How many `SeqCst` fences had run when it was written.
    fences: u64,
}

impl Cell {
    pub fn new(value: u64) -> Self {
        Self { newest: Message { value, released: Clock::default() }, ..Self::default() }
    }

    pub fn newest(&self) -> u64 {
        self.newest.value
    }

    /// Whether a load may take the older message, after `fences` fences in all.
    pub fn has_stale(&self, order: Ordering, view: &Clock, fences: u64) -> bool {
        self.older.is_some()
            && order != SeqCst
            && fences == self.fences
            && !self.witnesses.iter().any(|&witness| view.covers(witness))
    }

    /// Loads the older message, which `has_stale` has allowed.
    pub fn load_stale(&self, order: Ordering, views: &mut Views<Clock>) -> u64 {
        let message = self.older.as_ref().unwrap_or(&self.newest);
        views.read(&message.released, order);
        message.value
    }

    /// Performs an access on the newest message, as the step `at`. Gives whether it wrote.
    pub fn perform(
        &mut self,
        access: &Access,
        fails_spuriously: bool,
        at: (usize, u32),
        views: &mut Views<Clock>,
        fences: u64,
    ) -> bool {
        let (new, order) = access.effect(self.newest.value, fails_spuriously);
        if access.reads() {
            views.read(&self.newest.released, order);
        }
        if let Some(value) = new {
            let mut released = views.released_by(order).clone();
            if access.reads() {
                // An update continues the release sequence.
                released.join(&self.newest.released);
            }
            self.older = Some(std::mem::replace(&mut self.newest, Message { value, released }));
            self.witnesses.clear();
            self.fences = fences;
        }
        if self.witnesses.iter().all(|witness| witness.0 != at.0) {
            match self.witnesses.len() {
                WITNESSES => self.older = None,
                _ => self.witnesses.push(at),
            }
        }
        new.is_some()
    }
}
