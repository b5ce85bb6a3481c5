//! Exploring one scenario, and judging each of its executions.

use std::cell::Cell;
use std::sync::Arc;

use ghostlin_checker::Error;
use ghostlin_engine::{Execution, Fault, Reduction, Strategy, runtime};
use ghostlin_hooks::guest;
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::executor::{Disturbance, take_disturbances};
use super::instance::Instance;
use super::plan::Plan;
use super::symmetry::Symmetry;
use super::{Run, standstill};
use crate::explore::{Context, Engine, Explorer, Failure, FaultKind, Limit, Program};
use crate::record::{Checked, CheckedObject, explored};

/// The most executions of one exploration in which a call waits for ever.
const MOST_STANDSTILLS: u64 = 50_000;

type Callback<T> = Arc<dyn Fn(&T) + Send + Sync>;

/// Who sees each execution that is judged.
pub(super) enum Watch {
    Histories(Callback<[CheckedObject]>),
    Executions(Callback<Execution>),
}

/// How far the execution on this thread has come.
#[derive(Default)]
enum Stage {
    #[default]
    Calling,
    /// Every call has returned, and the structure is being dropped.
    Returned { has_guest: bool },
    /// The same, and the histories have been checked.
    Checked(Result<Checked, Error>),
}

thread_local!(static STAGE: Cell<Stage> = const { Cell::new(Stage::Calling) });

struct Scenario {
    plan: Arc<Plan>,
    symmetry: Arc<Symmetry>,
    watch: Option<Watch>,
    tally: Arc<Mutex<Run>>,
}

impl Scenario {
    fn check(&self, execution: &Execution) -> Result<Checked, Error> {
        let check = &*self.plan.description.specification.check;
        explored::with_recording(execution, |recording| recording.check(check))
    }

    /// Whether a ported structure would have made an atomic by now, and this one has not.
    fn is_unseen(&self, execution: &Execution) -> bool {
        self.plan.threads() > 1 && execution.memory.locations.len() == self.plan.flags.len()
    }

    fn show(&self, execution: &Execution) {
        if let Some(Watch::Executions(watch)) = &self.watch {
            watch(execution);
        }
    }

    /// Says what was done to the futures.
    fn annotated(&self, mut failure: Failure) -> Failure {
        for (label, disturbance) in take_disturbances() {
            let Some((thread, call)) = self.plan.call_at(label) else { continue };
            failure.notes.push(match disturbance {
                Disturbance::NewWaker => format!("`{call}` of thread {thread} was polled with a new waker"),
                Disturbance::Drop => format!(
                    "`{call}` of thread {thread} was dropped while pending, and must have had no effect (`never_dropped` lifts that)"
                ),
            });
        }
        failure
    }
}

impl Program for Scenario {
    fn run(&self) {
        let (plan, has_guest) = (&self.plan, guest::is_present());
        STAGE.set(Stage::Calling);
        take_disturbances();
        explored::expect_threads(plan.threads());
        let instance = Arc::new(Instance::new(plan));
        // A waker could switch threads under a lock that the engine does not see.
        let is_async = plan.description.operations.iter().any(|operation| operation.is_async);
        if is_async && !has_guest && runtime::with_execution(|it| self.is_unseen(it)) {
            return;
        }
        instance.run_part(plan, 0);
        let spawn = |part| {
            let (plan, instance) = (Arc::clone(plan), Arc::clone(&instance));
            let thread = guest::spawn(Box::new(move || instance.run_part(&plan, part)));
            explored::add_thread(thread);
            thread
        };
        let threads: SmallVec<[_; 8]> = (1..=plan.threads()).map(spawn).collect();
        // A guest's addresses and thread ids tell its threads apart.
        for group in self.symmetry.groups.iter().filter(|_| !has_guest) {
            let group: SmallVec<[_; 8]> = group.iter().map(|&it| threads[it]).collect();
            runtime::declare_alike(&group);
        }
        threads.into_iter().for_each(runtime::join);
        instance.run_part(plan, plan.threads() + 1);

        // A structure that has given a wrong result may hang or crash as it is dropped. The hooks
        // survive that, and need the guest's memory for the drop.
        STAGE.set(Stage::Returned { has_guest });
        if !has_guest {
            runtime::stop_if(|execution| {
                let checked = self.check(execution);
                let is_wrong = checked.as_ref().is_ok_and(Checked::has_violation);
                STAGE.set(Stage::Checked(checked));
                is_wrong && !self.is_unseen(execution)
            });
        }
    }

