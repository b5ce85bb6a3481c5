//! Runs the program's threads, one at a time, in the order that the policy gives.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::policy::{Note, Policy, Request};
use super::run::{Hold, Pause, Restart};
use super::state::{Search, ask, executor, step, with};
use super::threads::{Status, ThreadState};
use crate::execution::{Execution, current};
use crate::fiber::{self, Fiber};
use crate::gate::Top;
use crate::limit::Limit;
use crate::model::{LocationId, Moment, Pick};
use crate::reductions::Reduction;

/// The first thread of each execution.
pub(crate) type Program = Arc<dyn Fn() + Send + Sync>;

/// What carries the threads. Its methods may switch threads, so they are called with nothing
/// borrowed. One that keeps a model of its own also hears what the program does.
pub(super) trait Executor {
    fn spawn(&self, thread: usize, stack: usize, body: Box<dyn FnOnce()>);
    /// Lets other threads run, and returns when this one has been picked.
    fn switch(&self);
    /// The running thread joins `thread`, which may have finished already.
    fn join(&self, thread: usize) {
        while !with(|_, execution| execution.threads[thread].is_finished) {
            block(Status::Joining(thread));
        }
    }
    /// Picks the message for an access that the policy has left to the executor.
    fn pick(&self, _: &Request) -> Pick {
        unreachable!("the engine's own policies pick for themselves")
    }
    /// The access that it picked a message for has been made.
    fn picked(&self) {}
    /// An access is about to take a message without any choice.
    fn follow(&self, _: &Request, _: Pick) {}
    /// The running thread's next read of the location takes its newest message.
    fn catch_up(&self, _: LocationId) {}
    fn new_atomic(&self) {}
    fn fence(&self, _: Ordering) {}
}

/// The engine's own executor: [`run_once`] resumes one fiber after another.
pub(super) struct Fibers;

impl Executor for Fibers {
    fn spawn(&self, _: usize, stack: usize, body: Box<dyn FnOnce()>) {
        let fiber = Fiber::with_stack(stack, body);
        with(|search, _| search.spawned.push(fiber));
    }

    fn switch(&self) {
        fiber::suspend();
    }
}

/// Runs the program once, along this worker's path.
pub(super) fn run_once(program: &Program, fibers: &mut Vec<Option<Fiber>>) {
    halt_threads(fibers);
    with(|search, execution| {
        search.restart(execution);
        search.add_thread(execution);
    });
    let program = Arc::clone(program);
    fibers.push(Some(Fiber::new(move || program())));
    while let Some(thread) = with(|search, execution| {
        fibers.extend(search.spawned.drain(..).map(Some));
        search.next_thread(execution)
    }) {
        fibers[thread] = fibers[thread].take().and_then(Fiber::resume);
    }
    with(|search, execution| {
        if execution.has_promises() {
            return search.end_void_run(execution);
        }
        if execution.is_halted() || search.loops.has_probed() || search.run.restart.is_some() {
            return;
        }
        if search.finish.is_too_long {
            execution.limit(Limit::Steps);
        } else if search.run.path.has_unused_choices() {
            search.run.diverge(execution);
        }
    });
}

/// Gives up the fibers that the last run has left unfinished. A harness has thousands of runs in
/// which a call waits for ever, and the gate would be most of what each leaks.
fn halt_threads(fibers: &mut Vec<Option<Fiber>>) {
    for (thread, fiber) in fibers.drain(..).enumerate().filter_map(|(at, it)| Some((at, it?))) {
        if let Some(top) = with(|search, _| search.run.threads[thread].waiting_top()) {
            // SAFETY: that is what `waiting_top` gives, and the engine lends its frames to nobody.
            unsafe { fiber.halt_behind(top) };
        }
    }
}

impl Search {
    /// The thread to resume, or `None` when the execution is over.
    fn next_thread(&mut self, execution: &mut Execution) -> Option<usize> {
        while !execution.is_halted() {
            let made_choices = self.run.makes_choices();
            if let Some(thread) = ask!(self.next_thread(execution)) {
                if matches!(self.run.threads[thread].status, Status::Gated) {
                    self.run.wake_at_gate(execution, thread);
                }
                (execution.current, self.run.switches) = (thread, self.run.switches + 1);
                self.run.threads[thread].status = Status::Runnable;
                return Some(thread);
            }
            if self.run.is_over() {
                break;
            }
            // A policy that gives the run up leaves it to the one that finishes it.
            if self.run.makes_choices() == made_choices {
                self.resolve_stall(execution);
            }
        }
        None
    }

