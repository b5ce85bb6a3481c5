//! One exploration under way: its budget, its tallies and its first failure.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use rustc_hash::FxHashSet;

use crate::client::Client;
use crate::execution::{Execution, current};
use crate::host::lock;
use crate::limit::Limit;
use crate::panics;
use crate::reductions::Reductions;
use crate::report::Interleaving;
use crate::search::Restart;
use crate::settings::{Options, Strategy};
use crate::site::Site;
use crate::token::Replay;

/// An execution that went wrong.
#[derive(Debug)]
pub struct Failed<O> {
    /// What is wrong with it.
    pub error: O,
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
    /// The reductions that were used. One that turns out not to suit the program is switched off.
    pub reductions: Reductions,
    /// Whether load buffering was tried.
    pub load_buffering: bool,
    /// Roughly how many executions there are in all, if a budget ended the search.
    pub estimate: Option<u64>,
    /// The sites that were reached, if they were asked for.
    pub sites: FxHashSet<Site>,
}

/// What the workers of one exploration share.
pub(crate) struct Job<C: Client> {
    /// What was asked for.
    pub options: Options,
    /// The program and its judge.
    pub client: Arc<C>,
    deadline: Option<Instant>,
    stopped: AtomicBool,
    executions: AtomicU64,
    redundant: AtomicU64,
    limits: Mutex<BTreeSet<Limit>>,
    failure: Mutex<Option<Failed<C::Error>>>,
    sites: Mutex<FxHashSet<Site>>,
    restart: Mutex<Option<Restart>>,
    estimate: AtomicU64,
}

impl<C: Client> Job<C> {
    /// Starts the clock.
    pub fn new(options: Options, client: Arc<C>) -> Self {
        Self {
            deadline: options.timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            options,
            client,
            stopped: AtomicBool::new(false),
            executions: AtomicU64::new(0),
            redundant: AtomicU64::new(0),
            limits: Mutex::default(),
            failure: Mutex::default(),
            sites: Mutex::default(),
            restart: Mutex::default(),
            estimate: AtomicU64::new(0),
        }
    }

    /// The job that follows this one, if this one has shown that it assumed too much.
    pub(crate) fn successor(&self) -> Option<Self> {
        let restart = lock(&self.restart).take().filter(|_| lock(&self.failure).is_none())?;
        let mut options = self.options.clone();
        match restart {
            Restart::Unsuited(reduction) => {
                options.settings.reductions = options.settings.reductions.without(reduction)
            }
            Restart::RoundsWait => options.settings.rounds_wait = true,
            Restart::WatchEnds => options.settings.watches_ends = true,
            Restart::LongLoop(hint) => options.settings.long_loops.push(hint),
        }
        options.checkpoints.iter_mut().for_each(|checkpoints| checkpoints.resume = None);
        let redundant =
            AtomicU64::new(self.redundant.load(Relaxed) + self.executions.load(Relaxed));
        Some(Self {
            deadline: self.deadline,
            redundant,
            ..Self::new(options, Arc::clone(&self.client))
        })
    }

    /// Notes that about this many more runs are to come.
    pub(crate) fn expect_runs(&self, more: f64) {
        let (executions, redundant) = (self.executions.load(Relaxed), self.redundant.load(Relaxed));
        let share = (executions + 1) as f64 / (executions + redundant + 1) as f64;
        let estimate = executions.saturating_add((more * share).ceil() as u64);
        self.estimate.store(estimate, Relaxed);
        if let Some(report) = &self.options.estimates {
            // An estimate is not worth a failure.
            let _ = panics::catch(|| report(estimate));
        }
    }

    pub(crate) fn has_failed(&self) -> bool {
        lock(&self.failure).is_some()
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

    /// Counts and judges the execution that has just ended on this thread. Gives what is wrong with it.
    pub fn finish_run(&self, is_redundant: bool, restart: Option<Restart>) -> Option<C::Error> {
        if let Some(reason) = restart {
            lock(&self.restart).get_or_insert(reason);
            self.stopped.store(true, Relaxed);
        }
        current::with(|execution| self.judge(execution, is_redundant))
    }

    /// That execution is going to be made and counted again.
    pub fn forget_execution(&self) {
        self.executions.fetch_sub(1, Relaxed);
    }

    /// Ends the search with that execution.
    pub fn fail(&self, error: C::Error, replay: Option<Replay>) {
        let interleaving = current::with(|execution| Interleaving::of(execution));
        lock(&self.failure).get_or_insert(Failed { error, interleaving, replay });
        self.stopped.store(true, Relaxed);
    }

    fn judge(&self, execution: &Execution, is_redundant: bool) -> Option<C::Error> {
        if execution.limits.iter().any(|limit| limit.ends_search()) {
            self.stopped.store(true, Relaxed);
        }
        if (is_redundant || execution.is_outgrown) && execution.fault.is_none() {
            self.redundant.fetch_add(u64::from(!execution.is_outgrown), Relaxed);
            return None;
        }
        let count = self.executions.fetch_add(1, Relaxed) + 1;
        let progress = self.options.progress.as_ref().filter(|_| count.is_multiple_of(1024));
        let judge = || {
            progress.inspect(|report| report(count));
            match &execution.fault {
                None => self.client.judge(execution),
                Some(fault) if execution.are_all_blocked() => {
                    self.client.judge_blocked(execution, fault)
                }
                Some(fault) => Some(self.client.blame(execution, fault)),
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

    /// The limit of a search that has found no fault, and cannot be called a pass either.
    fn emptiness(&self) -> Option<Limit> {
        let is_resumed = self.options.checkpoints.as_ref().is_some_and(|it| it.resume.is_some());
        match &self.options.strategy {
            _ if self.has_failed() || lock(&self.limits).iter().any(|it| it.ends_search()) => None,
            Strategy::Replay(token) if token.is_old => Some(Limit::OldToken),
            _ => (self.executions.load(Relaxed) == 0 && !is_resumed).then_some(Limit::NoExecution),
        }
    }

    /// The result, once every worker has finished.
    pub fn take_findings(&self) -> Findings<C::Error> {
        let emptiness = self.emptiness();
        lock(&self.limits).extend(emptiness);
        let has_run_out =
            lock(&self.limits).iter().any(|limit| matches!(limit, Limit::Executions | Limit::Time));
        Findings {
            reductions: self.options.settings.reductions,
            load_buffering: self.options.settings.load_buffering,
            estimate: Some(self.estimate.load(Relaxed))
                .filter(|&estimate| has_run_out && estimate > 0),
            executions: self.executions.load(Relaxed),
            redundant: self.redundant.load(Relaxed),
            limits: std::mem::take(&mut lock(&self.limits)),
            failure: lock(&self.failure).take(),
            sites: std::mem::take(&mut lock(&self.sites)),
        }
    }
}
