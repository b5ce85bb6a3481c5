//! What a run keeps for a report. Only the replay of a failure is traced.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

use crate::linked::machine::Placed;
use crate::linked::memory::StackId;

/// How many of the latest steps are kept.
const STEPS: usize = 20_000;

#[derive(Clone, Copy)]
pub enum Action {
    Atomic(Atomic),
    Fence(Ordering),
    Lock(usize),
    FailedLock(usize),
    Unlock(usize),
    Spawn(usize),
    Join(usize),
    /// The thread starts on the work that a client has given this label, or ends that.
    Label(Option<u32>),
    /// Something that needs no operand to be understood.
    Other(&'static str),
}

#[derive(Clone, Copy)]
pub struct Atomic {
    pub address: usize,
    pub size: usize,
    pub order: Ordering,
    pub read: Option<u64>,
    pub wrote: Option<u64>,
    /// What a compare-and-swap expected.
    pub expected: Option<u64>,
    /// Whether it read a value that had been overwritten.
    pub is_stale: bool,
    /// Whether it has passed a load that is before it in the program.
    pub is_early: bool,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub thread: usize,
    /// The thread's time once it had taken the step.
    pub time: u32,
    pub action: Action,
    pub stack: StackId,
}

#[derive(Default)]
pub struct Trace {
    pub steps: VecDeque<Step>,
    /// Whether earlier steps have been dropped.
    pub is_cut: bool,
    /// The accesses, in a better order than that of the run, if one is known.
    pub sequence: Vec<Placed>,
    stacks: Vec<Vec<usize>>,
    ids: FxHashMap<Vec<usize>, StackId>,
}

impl Trace {
    pub fn push(&mut self, step: Step) {
        if self.steps.len() == STEPS {
            self.steps.pop_front();
            self.is_cut = true;
        }
        self.steps.push_back(step);
    }

    pub fn intern(&mut self, stack: Vec<usize>) -> StackId {
        *self.ids.entry(stack).or_insert_with_key(|stack| {
            self.stacks.push(stack.clone());
            StackId(self.stacks.len() as u32)
        })
    }

    pub fn stack(&self, id: StackId) -> &[usize] {
        (id.0 as usize).checked_sub(1).map_or(&[], |index| &self.stacks[index])
    }
}
