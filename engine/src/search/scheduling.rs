//! Which thread runs, and what happens when none can.

use std::sync::Arc;

use smallvec::SmallVec;

use super::path::Choice;
use super::state::{Search, with};
use super::turns::Turns;
use crate::access::Access;
use crate::execution::{Execution, Status, Wait};
use crate::fault::{Fault, FaultKind};
use crate::fiber::{self, Fiber};
use crate::limit::Limit;
use crate::reductions::Reduction;
use crate::settings::Strategy;

/// The first thread of each execution.
pub(crate) type Program = Arc<dyn Fn() + Send + Sync>;

/// How many timed waits may run out, past those that the search chooses, for a thread that sleeps
/// by the search's choice.
const EXTRA_TIMEOUTS: u32 = 2;

pub(crate) fn spawn(stack: usize, body: impl FnOnce() + 'static) {
    let fiber = Fiber::with_stack(stack, body);
    with(|search, execution| {
        search.symmetry.part(execution);
        search.turns.iter_mut().for_each(Turns::note_spawn);
        search.spawned.push(fiber);
    });
}

/// Stops the running thread, if threads take turns and it has none.
pub(crate) fn await_turn() {
    if with(|search, execution| search.is_probing(execution)) {
        fiber::suspend();
    }
}

/// Lets the other threads go first, if the run coasts. A loop that keeps seeing its own new writes
/// would otherwise never let them.
pub(crate) fn step_aside() {
    let coasts = with(|search, execution| {
        if execution.coasts() {
            execution.wake_spinners();
            execution.thread_mut().status = Status::Poised;
            search.run.last_scheduled = Some(execution.current);
            search.run.has_stepped_aside = true;
        }
        execution.coasts()
    });
    if coasts {
        fiber::suspend();
    }
}

/// Runs the program once, along this worker's path.
pub(super) fn run_once(program: &Program, fibers: &mut Vec<Option<Fiber>>) {
    with(|search, execution| {
        execution.restart();
        search.restart();
        execution.retracing = search.path.is_retracing();
    });
    fibers.clear();
    let program = Arc::clone(program);
    spawn(0, move || program());
    while let Some(thread) = with(|search, execution| {
        fibers.extend(search.spawned.drain(..).map(Some));
        let thread = search.schedule(execution)?;
        execution.current = thread;
        execution.thread_mut().status = Status::Runnable;
        Some(thread)
    }) {
        fibers[thread] = fibers[thread].take().and_then(Fiber::resume);
    }
    with(|search, execution| {
        if execution.is_halted() || search.run.is_trial || execution.lesson.is_some() {
            return;
        }
        if execution.memory.events.len() > execution.settings.max_events {
            execution.limit(Limit::Steps);
        } else if search.path.is_retracing() {
            execution.limit(Limit::Diverged);
        }
    });
}

impl Search {
    /// Whether another thread may run before this access. Without reduction, any may.
    #[inline]
    pub(super) fn yields(&mut self, execution: &mut Execution, access: &Access) -> bool {
        if execution.memory.events.len() >= execution.settings.max_events {
            self.check_length(execution);
        }
        if self.turns.is_some() && !execution.coasts() {
            return !execution.reduces(Reduction::Interleavings) && self.preempts(execution);
        }
        let yields =
            self.run.fair || !execution.reduces(Reduction::Interleavings) && !execution.coasts();
        if yields {
            execution.thread_mut().status = Status::Poised;
            if let Some(sampler) = &mut self.sampler {
                sampler.poise(execution.current, access);
            }
        }
        yields
    }

    /// Both answers in turn, if the bound on turns has room.
    fn preempts(&mut self, execution: &mut Execution) -> bool {
        let preempts = self.turns.as_ref().is_some_and(Turns::may_preempt)
            && self.decide(execution, |_, _| Choice::among(2)).taken() == 1;
        self.turns.iter_mut().filter(|_| preempts).for_each(Turns::spend);
        preempts
    }

    /// A run this long has a loop that waits without saying so, or never ends. Fairness tells which.
    #[cold]
    fn check_length(&mut self, execution: &mut Execution) {
        let events = execution.memory.events.len();
        if events >= 2 * execution.settings.max_events {
            let (kind, how) = match execution.was_suspended {
                true => (FaultKind::Blocked, "while one thread is suspended, the others"),
                false => {
                    (FaultKind::Livelock, "taking turns and reading the newest values, the threads")
                }
            };
            execution.fail(Fault::new(kind, format!("{how} do not finish in {events} steps")));
        } else {
            self.run.fair = true;
            execution.abandon();
        }
    }

