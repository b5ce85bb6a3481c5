//! One exploration under way: its budget, its tallies and its first failure.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use parking_lot::Mutex;

use super::failure::Failure;
use super::state::Execution;
use super::{Exploration, Explorer, Judge, Limit, Program, Replay, fault, runtime, trace};

pub(super) struct Job {
    pub explorer: Explorer,
    pub program: Program,
    judge: Judge,
    deadline: Option<Instant>,
    stopped: AtomicBool,
    executions: AtomicU64,
    redundant: AtomicU64,
    result: Mutex<Exploration>,
}

impl Job {
    pub fn new(explorer: Explorer, program: Program, judge: Judge) -> Self {
        Self {
            deadline: explorer.timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            explorer,
            program,
            judge,
            stopped: AtomicBool::new(false),
            executions: AtomicU64::new(0),
            redundant: AtomicU64::new(0),
            result: Mutex::default(),
        }
    }

    /// Asked only when there is another run to do, so a limit that stops it has left work undone.
    pub fn may_run(&self) -> bool {
        if self.stopped.load(Relaxed) {
            return false;
        }
        if self.explorer.max_executions.is_some_and(|most| self.executions.load(Relaxed) >= most) {
            self.stop(Limit::Executions);
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.stop(Limit::Time);
        }
        !self.stopped.load(Relaxed)
    }

    pub fn stop(&self, limit: Limit) {
        self.result.lock().limits.insert(limit);
        self.stopped.store(true, Relaxed);
    }

    /// Counts and judges the execution that has just ended on this thread.
    pub fn finish_run(&self, replay: impl FnOnce() -> Option<Replay>) {
        let failure = runtime::with(|execution| self.judge(execution));
        if let Some(mut failure) = failure {
            failure.replay = replay();
            self.result.lock().failure.get_or_insert(failure);
            self.stopped.store(true, Relaxed);
        }
    }

    fn judge(&self, execution: &mut Execution) -> Option<Failure> {
        let ends_search = |limit: &Limit| matches!(limit, Limit::Steps | Limit::Diverged);
        if execution.outgrown || execution.limits.iter().any(ends_search) {
            self.stopped.store(true, Relaxed);
        }
        if (execution.redundant || execution.outgrown) && execution.fault.is_none() {
            self.redundant.fetch_add(u64::from(!execution.outgrown), Relaxed);
            return None;
        }
        let count = self.executions.fetch_add(1, Relaxed) + 1;
        let progress = self.explorer.progress.as_ref().filter(|_| count.is_multiple_of(1024));
        let fault = execution.fault.clone();
        let judge = || {
            progress.inspect(|report| report(count));
            (self.judge)(execution)
        };
        let mut failure = match fault {
            Some(fault) => Failure::from(fault),
            None => fault::catch(judge).unwrap_or_else(|panic| Some(panic.into()))?,
        };
        failure.steps = trace::steps(execution);
        Some(failure)
    }

    pub fn finish_worker(&self) {
        runtime::uninstall();
        let mut result = self.result.lock();
        runtime::with(|execution| {
            result.limits.append(&mut execution.limits);
            result.sites.extend(execution.sites.drain());
        });
    }

    pub fn take_result(&self) -> Exploration {
        let (executions, redundant) = (self.executions.load(Relaxed), self.redundant.load(Relaxed));
        Exploration { executions, redundant, ..std::mem::take(&mut *self.result.lock()) }
    }
}
