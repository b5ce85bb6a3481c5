//! Running a structure that is written against loom itself.
//!
//! Loom's clocks are private, so views come from probes. To mark a point, store 1 to a fresh
//! atomic. To ask whether it happens before now, load it while loom is not exploring: loom then
//! gives the oldest value that it allows. Each probe is asked once, because after a yield loom
//! will not give a thread the same old value again.

use std::mem::ManuallyDrop;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use corosensei::stack::DefaultStack;
use ghostlin_checker::{Error, Operation, Value};
use ghostlin_engine::{Fault, Leave, Limit as EngineLimit, panics};
use ghostlin_structures::__private::loom::unexplored;
use loom::sync::atomic::AtomicBool;
use parking_lot::Mutex;

use super::Run;
use super::itself;
use super::plan::{Action, Plan};
use super::runner::{Runner, Sealed};
use super::under_test::UnderTest;
use crate::explore::Limit;
use crate::explore::on_loom;
use crate::record::{Checked, CheckedObject};

const STACK_BYTES: usize = 256 << 10;

/// Runs a structure that takes its atomics from the `loom` crate, unchanged.
///
/// Loom alone schedules it, without Ghostlin's repairs, so some interleavings are skipped and a run
/// is never called complete. Reports show the history, but no interleaving.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct StockLoom {
    preemptions: Option<u32>,
}

impl StockLoom {
    /// No bound on preemptions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Covers only the executions with at most `bound` preemptions.
    pub fn preemptions(mut self, bound: u32) -> Self {
        self.preemptions = Some(bound);
        self
    }
}

impl Runner for StockLoom {}

impl Sealed for StockLoom {
    fn thread_limit(&self) -> (usize, &'static str) {
        (loom::MAX_THREADS - 1, "loom")
    }

    fn run_plan(&self, plan: &Arc<Plan>) -> Run {
        let tally = Arc::new(Mutex::new(Run::default()));
        let shared = (Arc::clone(plan), Arc::clone(&tally));
        let panic = model(self.preemptions, move || run_once(&shared.0, &shared.1));

        let mut run = std::mem::take(&mut *tally.lock());
        run.exploration.limits.insert(Limit::StockLoom);
        run.exploration.limits.extend(self.preemptions.map(Limit::Preemptions));
        match panic {
            Some(Ok(fault)) => run.exploration.failure = Some(fault.into()),
            Some(Err(limit)) => _ = run.exploration.limits.insert(Limit::of(limit)),
            None => {}
        }
        run.finish(plan)
    }

    fn complete_plan(&self, plan: Plan) -> Plan {
        itself::resolve(plan, |program| model(None, program).is_none(), false)
    }
}

/// Lets loom explore `program`. Gives the fault or the limit at which it stopped.
fn model(
    preemptions: Option<u32>,
    program: impl Fn() + Send + Sync + 'static,
) -> Option<Result<Fault, EngineLimit>> {
    let execution = move || {
        let stack = DefaultStack::new(STACK_BYTES).expect("no memory for a stack");
        corosensei::on_stack(stack, &program);
    };
    let model = || {
        panics::silence();
        let check = AssertUnwindSafe(|| on_loom::builder(preemptions).check(execution));
        let payload = panic::catch_unwind(check).err().filter(|payload| !payload.is::<Leave>());
        payload.map(|payload| on_loom::fault_of(&*payload))
    };
    std::thread::scope(|scope| scope.spawn(model).join()).expect("panics are caught")
}

/// One call of a parallel thread, as one call of another thread sees it.
struct Probe {
    marker: u32,
    asker: u32,
    called: AtomicBool,
    returned: AtomicBool,
}

/// A call that was made, with the labels of the parallel calls in its two views.
struct Made {
    label: u32,
    part: usize,
    operation: usize,
    args: Vec<Value>,
    result: Value,
    after: Vec<u32>,
    sync: Vec<u32>,
}

struct Instance {
    structure: UnderTest,
    flags: Vec<AtomicBool>,
    probes: Vec<Probe>,
    made: Mutex<Vec<Made>>,
}

impl Instance {
    fn new(plan: &Plan) -> Self {
        let parallel = plan.parts[1..=plan.threads()].iter().enumerate();
        let calls =
            parallel.flat_map(|(thread, steps)| steps.iter().map(move |step| (thread, step)));
        let calls: Vec<_> =
            calls.filter(|(_, step)| matches!(step.action, Action::Call { .. })).collect();
        let pairs = calls
            .iter()
            .flat_map(|a| calls.iter().map(move |b| (a, b)))
            .filter(|(a, b)| a.0 != b.0);
        let probe = |marker, asker| Probe {
            marker,
            asker,
            called: AtomicBool::new(false),
            returned: AtomicBool::new(false),
        };
        Self {
            structure: UnderTest::new(&plan.description, &plan.cast),
            flags: plan.flags.iter().map(|_| AtomicBool::new(false)).collect(),
            probes: pairs.map(|(a, b)| probe(a.1.label, b.1.label)).collect(),
            made: Mutex::default(),
        }
    }

