//! What the engine asks of the crate that uses it.
//!
//! A [`Client`] supplies the program, keeps whatever state it likes beside each execution, and
//! judges the execution when it has ended.

use crate::execution::Execution;
use crate::fault::Fault;
use crate::token::Replay;

/// A program to explore, and the judge of its executions. One execution's calls all come on one
/// real thread, so the client can keep its state in a thread-local.
pub trait Client: Send + Sync + 'static {
    /// What can be wrong with an execution: the engine's faults, and the client's own.
    type Error: From<Fault> + Send;

    /// The first thread of an execution. It must be deterministic.
    fn run(&self);

    /// Looks at an execution that has ended without a fault.
    fn judge(&self, _execution: &Execution) -> Option<Self::Error> {
        None
    }

    /// Looks at an execution in which every unfinished thread waits, as `fault` says. Without an
    /// error the search goes on, and those threads are never unwound.
    fn judge_blocked(&self, execution: &Execution, fault: &Fault) -> Option<Self::Error> {
        Some(self.blame(execution, fault))
    }

    /// The error of an execution that has ended in `fault`. The client may know an earlier cause.
    fn blame(&self, _execution: &Execution, fault: &Fault) -> Self::Error {
        fault.clone().into()
    }

    /// The last words of a process that the program kills: how to make the running execution again.
    /// This is called in a signal handler, on the real thread that crashed, so it must not call the
    /// engine, and should take no lock.
    fn how_to_replay(&self, token: &Replay) -> String {
        format!("replay token: {token}")
    }
}

/// A plain program, which only the engine judges.
impl<F: Fn() + Send + Sync + 'static> Client for F {
    type Error = Fault;

    fn run(&self) {
        self();
    }
}