    /// The thread to resume, or `None` when the execution is over.
    fn schedule(&mut self, execution: &mut Execution) -> Option<usize> {
        while !execution.is_halted() {
            if self.turns.is_some()
                && let Some(thread) = self.next_turn(execution)
            {
                return Some(thread);
            }
            let threads = 0..execution.threads.len();
            if let Some(thread) = threads.clone().find(|&thread| execution.can_run(thread)) {
                return Some(thread);
            }
            if execution.is_over() {
                break;
            }
            let is_poised =
                |&thread: &usize| matches!(execution.threads[thread].status, Status::Poised);
            let mut poised: SmallVec<[usize; 8]> = threads.filter(is_poised).collect();
            if poised.is_empty() {
                self.resolve_stall(execution);
                continue;
            }
            let last =
                self.run.last_scheduled.and_then(|last| poised.iter().position(|&it| it == last));
            poised.rotate_left(last.unwrap_or(0));
            let option = self.pick_thread(execution, &poised, last.is_some());
            self.run.last_scheduled = Some(poised[option]);
            return self.run.last_scheduled;
        }
        None
    }

    /// Gives `None` if there is nothing to choose: the run coasts, or every thread waits.
    fn next_turn(&mut self, execution: &mut Execution) -> Option<usize> {
        let turns = self.turns.as_mut()?;
        if execution.coasts() {
            turns.lose_track();
            return None;
        }
        if let Some(thread) = turns.next_probe(execution) {
            return Some(thread);
        }
        let candidates = turns.candidates(execution)?;
        let option = match candidates.len() {
            0 => {
                execution.abandon();
                return None;
            }
            count if count == 1 || execution.is_stalled() => 0,
            count => self.decide(execution, |_, _| Choice::among(count)).taken().min(count - 1),
        };
        self.turns.as_mut()?.begin(execution, &candidates, option);
        Some(candidates[option].thread)
    }

    /// A run in which a thread sleeps for good is redundant. It is still run to its end, on the
    /// newest values, and if its threads cannot go on even then, they are in deadlock.
    fn resolve_stall(&mut self, execution: &mut Execution) {
        if execution.wake_spinners() || self.thaw(execution) {
            return;
        }
        let sleepers = || {
            let threads = execution.threads.iter();
            threads.filter(|thread| matches!(thread.status, Status::Awaiting(..) | Status::Frozen))
        };
        if sleepers().next().is_none() {
            let spinners =
                || execution.threads.iter().filter(|it| matches!(it.status, Status::Spinning(..)));
            // One loop may end only by looking in on the middle of another's round.
            if execution.draining
                && spinners().count() > 1
                && spinners().any(|it| it.wait == Wait::Writing)
            {
                self.run.fair = true;
            }
            return execution.resolve_stall();
        }
        let all_must = sleepers().all(|thread| matches!(thread.wait, Wait::Blocked | Wait::Timed));
        let has_time = execution.settings.timeouts.is_some_and(|most| {
            most > 0 && execution.timeouts < most.saturating_add(EXTRA_TIMEOUTS)
        });
        if !((all_must || has_time) && execution.time_out()) {
            execution.abandon();
        }
    }

    fn pick_thread(
        &mut self,
        execution: &mut Execution,
        poised: &[usize],
        can_continue: bool,
    ) -> usize {
        if execution.coasts() {
            let moves_on = std::mem::take(&mut self.run.has_stepped_aside) || self.run.fair;
            return usize::from(moves_on && can_continue) % poised.len();
        }
        let spent =
            matches!(self.strategy, Strategy::Preemptions(bound) if self.run.preemptions >= bound);
        let new = |search: &mut Self, _: &Execution| {
            let mut choice = Choice::among(if can_continue && spent { 1 } else { poised.len() });
            if let Some(sampler) = &mut search.sampler {
                choice.take(sampler.schedule(poised));
            }
            choice
        };
        let option = self.decide(execution, new).taken().min(poised.len() - 1);
        self.run.preemptions += u32::from(can_continue && option > 0);
        option
    }
}
