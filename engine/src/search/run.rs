//! What the driver and the policies share during one run of the program.

use super::path::{Choice, Path};
use super::policy::Request;
use super::reduce::{Commuting, Symmetry};
use super::threads::ThreadState;
use super::timeouts::EarlyWaits;
use crate::execution::Execution;
use crate::limit::Limit;
use crate::model::{Moment, Pick};
use crate::reductions::Reduction;
use crate::settings::Settings;
use crate::site::Source;

/// Why the whole search must start again: it has assumed something that this program belies.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Restart {
    /// The reduction does not suit the program.
    Unsuited(Reduction),
    /// A round of a loop that was marked as retrying holds a spin hint.
    RoundsWait,
    /// The loop with this hint outlasted its probe, and then ended by itself.
    LongLoop(Source),
    /// The program asks whether a thread has finished.
    WatchEnds,
}

/// For how long the program has turned exploration off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// Until it turns it on again.
    ForNow,
    /// For the rest of the execution.
    ForGood,
}

/// A reason for a run to make no choices.
#[derive(Clone, Copy)]
pub(super) enum Hold {
    /// It only runs to its end, to free its memory and to show a deadlock.
    Finishing = 1,
    /// The program has turned exploration off.
    Paused = 2,
    /// Every thread waits, and their loops are being given a last chance.
    Stalled = 4,
}

/// What a choice among messages came to.
pub(super) enum Picked {
    Message(Pick),
    /// The access is to wait for a message that is not written yet.
    Postponed,
    /// Later accesses are to be made first.
    Planned,
    /// The program has left its path, and the run has been given up.
    Diverged,
}

#[derive(Default)]
pub(super) struct Run {
    /// This and the next two last from one run to the next.
    pub path: Path,
    /// How many void runs have leaked what their threads held.
    pub leaked_runs: u32,
    /// Backtrack points that this worker found in a prefix that it shares with others.
    pub tasks: Vec<Path>,
    pub threads: Vec<ThreadState>,
    /// The poised thread that was picked last.
    pub last_picked: Option<usize>,
    /// How often a thread has been resumed.
    pub switches: u32,
    /// Each thread that has been woken at a gate, and after how many switches.
    pub wakes: Vec<(usize, u32)>,
    holds: u8,
    pub is_paused_for_good: bool,
    /// It repeats an execution that is explored elsewhere.
    pub is_redundant: bool,
    pub has_rolled_back: bool,
    pub restart: Option<Restart>,
    /// What `choose` has given, other than 0, and after which step of its thread.
    pub chosen: Vec<(Moment, usize)>,
    pub early_waits: EarlyWaits,
    pub symmetry: Symmetry,
    pub commuting: Commuting,
    pub branches: usize,
}

impl Run {
    pub fn restart(&mut self, settings: &Settings) {
        self.threads.clear();
        self.chosen.clear();
        self.wakes.clear();
        self.symmetry.clear();
        (self.last_picked, self.restart, self.holds, self.branches, self.switches) =
            Default::default();
        (self.is_paused_for_good, self.is_redundant, self.has_rolled_back) = Default::default();
        (self.early_waits, self.commuting) = Default::default();
        self.set(Hold::Paused, !settings.explores_from_start);
    }

    #[inline]
    pub fn makes_choices(&self) -> bool {
        self.holds == 0
    }

    #[inline]
    pub fn has(&self, hold: Hold) -> bool {
        self.holds & hold as u8 != 0
    }

    pub fn set(&mut self, hold: Hold, is_on: bool) {
        self.holds = self.holds & !(hold as u8) | (u8::from(is_on) * hold as u8);
    }

    #[inline]
    pub fn is_finishing(&self) -> bool {
        self.has(Hold::Finishing)
    }

    /// Gives this run up.
    pub fn abandon(&mut self) {
        self.is_redundant = true;
        self.set(Hold::Finishing, true);
    }

    /// Gives the whole search up, to start it again without a wrong assumption.
    pub fn start_again(&mut self, reason: Restart) {
        self.restart.get_or_insert(reason);
        self.abandon();
    }

    /// Counts a read or a spin hint against loom's `max_branches`.
    #[inline]
    pub fn count_branch(&mut self, execution: &mut Execution) {
        self.branches += 1;
        if self.branches > execution.settings.max_branches {
            execution.outgrow(Limit::Branches);
        }
    }

    /// The program has not done the same again. Whether a compare-and-swap of a pointer succeeds can
    /// depend on the real allocator, so after one the search goes on without what lay ahead here.
    #[cold]
    pub fn diverge(&mut self, execution: &mut Execution) {
        if self.path.has_rolled_back() {
            return self.start_again(Restart::Unsuited(Reduction::Rollback));
        }
        let may_go_on = execution.memory.has_exchanged_pointer() && self.path.skip_rest();
        execution.limit(if may_go_on { Limit::Addresses } else { Limit::Diverged });
        self.abandon();
    }

    /// Makes the next choice. If no earlier run has made it, `new` describes it.
    #[inline]
    pub fn decide(
        &mut self,
        execution: &mut Execution,
        new: impl FnOnce(&mut Self, &Execution) -> Choice,
    ) -> &Choice {
        if !self.path.is_retracing() {
            self.add_choice(execution, new);
        }
        execution.is_retracing = self.path.position() + 1 < self.path.len();
        self.path.follow()
    }

    #[inline(never)]
    fn add_choice(
        &mut self,
        execution: &mut Execution,
        new: impl FnOnce(&mut Self, &Execution) -> Choice,
    ) {
        let choice = new(self, execution);
        if !self.path.push(choice) {
            execution.limit(Limit::Diverged);
        }
    }

    /// Each number below `count` in turn.
    pub fn decide_among(&mut self, execution: &mut Execution, count: usize) -> usize {
        self.decide(execution, |_, _| Choice::among(count)).taken().min(count - 1)
    }

    /// Makes the choice at an access.
    #[inline]
    pub fn decide_pick(
        &mut self,
        execution: &mut Execution,
        request: &Request,
        new: impl FnOnce(&mut Self, &Execution) -> Choice,
    ) -> Picked {
        if execution.settings.load_buffering && !execution.is_retracing {
            self.propose_plans(execution, request);
        }
        let choice = self.decide(execution, |run, it| new(run, it).before(&it.memory));
        // Locks are safe only if a program that has diverged still keeps to the memory model.
        match choice.is_at(request).then(|| choice.pick()) {
            Some(None) if choice.plan().is_some() => return Picked::Planned,
            Some(None) => return Picked::Postponed,
            Some(Some(pick)) if execution.is_coherent(request.location, request.access, pick) => {
                if request.access.reads() {
                    self.count_branch(execution);
                }
                return Picked::Message(pick);
            }
            _ => self.diverge(execution),
        }
        Picked::Diverged
    }

    /// Asks for the access whose choice is at `position` to be postponed too, in a later run.
    pub fn add_backtrack_point(&mut self, position: usize) {
        self.tasks.extend(self.path.add_backtrack_point(position));
    }
}
