//! What one worker's search remembers, within a run and from one run to the next.

use std::cell::{Cell, RefCell};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::path::{Choice, Path};
use super::preemptions::Preemptions;
use super::reads::Reads;
use super::sampling::Sampler;
use super::symmetry::Symmetry;
use super::turns::Turns;
use crate::execution::{Execution, Round, current};
use crate::fiber::Fiber;
use crate::limit::Limit;
use crate::model::Moment;
use crate::reductions::Reduction;
use crate::settings::Strategy;

/// How a loop with a bare spin hint goes on when nothing changes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Habit {
    /// It waits.
    Endless,
    /// It gives up so soon that every round can be explored.
    Short,
    /// It gives up after many rounds.
    Long,
}

/// A thread that repeats a round alone, reading what it read before.
pub(super) struct Solo {
    /// What its habit is kept under.
    pub name: u64,
    pub round: Round,
    pub rounds: u32,
    /// Whether the point is only to learn the loop's habit.
    pub is_trial: bool,
}

/// What is forgotten when a run ends.
#[derive(Default)]
pub(super) struct Run {
    pub reads: Reads,
    /// The last round of each frozen thread.
    pub frozen: Vec<Round>,
    /// A bit for each thread that has been in a waiting loop that writes.
    pub writing_loops: u32,
    /// How many rounds of those loops have been kept, past their first.
    pub extra_rounds: u32,
    pub solo: Option<Solo>,
    /// What `choose` has given, other than 0, and after which step of its thread.
    pub choices: Vec<(Moment, usize)>,
    /// It has only taught a loop's habit, and must be made again.
    pub is_trial: bool,
    /// Preemptions so far, in a search without reduction.
    pub preemptions: u32,
    pub last_scheduled: Option<usize>,
    /// That thread has just let the others go first.
    pub has_stepped_aside: bool,
    /// The threads now take turns at each access, to show whether they can end.
    pub fair: bool,
}

#[derive(Default)]
pub(super) struct Search {
    pub strategy: Strategy,
    pub path: Path,
    /// Deferrals that this worker found in a shared prefix.
    pub tasks: Vec<Path>,
    pub run: Run,
    pub symmetry: Symmetry,
    pub preemptions: Preemptions,
    pub turns: Option<Turns>,
    pub sampler: Option<Sampler>,
    /// By the past of the thread that loops.
    pub habits: Arc<Mutex<FxHashMap<u64, Habit>>>,
    pub spawned: Vec<Fiber>,
}

thread_local! {
    static SEARCH: RefCell<Search> = RefCell::default();
    static BOUNDED: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn install(search: Search) {
    BOUNDED.set(matches!(search.strategy, Strategy::Preemptions(_)));
    SEARCH.set(search);
}

/// Whether this thread's search has a preemption bound.
pub(crate) fn is_bounded() -> bool {
    BOUNDED.get()
}

pub(crate) fn takes_turns() -> bool {
    SEARCH.with_borrow(|search| search.turns.is_some())
}

#[inline]
pub(super) fn with<R>(action: impl FnOnce(&mut Search, &mut Execution) -> R) -> R {
    SEARCH.with_borrow_mut(|search| current::with(|execution| action(search, execution)))
}

impl Search {
    pub fn restart(&mut self) {
        let mut reads = std::mem::take(&mut self.run.reads);
        reads.clear();
        self.run = Run { reads, ..Run::default() };
        self.symmetry.clear();
        self.preemptions.clear();
        self.turns.iter_mut().for_each(Turns::clear);
    }

    /// Whether the running thread has no turn, and only goes as far as its next step.
    #[inline]
    pub fn is_probing(&self, execution: &Execution) -> bool {
        self.turns.as_ref().is_some_and(Turns::is_probe) && !execution.coasts()
    }

    /// Makes the next choice. If no earlier run has made it, `new` describes it.
    #[inline]
    pub fn decide(
        &mut self,
        execution: &mut Execution,
        new: impl FnOnce(&mut Self, &Execution) -> Choice,
    ) -> &Choice {
        if !self.path.is_retracing() {
            let mut choice = new(self, execution);
            if let Strategy::Replay(replay) = &self.strategy {
                let option = replay.option_at(self.path.position());
                let may_defer = execution.reduces(Reduction::Interleavings);
                if !choice.replay(option, may_defer) {
                    execution.limit(Limit::Diverged);
                }
            }
            self.path.push(choice);
        }
        execution.retracing = self.path.position() + 1 < self.path.len();
        self.path.follow()
    }

    pub fn want_deferral(&mut self, choice: usize) {
        self.tasks.extend(self.path.want_deferral(choice));
    }
}
