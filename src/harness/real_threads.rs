//! Running scenarios on real threads.

use std::sync::atomic::{AtomicUsize, Ordering::*};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use ghostlin_engine::{Fault, FaultKind, Weakening, panics};
use ghostlin_structures::__private::{Atomic, Native, Spin};

use super::Run;
use super::instance::Instance;
use super::plan::Plan;
use super::runner::{Runner, Sealed};
use crate::Instrumented;
use crate::explore::{Failure, Limit};
use crate::record::threads::session::Session;

/// Threads are started once for this many rounds.
const BATCH: u64 = 250;
/// How long no operation may return before a run counts as deadlocked, unless it is told otherwise.
pub(super) const PATIENCE: Duration = Duration::from_secs(20);

/// Runs each scenario many times on real threads, and checks each round in real-time order.
///
/// Any structure can be run like this, as it is. One that is built on [`crate::model`] or on
/// [`Instrumented`] is checked with its views too.
#[derive(Clone, Debug)]
#[must_use]
pub struct RealThreads {
    rounds: u64,
    patience: Duration,
    weakening: Option<Weakening>,
}

impl RealThreads {
    /// Runs each scenario `rounds` times, and at least once.
    pub fn rounds(rounds: u64) -> Self {
        Self { rounds: rounds.max(1), patience: PATIENCE, weakening: None }
    }

    /// How long no operation may return before the run counts as deadlocked: 20 s by default. Its
    /// threads are then left behind.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.patience = patience;
        self
    }

    /// Records one site as if it had a weaker ordering.
    pub fn weaken(mut self, weakening: Weakening) -> Self {
        self.weakening = Some(weakening);
        self
    }
}

impl Runner for RealThreads {}

impl Sealed for RealThreads {
    fn thread_limit(&self) -> (usize, &'static str) {
        (256, "a recording")
    }

    fn run_plan(&self, plan: &Arc<Plan>) -> Run {
        let mut run = Run::default();
        run.exploration.limits.insert(Limit::Sampled);
        while run.executions() < self.rounds && run.failure().is_none() {
            let rounds = BATCH.min(self.rounds - run.executions());
            let sessions: Vec<_> =
                (0..rounds).map(|_| Session::new(plan.threads() + 1, self.weakening)).collect();
            let mut failure = self.run_batch(plan, &sessions).err().map(Failure::from);
            for session in sessions {
                if let (Some(ended), None) = (session.finish(), &failure) {
                    let checked = ended.recording().check(&*plan.description.specification.check);
                    failure = run.add(checked, plan);
                    run.exploration.executions += 1;
                }
            }
            run.exploration.failure = failure;
        }
        run.finish(plan)
    }
}

struct Round {
    session: Arc<Session>,
    instance: Instance,
    arrived: AtomicUsize,
    /// Carry the views that starting and joining threads would.
    started: Atomic<bool, Instrumented>,
    finished: Atomic<usize, Instrumented>,
}

impl Round {
    fn set_up(plan: &Plan, session: &Arc<Session>) -> Self {
        let _recording = session.scope(Some(plan.threads()));
        let instance = Instance::new(plan);
        instance.run_part(plan, 0);
        let started = Atomic::new(false);
        started.store(true, Release);
        Self {
            session: Arc::clone(session),
            instance,
            arrived: 0.into(),
            started,
            finished: Atomic::new(0),
        }
    }

    fn run_thread(&self, plan: &Plan, thread: usize, random: &mut fastrand::Rng) {
        let _recording = self.session.scope(Some(thread));
        self.started.load(Acquire);
        self.arrived.fetch_add(1, Relaxed);
        let mut spin = Spin::<Native>::new();
        for turn in 0.. {
            if self.arrived.load(Relaxed) == plan.threads() {
                break;
            }
            crate::record::threads::current::sleep_if_cancelled();
            // Stay hot for a while, so that the threads start together.
            if turn > 200 {
                spin.wait();
            }
        }
        // Vary who starts first, and by how much.
        (0..random.u32(..16)).for_each(|_| std::hint::spin_loop());
        self.instance.run_part(plan, thread + 1);
        self.finished.fetch_add(1, Release);
    }

    fn finish(self, plan: &Plan) {
        let _recording = self.session.scope(Some(plan.threads()));
        self.finished.load(Acquire);
        self.instance.run_part(plan, plan.threads() + 1);
        drop(self.instance);
    }
}

type Report = mpsc::Sender<Result<(), Fault>>;

/// Starts a thread that reports a panic. It is not scoped, so that a hung one can be left behind.
fn start(report: &Report, body: impl FnOnce() + Send + 'static) -> thread::JoinHandle<bool> {
    let report = report.clone();
    thread::spawn(move || {
        panics::silence();
        panics::catch(body).map_err(|panic| report.send(Err(panic))).is_ok()
    })
}

fn conduct(plan: &Arc<Plan>, sessions: &[Arc<Session>], report: &Report) {
    let rounds: Arc<Vec<_>> =
        Arc::new(sessions.iter().map(|session| Round::set_up(plan, session)).collect());
    let worker = |thread| {
        let (plan, rounds) = (Arc::clone(plan), Arc::clone(&rounds));
        let mut random = fastrand::Rng::new();
        start(report, move || {
            rounds.iter().for_each(|round| round.run_thread(&plan, thread, &mut random))
        })
    };
    let workers: Vec<_> = (0..plan.threads()).map(worker).collect();
    if workers.into_iter().all(|worker| worker.join().unwrap_or(false)) {
        Arc::into_inner(rounds).into_iter().flatten().for_each(|round| round.finish(plan));
        let _ = report.send(Ok(()));
    } else {
        // A structure that a panic has interrupted may not be fit to drop.
        std::mem::forget(rounds);
    }
}

/// Runs a round of the plan in each session. Reports a panic, or the end, and then calls `ended`.
pub(super) fn start_conducting(
    plan: &Arc<Plan>,
    sessions: &[Arc<Session>],
    ended: impl FnOnce() + Send + 'static,
) -> mpsc::Receiver<Result<(), Fault>> {
    let (report, reports) = mpsc::channel();
    let shared = (Arc::clone(plan), sessions.to_vec(), report.clone());
    start(&report, move || {
        conduct(&shared.0, &shared.1, &shared.2);
        ended();
    });
    reports
}

pub(super) fn deadlock(patience: Duration) -> Fault {
    Fault::new(FaultKind::Deadlock, format!("no operation has returned for {patience:?}"))
}

impl RealThreads {
    fn run_batch(&self, plan: &Arc<Plan>, sessions: &[Arc<Session>]) -> Result<(), Fault> {
        let reports = start_conducting(plan, sessions, || ());
        let mut returns = 0;
        let result = loop {
            if let Ok(result) = reports.recv_timeout(self.patience) {
                break result;
            }
            let now = sessions.iter().map(|session| session.last_return()).sum();
            if std::mem::replace(&mut returns, now) == now {
                break Err(deadlock(self.patience));
            }
        };
        result.inspect_err(|_| {
            sessions.iter().for_each(|session| session.cancelled.store(true, Relaxed))
        })
    }
}