    pub(super) fn add_thread(&mut self, execution: &Execution) {
        self.run.threads.push(ThreadState::default());
        self.note(execution, Note::Spawn);
    }
}

/// Stops the running thread until its status lets it go on.
pub(super) fn block(status: Status) {
    with(|search, execution| search.run.thread(execution).status = status);
    executor().switch();
}

fn prepare_to_synchronise(top: Top) {
    let is_broken = with(|search, execution| {
        search.run.thread(execution).top = top;
        search.leave_loop(execution);
        execution.break_promises();
        execution.thread().has_promises()
    });
    if is_broken {
        current::halt();
    }
}

/// Starts a thread that has at least `stack` bytes of stack, and gives its number.
pub(crate) fn spawn(top: Top, stack: usize, body: Box<dyn FnOnce()>) -> usize {
    prepare_to_synchronise(top);
    while !with(|search, _| ask!(search.has_turn())) {
        executor().switch();
    }
    let thread = step(|search, execution| {
        search.run.symmetry.part(execution);
        search.add_thread(execution);
        execution.spawn()
    });
    executor().spawn(thread, stack, body);
    thread
}

/// Returns once `thread` has finished.
pub(crate) fn join(top: Top, thread: usize) {
    prepare_to_synchronise(top);
    executor().join(thread);
    with(|search, execution| {
        search.run.thread(execution).status = Status::Runnable;
        execution.join(thread);
        search.note(execution, Note::Break);
    });
}

/// The running thread starts, on this stack.
pub(crate) fn begin_thread(stack: Range<usize>) {
    with(|search, execution| search.run.thread(execution).stack = stack);
}

pub(crate) fn end_thread() {
    with(|search, execution| {
        search.leave_loop(execution);
        execution.break_promises();
        execution.tick();
        execution.thread_mut().is_finished = true;
        search.run.thread(execution).status = Status::Finished;
    });
}

/// Whether the policy bounds the switches between threads of a real schedule.
pub(crate) fn counts_switches() -> bool {
    with(|search, _| ask!(search.counts_switches()))
}

/// Each number below `count` in turn.
pub(crate) fn choose(count: usize) -> usize {
    with(|search, execution| search.choose(execution, count))
}

impl Search {
    pub(super) fn choose(&mut self, execution: &mut Execution, count: usize) -> usize {
        if self.loops.runs_alone() {
            return 0;
        }
        let taken = ask!(self.choose(execution, count));
        self.run.symmetry.chose(execution, taken);
        // No rollback takes this back.
        self.run.thread(execution).round = None;
        if taken > 0 {
            let thread = execution.current;
            self.run.chosen.push((Moment { thread, time: execution.view()[thread] }, taken));
        }
        taken
    }
}

/// Whether a wait ends without a wake-up, after other threads may have run. Under a bound that
/// counts as a preemption.
pub(crate) fn wakes_early() -> bool {
    with(|search, execution| {
        // It is a choice even without room, since a replay has no bound and must meet the same ones.
        let options = 1 + usize::from(ask!(search.can_afford_preemption(execution)));
        let wakes = search.choose(execution, options) == 1;
        if wakes {
            search.note(execution, Note::Preemption);
            execution.tick();
            search.note(execution, Note::Break);
        }
        wakes
    })
}

/// Turns exploration off, or with `None` on again.
pub(crate) fn pause(pause: Option<Pause>) {
    with(|search, execution| {
        search.run.is_paused_for_good |= pause == Some(Pause::ForGood);
        if pause.is_some() || search.run.has(Hold::Paused) {
            search.run.set(Hold::Paused, pause.is_some() || search.run.is_paused_for_good);
            search.note(execution, Note::Interlude);
        }
    });
}

/// Whether what the run does now needs checking: no earlier run has done it, and it counts.
pub(crate) fn is_checked() -> bool {
    with(|search, execution| !execution.is_retracing && !search.run.is_redundant)
}

pub(crate) fn declare_symmetric(threads: &[usize]) {
    with(|search, execution| {
        if execution.reduces(Reduction::Symmetry) && threads.len() > 1 {
            search.run.symmetry.declare(threads);
        }
    });
}

/// The running thread asks which one it is, so it is symmetric with no other.
pub(crate) fn asks_identity() {
    with(|search, execution| {
        if search.run.symmetry.applies(execution) {
            search.run.start_again(Restart::Unsuited(Reduction::Symmetry));
        }
    });
}

/// Ends this run and the search, for one in which threads end with a write.
pub(crate) fn watch_ends() {
    with(|search, execution| {
        search.run.start_again(Restart::WatchEnds);
        execution.is_outgrown = true;
    });
}