    /// Marks this point of the call `label`, and gives the calls whose `asked` point is before it.
    fn probe(
        &self,
        label: u32,
        marked: fn(&Probe) -> &AtomicBool,
        asked: fn(&Probe) -> &AtomicBool,
    ) -> Vec<u32> {
        unexplored(|| {
            self.probes
                .iter()
                .filter(|p| p.marker == label)
                .for_each(|p| marked(p).store(true, Relaxed));
            let asks = self.probes.iter().filter(|probe| probe.asker == label);
            asks.filter(|probe| asked(probe).load(Relaxed)).map(|probe| probe.marker).collect()
        })
    }

    fn run_part(&self, plan: &Plan, part: usize) {
        let thread = plan.thread_of(part);
        for step in &plan.parts[part] {
            match &step.action {
                &Action::Call { operation, ref args } => {
                    let (label, described) = (step.label, &plan.description.operations[operation]);
                    if !self.structure.is_enabled(described, thread) {
                        continue;
                    }
                    if described.is_maintenance {
                        self.structure.call(described, thread, args);
                    } else {
                        let after =
                            self.probe(label, |probe| &probe.called, |probe| &probe.returned);
                        let result = self.structure.call(described, thread, args);
                        let sync =
                            self.probe(label, |probe| &probe.returned, |probe| &probe.called);
                        let args = args.iter().map(|&arg| arg.into()).collect();
                        self.made.lock().push(Made {
                            label,
                            part,
                            operation,
                            args,
                            result,
                            after,
                            sync,
                        });
                    }
                }
                Action::Signal(flag) => self.flags[*flag].store(true, Release),
                Action::Wait(flag) => {
                    while !self.flags[*flag].load(Acquire) {
                        loom::thread::yield_now();
                    }
                }
                Action::Random(_) | Action::Legs(_) | Action::Maintain(_) => {
                    unreachable!("stress runs use real threads")
                }
            }
        }
    }

    fn check(&self, plan: &Plan) -> Result<Checked, Error> {
        let (made, specification) = (self.made.lock(), &plan.description.specification);
        let mut history = specification.object.empty_history();
        for call in made.iter() {
            let view = |probed: &[u32], own: u32| {
                let mut view = vec![0; plan.threads() + 1];
                for other in made.iter() {
                    let in_sequence =
                        other.part == call.part || other.part == 0 || call.part > plan.threads();
                    let seen = in_sequence && other.label < call.label + own
                        || probed.contains(&other.label);
                    view[plan.thread_of(other.part)] += u32::from(seen);
                }
                view
            };
            let (after, sync) = (view(&call.after, 0), view(&call.sync, 1));
            let name = plan.description.operations[call.operation].name;
            let operation = Operation::new(plan.thread_of(call.part), name, &call.args);
            history.push(operation.returning(call.result.clone()).after(&after).sync(&sync))?;
        }
        let report = (specification.check)(&history)?;
        Ok(Checked { objects: vec![CheckedObject::new(history, report)], commit_fault: None })
    }
}

fn run_once(plan: &Arc<Plan>, tally: &Mutex<Run>) {
    // If loom unwinds us, the structure is leaked: its destructor would call into loom again.
    let instance = ManuallyDrop::new(Arc::new(Instance::new(plan)));
    instance.run_part(plan, 0);
    let spawn = |part| {
        let (plan, instance) = (Arc::clone(plan), Arc::clone(&instance));
        let thread = loom::thread::Builder::new().stack_size(STACK_BYTES / size_of::<usize>());
        thread.spawn(move || instance.run_part(&plan, part)).expect("loom starts threads")
    };
    let threads: Vec<_> = (1..=plan.threads()).map(spawn).collect();
    threads.into_iter().for_each(|thread| drop(thread.join()));
    instance.run_part(plan, plan.threads() + 1);
    let checked = instance.check(plan);
    drop(ManuallyDrop::into_inner(instance));

    let mut tally = tally.lock();
    tally.exploration.executions += 1;
    if let Some(failure) = tally.add(checked, plan) {
        tally.exploration.failure = Some(failure);
        panic::resume_unwind(Box::new(Leave));
    }
}