    fn judge(&self, execution: &Execution) -> Option<Failure> {
        self.show(execution);
        let checked = match STAGE.take() {
            Stage::Returned { has_guest: true } => self.check(execution),
            _ if self.is_unseen(execution) => {
                self.tally.lock().exploration.limits.insert(Limit::Unmodelled);
                return None;
            }
            Stage::Checked(checked) => checked,
            _ => self.check(execution),
        };
        if let (Some(Watch::Histories(observe)), Ok(checked)) = (&self.watch, &checked) {
            observe(&checked.objects);
        }
        let mut tally = self.tally.lock();
        tally.suspended |= execution.was_suspended;
        if execution.settings().suspension.is_some() {
            tally.add_steps(execution, &self.plan);
        }
        tally.add(checked, &self.plan).map(|failure| self.annotated(failure))
    }

    fn judge_blocked(&self, execution: &Execution, fault: &Fault) -> Option<Failure> {
        self.show(execution);
        let history = match standstill::judge(&self.plan, execution, fault) {
            Ok(history) => history,
            Err(failure) => return Some(self.annotated(*failure)),
        };
        let mut tally = self.tally.lock();
        tally.add_standstill(&history, &self.plan);
        // Only a failure ends a search. This one is taken back at the end.
        (tally.standstills > MOST_STANDSTILLS).then(|| fault.clone().into())
    }

    fn blame(&self, execution: &Execution, fault: &Fault) -> Failure {
        let stage = STAGE.take();
        let have_returned = !matches!(stage, Stage::Calling);
        STAGE.set(stage);
        let earlier = have_returned.then(|| self.judge(execution)).flatten();
        let earlier = earlier.filter(|failure| failure.kind() != FaultKind::Specification);
        earlier.unwrap_or_else(|| self.annotated(fault.clone().into()))
    }

    fn threads(&self) -> Option<usize> {
        Some(self.plan.threads() + 1)
    }

    fn may_be_unported(&self) -> bool {
        true
    }

    fn context(&self) -> Option<Box<Context>> {
        self.plan.context()
    }
}

pub(super) fn explore(explorer: &Explorer, plan: &Arc<Plan>, watch: Option<Watch>) -> Run {
    // An observer is promised every execution.
    let is_observed = matches!(watch, Some(Watch::Histories(_)));
    let uses_symmetry = !is_observed && explorer.effective_engine() == Engine::Views;
    let symmetry = Arc::new(if uses_symmetry { Symmetry::of(plan) } else { Symmetry::default() });
    let tally = Arc::<Mutex<Run>>::default();
    let mut explorer = explorer.clone();
    if is_observed {
        explorer = explorer.without(Reduction::RetryRounds);
    }
    let mut exploration = explorer.run(Scenario {
        plan: Arc::clone(plan),
        symmetry: Arc::clone(&symmetry),
        watch,
        tally: Arc::clone(&tally),
    });

    let mut run = std::mem::take(&mut *tally.lock());
    let is_replay = matches!(explorer.options.strategy, Strategy::Replay(_));
    let was_symmetric = exploration.is_ported && exploration.reductions.has(Reduction::Symmetry);
    if !symmetry.groups.is_empty() && was_symmetric && !is_replay {
        run.tally.add_images(|found| symmetry.images(plan, found));
    }
    if run.standstills > MOST_STANDSTILLS {
        exploration.failure = None;
        exploration.limits.insert(Limit::Standstills);
    }
    run.exploration.absorb(exploration);
    run.finish(plan)
}
