//! The state of one run of the test, and the checked steps that the hooks are made of.

pub mod cost;
mod ending;
mod steps;
mod thread;
mod trace;

use std::collections::{BTreeMap, BTreeSet};

pub use ending::{Ending, Fault, Panic, Place};
use rustc_hash::FxHashMap;
pub use steps::*;
pub use thread::{LOCALS, Thread};
pub use trace::{Action, Atomic, Step, Trace};

use super::gate::{self, SHARED};
use super::global::Global;
use super::machine::{Location, Machine, clock};
use super::memory::{Access, Memory, StackId, Verb, space};

/// How much of what a run prints is kept.
const OUTPUT_BYTES: usize = 1 << 20;

pub static RUN: Global<Run> = Global::new();

/// What a search sets for its runs.
#[derive(Clone, Copy)]
pub struct Rules {
    pub machine: &'static dyn Machine,
    pub max_threads: usize,
    /// How many steps the machine may look back over.
    pub remembered_steps: u64,
    /// The cost at which a run is given up.
    pub max_spent: u64,
    pub early_timeouts: bool,
    pub strong_exchanges: bool,
    pub is_traced: bool,
    /// Whether a debugger is watching.
    pub is_debugged: bool,
}

/// The sleepers of one futex.
pub struct Futex {
    /// The kernel's lock on them.
    pub lock: Location,
    /// The location that each waits on.
    pub sleepers: Vec<Location>,
}

#[derive(Default)]
pub struct Run {
    /// Set from the start of a run until it is cleared away.
    rules: Option<Rules>,
    pub memory: Memory,
    /// The first `spawned` of them belong to this run.
    threads: Vec<Thread>,
    spawned: usize,
    /// The newest value of each location.
    pub values: Vec<u64>,
    pub futexes: FxHashMap<usize, Futex>,
    pub steps: u64,
    pub early_timeouts: u32,
    /// The threads that a client has started, in order.
    pub spawned_by_host: Vec<usize>,
    /// The number of steps at which the test returned. Any threads left are daemons.
    pub returned_at: Option<u64>,
    pub output: Vec<u8>,
    pub panics: Vec<Panic>,
    pub ending: Option<Ending>,
    pub trace: Trace,
    // These three add up over all runs.
    spent: u64,
    /// The ways in which the hooks have left executions out.
    pub bounds: BTreeSet<&'static str>,
    /// What has run without being seen, and where it first did.
    pub unseen: BTreeMap<&'static str, Place>,
}

#[inline(always)]
pub fn with<R>(action: impl FnOnce(&mut Run) -> R) -> R {
    RUN.with(action)
}

impl Run {
    /// Clears the last run away, and starts the next.
    ///
    /// # Safety
    ///
    /// As for [`clear`](Self::clear).
    pub unsafe fn start(&mut self, rules: Rules) {
        // SAFETY: the caller's promise.
        unsafe { self.clear() };
        self.rules = Some(rules);
        self.charge(cost::RUN);
    }

    /// Undoes all that the guest has done.
    ///
    /// # Safety
    ///
    /// None of its threads will run again.
    pub unsafe fn clear(&mut self) {
        // SAFETY: the caller's promise.
        unsafe { self.memory.reset() };
        clock::reset();
        self.values.clear();
        self.futexes.clear();
        self.output.clear();
        self.panics.clear();
        (self.spawned, self.steps, self.early_timeouts) = (0, 0, 0);
        self.spawned_by_host.clear();
        (self.returned_at, self.ending) = (None, None);
        if self.rules.take().is_some_and(|rules| rules.is_traced) {
            self.trace = Trace::default();
        }
    }

    #[inline(always)]
    pub fn rules(&self) -> &Rules {
        self.rules.as_ref().expect("a run is under way")
    }

    pub fn threads(&self) -> &[Thread] {
        &self.threads[..self.spawned]
    }

    /// The running one.
    #[inline(always)]
    pub fn thread(&mut self) -> &mut Thread {
        &mut self.threads[gate::context().thread]
    }

    /// Makes room for one more thread, and gives its number.
    pub fn add_thread(&mut self) -> Result<usize, Ending> {
        if self.spawned == self.rules().max_threads {
            return Err(Ending::Outgrown);
        }
        if let Err(error) = self.memory.add_thread() {
            let reason = format!("the addresses of a thread cannot be reserved: {error}");
            return Err(Ending::Unmodelled(reason, Place { thread: 0, stack: Vec::new() }));
        }
        self.threads.resize_with(self.threads.len().max(self.spawned + 1), Thread::default);
        self.threads[self.spawned].renew();
        self.charge(cost::THREAD);
        self.spawned += 1;
        Ok(self.spawned - 1)
    }

    #[inline(always)]
    pub fn charge(&mut self, cost: u64) {
        self.spent += cost;
    }

    /// The cost of all runs so far.
    #[inline(always)]
    pub fn spent(&self) -> u64 {
        self.spent + SHARED.private_accesses.get() * cost::PRIVATE_ACCESS
    }

    pub fn print(&mut self, text: &[u8]) {
        let room = OUTPUT_BYTES - self.output.len();
        self.output.extend(&text[..text.len().min(room)]);
    }

    /// Where the running thread has called the hook.
    pub fn place(&self) -> Place {
        let gate::Context { thread, frame, .. } = gate::context();
        // SAFETY: a hook is running, so the gate has left that frame.
        Place { thread, stack: unsafe { thread::call_stack(thread, frame) } }
    }

    /// Each thread that waits in a call of the guest's, and the address of its frame.
    pub fn unfinished(&self) -> impl Iterator<Item = (usize, usize)> {
        let frames = self.threads().iter().enumerate();
        let frames = frames.filter_map(|(number, thread)| Some((number, thread.frame?)));
        frames.filter(|&(number, frame)| space::stack(number).contains(&frame))
    }

    /// Where those threads wait.
    pub fn waiting_places(&self) -> Vec<Place> {
        // SAFETY: a thread that waits has not run since the gate left its frame.
        let stack = |thread, frame| unsafe { thread::call_stack(thread, frame) };
        self.unfinished().map(|(thread, at)| Place { thread, stack: stack(thread, at) }).collect()
    }

    #[inline(always)]
    fn stack_id(&mut self) -> StackId {
        if self.rules().is_traced { self.intern_stack() } else { StackId::default() }
    }

    #[cold]
    fn intern_stack(&mut self) -> StackId {
        let stack = self.place().stack;
        self.trace.intern(stack)
    }

    /// The running thread's time at its latest step.
    #[inline(always)]
    fn time(&mut self) -> u32 {
        self.thread().view.get(gate::context().thread).copied().unwrap_or(0)
    }

    /// Describes a plain access that is about to be made, or an atomic one that just was.
    #[inline(always)]
    fn describe(&mut self, verb: Verb) -> Access {
        let (time, thread) = (self.time() + u32::from(!verb.is_atomic()), gate::context().thread);
        Access { time, stack: self.stack_id(), thread: thread as u16, verb }
    }

    /// Notes a step of the running thread, if the run is traced.
    #[inline(always)]
    pub fn log(&mut self, action: impl FnOnce() -> Action) {
        if self.rules().is_traced {
            let (thread, time, stack) = (gate::context().thread, self.time(), self.intern_stack());
            self.trace.push(Step { thread, time, action: action(), stack });
        }
    }
}
