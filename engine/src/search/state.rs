//! One worker's search, which lives in a thread-local beside its execution.

use std::cell::{Cell, RefCell};

use super::driver::{Executor, Fibers};
use super::policy::{Finish, Note, Policies, Policy, dispatch};
use super::run::Run;
use super::spin::Loops;
use crate::execution::{Execution, current};
use crate::fiber::Fiber;

#[derive(Default)]
pub(super) struct Search {
    pub run: Run,
    /// The policy that was asked for.
    pub policy: Policies,
    /// The policy that stands in for it while the run makes no choices.
    pub finish: Finish,
    pub loops: Loops,
    /// Threads that have been spawned, and that the driver has yet to take over.
    pub spawned: Vec<Fiber>,
}

thread_local! {
    static SEARCH: RefCell<Search> = RefCell::default();
    static EXECUTOR: Cell<&'static dyn Executor> = const { Cell::new(&Fibers) };
}

/// Makes this real thread search by `policy`.
pub(super) fn install(policy: Policies, executor: &'static dyn Executor) {
    SEARCH.set(Search { policy, ..Search::default() });
    EXECUTOR.set(executor);
}

#[inline]
pub(super) fn executor() -> &'static dyn Executor {
    EXECUTOR.get()
}

/// Lends the search and the execution. `action` must not switch threads.
#[inline(always)]
pub(super) fn with<R>(action: impl FnOnce(&mut Search, &mut Execution) -> R) -> R {
    current::lend(&SEARCH, |search| current::with(|execution| action(search, execution)))
}

/// Looks at the search and the execution even if they are lent: a stack may overflow in the engine.
///
/// # Safety
///
/// Whoever has borrowed them has crashed.
#[cfg(unix)]
pub(super) unsafe fn peek<R>(look: impl FnOnce(&Search, &Execution) -> R) -> R {
    // SAFETY: the caller's promise.
    unsafe { look(&*SEARCH.with(RefCell::as_ptr), &*current::as_ptr()) }
}

/// Like [`with`], but never returns if the execution has halted.
#[inline(always)]
pub(super) fn step<R>(action: impl FnOnce(&mut Search, &mut Execution) -> R) -> R {
    let (result, is_halted) =
        with(|search, execution| (action(search, execution), execution.is_halted()));
    if is_halted {
        current::halt();
    }
    result
}

/// Calls a method of the policy that is in charge, with the run as its first argument.
macro_rules! ask {
    ($search:ident.$method:ident($($argument:expr),*)) => {
        if $search.run.makes_choices() {
            $crate::search::policy::dispatch!($search.policy, $method(&mut $search.run, $($argument),*))
        } else {
            $search.finish.$method(&mut $search.run, $($argument),*)
        }
    };
}
pub(super) use ask;

impl Search {
    /// Starts the next execution, with no thread yet.
    pub fn restart(&mut self, execution: &mut Execution) {
        execution.restart();
        self.run.restart(&execution.settings);
        self.finish = Finish::default();
        self.loops.restart();
        dispatch!(self.policy, restart(&mut self.run));
        execution.is_retracing = self.run.path.is_retracing();
    }

    /// Tells the policy that was asked for, even while another stands in for it.
    #[inline]
    pub fn note(&mut self, execution: &Execution, note: Note) {
        dispatch!(self.policy, note(&mut self.run, execution, note));
    }
}
