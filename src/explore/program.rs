//! What an exploration runs, as a client of the engine.

use ghostlin_engine::{Client, Execution, Fault, Replay};
use ghostlin_hooks::guest::{Cast, Numbering};

use super::failure::{Context, Failure, replay_line};
use crate::record::explored;

/// A program, and the judge of its executions.
pub(crate) trait Program: Send + Sync + 'static {
    /// The first thread of an execution.
    fn run(&self);

    /// Judges an execution that has ended without a fault.
    fn judge(&self, _execution: &Execution) -> Option<Failure> {
        None
    }

    /// Judges one in which every unfinished thread waits.
    fn judge_blocked(&self, _execution: &Execution, fault: &Fault) -> Option<Failure> {
        Some(fault.clone().into())
    }

    /// The failure of one that has ended in another fault.
    fn blame(&self, _execution: &Execution, fault: &Fault) -> Failure {
        fault.clone().into()
    }

    /// How many threads it has, if that is known.
    fn threads(&self) -> Option<usize> {
        None
    }

    /// Whether it hands the code under test to the guest of `ghostlin test`.
    fn may_be_unported(&self) -> bool {
        false
    }

    /// Its scenario, if it has one.
    fn context(&self) -> Option<Box<Context>> {
        None
    }
}

/// A program that only the engine judges.
impl<F: Fn() + Send + Sync + 'static> Program for F {
    fn run(&self) {
        self();
    }
}

/// A program with a ghost log beside each execution.
pub(super) struct Logged<P>(pub P);

impl<P: Program> Logged<P> {
    pub fn cast(&self) -> Cast {
        let Context { threads, operations, .. } = *self.0.context().unwrap_or_default();
        Cast { threads: Numbering { parallel: threads, spawned: Vec::new() }, labels: operations }
    }
}

fn numbered(failure: Failure) -> Failure {
    Failure { numbering: explored::numbering().map(Box::new), ..failure }
}

impl<P: Program> Client for Logged<P> {
    type Error = Failure;

    fn run(&self) {
        explored::restart();
        self.0.run();
    }

    fn how_to_replay(&self, token: &Replay) -> String {
        match self.0.context() {
            Some(context) => {
                let scenario = &context.scenario;
                format!("scenario: {scenario}\n{}", replay_line(Some(scenario), token))
            }
            None => replay_line(None, token),
        }
    }

    fn judge(&self, execution: &Execution) -> Option<Failure> {
        self.0.judge(execution).map(numbered)
    }

    fn judge_blocked(&self, execution: &Execution, fault: &Fault) -> Option<Failure> {
        self.0.judge_blocked(execution, fault).map(numbered)
    }

    fn blame(&self, execution: &Execution, fault: &Fault) -> Failure {
        numbered(self.0.blame(execution, fault))
    }
}
