//! Where the engine meets the layer above it.
//!
//! A [`Layer`] supplies the program, keeps whatever state it likes beside each execution, and
//! judges the execution when it has ended. It may also bring a [`Scheduler`], which then takes the
//! place of the engine's own search.

use std::sync::atomic::Ordering;

use crate::access::Access;
use crate::execution::{Execution, Watch};
use crate::fault::Fault;
use crate::model::LocationId;
use crate::site::Source;

/// A program to explore, and the judge of its executions. One execution's calls all come on one
/// real thread, so the layer can keep its state in a thread-local.
pub trait Layer: Send + Sync + 'static {
    /// What can be wrong with an execution: the engine's faults, and the layer's own.
    type Objection: From<Fault> + Send;

    /// The first thread of an execution. It must be deterministic.
    fn run(&self);

    /// Looks at an execution that has ended without a fault.
    fn judge(&self, _execution: &Execution) -> Option<Self::Objection> {
        None
    }

    /// Looks at an execution in which every unfinished thread waits, as `fault` says. Without an
    /// objection the search goes on, and those threads are never unwound.
    fn judge_standstill(&self, _execution: &Execution, fault: &Fault) -> Option<Self::Objection> {
        Some(fault.clone().into())
    }
}

/// A plain program, which only the engine judges.
impl<F: Fn() + Send + Sync + 'static> Layer for F {
    type Objection = Fault;

    fn run(&self) {
        self();
    }
}

/// Picks threads and messages in place of the search. Everything else stays the engine's.
pub trait Scheduler {
    /// The next location is about to be made.
    fn new_atomic(&self);
    /// Performs an access. Gives the value that it found, and whether it wrote.
    fn access(&self, at: LocationId, address: usize, access: &Access, by: Source) -> (u64, bool);
    /// A fence is about to happen.
    fn fence(&self, order: Ordering);
    /// Any number below `count`.
    fn choose(&self, count: usize) -> usize;
    /// Starts a thread.
    fn spawn(&self, thread: usize, body: Box<dyn FnOnce()>);
    /// Returns once `thread` has finished.
    fn join(&self, thread: usize);
    /// Returns once this thread's status lets it go on.
    fn block(&self);
    /// Makes this thread's next reads of these locations take their newest values.
    fn catch_up(&self, watch: &Watch);
}
