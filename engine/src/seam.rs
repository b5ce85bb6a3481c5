//! Where the engine meets the layer above it.
//!
//! A [`Layer`] supplies the program, keeps whatever state it likes beside each execution, and
//! judges the execution when it has ended.

use crate::execution::Execution;
use crate::fault::Fault;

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
