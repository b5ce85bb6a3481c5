//! One exploration under way: its budget, its tallies and its first failure.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use rustc_hash::FxHashSet;

use crate::execution::{Execution, current};
use crate::host::lock;
use crate::limit::Limit;
use crate::panics;
use crate::report::Interleaving;
use crate::seam::Layer;
use crate::settings::Options;
use crate::site::Site;
use crate::token::Replay;

/// An execution that went wrong.
#[derive(Debug)]
pub struct Failed<O> {
    /// What is wrong with it.
    pub objection: O,
    /// Its steps.
    pub interleaving: Interleaving,
    /// The token that makes it again.
    pub replay: Option<Replay>,
}

/// What an exploration found.
#[derive(Debug)]
pub struct Findings<O> {
    /// How many executions were judged.
    pub executions: u64,
    /// How many further runs only repeated those.
    pub redundant: u64,
    /// Why executions may have been left out.
    pub limits: BTreeSet<Limit>,
    /// The failure that ended the search.
    pub failure: Option<Failed<O>>,
    /// The sites that were reached, if they were asked for.
    pub sites: FxHashSet<Site>,
}

/// What the workers of one exploration share.
pub struct Job<L: Layer> {
    /// What was asked for.
    pub options: Options,
    /// The program and its judge.
    pub layer: Arc<L>,
    deadline: Option<Instant>,
    stopped: AtomicBool,
    executions: AtomicU64,
    redundant: AtomicU64,
    limits: Mutex<BTreeSet<Limit>>,
    failure: Mutex<Option<Failed<L::Objection>>>,
    sites: Mutex<FxHashSet<Site>>,
}

impl<L: Layer> Job<L> {
    /// Starts the clock.
    pub fn new(options: Options, layer: Arc<L>) -> Self {
        Self {
            deadline: options.timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            options,
            layer,
            stopped: AtomicBool::new(false),
            executions: AtomicU64::new(0),
            redundant: AtomicU64::new(0),
            limits: Mutex::default(),
            failure: Mutex::default(),
            sites: Mutex::default(),
        }
    }

    /// Asked only when there is another run to do, so a limit that stops it has left work undone.
    pub fn may_run(&self) -> bool {
        if self.stopped.load(Relaxed) {
            return false;
        }
        if self.options.max_executions.is_some_and(|most| self.executions.load(Relaxed) >= most) {
            self.stop(Limit::Executions);
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.stop(Limit::Time);
        }
        !self.stopped.load(Relaxed)
    }

    fn stop(&self, limit: Limit) {
        lock(&self.limits).insert(limit);
        self.stopped.store(true, Relaxed);
    }

    /// Counts and judges the execution that has just ended on this thread.
    pub fn finish_run(&self, replay: impl FnOnce() -> Option<Replay>) {
        let failed =
            current::with(|execution| Some((self.judge(execution)?, Interleaving::of(execution))));
        if let Some((objection, interleaving)) = failed {
            let failed = Failed { objection, interleaving, replay: replay() };
            lock(&self.failure).get_or_insert(failed);
            self.stopped.store(true, Relaxed);
        }
    }

    fn judge(&self, execution: &Execution) -> Option<L::Objection> {
        if execution.limits.iter().any(|limit| limit.ends_search()) {
            self.stopped.store(true, Relaxed);
        }
        if (execution.redundant || execution.outgrown) && execution.fault.is_none() {
            self.redundant.fetch_add(u64::from(!execution.outgrown), Relaxed);
            return None;
        }
        let count = self.executions.fetch_add(1, Relaxed) + 1;
        let progress = self.options.progress.as_ref().filter(|_| count.is_multiple_of(1024));
        let judge = || {
            progress.inspect(|report| report(count));
            match &execution.fault {
                None => self.layer.judge(execution),
                Some(fault) if execution.is_at_standstill() => {
                    self.layer.judge_standstill(execution, fault)
                }
                Some(fault) => Some(fault.clone().into()),
            }
        };
        panics::catch(judge).unwrap_or_else(|panic| Some(panic.into()))
    }

    /// Collects what this thread has met, and ends its part.
    pub fn finish_worker(&self) {
        current::uninstall();
        current::with(|execution| {
            lock(&self.limits).append(&mut execution.limits);
            lock(&self.sites).extend(execution.sites.drain());
        });
    }

    /// The result, once every worker has finished.
    pub fn take_findings(&self) -> Findings<L::Objection> {
        Findings {
            executions: self.executions.load(Relaxed),
            redundant: self.redundant.load(Relaxed),
            limits: std::mem::take(&mut lock(&self.limits)),
            failure: lock(&self.failure).take(),
            sites: std::mem::take(&mut lock(&self.sites)),
        }
    }
}
