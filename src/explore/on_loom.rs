//! The loom engine: loom picks the interleaving, and the write that each load reads.
//!
//! Each location is one loom atomic that counts its writes, so what loom returns names a message,
//! and the execution's own clocks give exact views. Every write is a loom update, because loom
//! lets a plain store land inside another thread's update.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::mem::ManuallyDrop;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};
use std::sync::{Arc, mpsc};

use ghostlin_engine::execution::current::{halt, step, with};
use ghostlin_engine::execution::{Status, Watch};
use ghostlin_engine::fiber::{self, Fiber};
use ghostlin_engine::host::Hosted;
use ghostlin_engine::job::Job;
use ghostlin_engine::model::{LocationId, Pick};
use ghostlin_engine::seam::{Layer, Scheduler};
use ghostlin_engine::{
    Access, Fault, FaultKind, Limit as EngineLimit, Options, Settings, Source, Strategy, panics,
    runtime,
};
use ghostlin_structures::__private::loom::{Repaired, unexplored};
use loom::sync::atomic::AtomicBool;
use loom::thread::{JoinHandle, Thread};

use super::exploration::Exploration;
use super::failure::Failure;
use super::limit::Limit;
use super::loom_gaps::{Constraints, has_unordered_fence};

/// How many stores a loom atomic remembers.
const LOOM_HISTORY: usize = 7;

type Payload = Box<dyn Any + Send>;

/// The panic that gets us out of loom, which has no other way to stop early.
pub(crate) struct Leave;

struct Spawned {
    /// Loom lets one thread join another. It takes this.
    handle: Option<JoinHandle<()>>,
    /// Released as the thread ends, for any further thread that joins it.
    ended: Rc<AtomicBool>,
}

#[derive(Default)]
struct Model {
    atomics: Vec<Rc<Repaired<usize>>>,
    /// All but the first.
    threads: Vec<Spawned>,
    expected_threads: Option<usize>,
    /// How many random choices each thread has made.
    choices: [u64; loom::MAX_THREADS],
    parked: Vec<(usize, Thread)>,
    constraints: Constraints,
    /// A panic from inside loom, on its way round a thread's own frames.
    escaping: Option<Payload>,
}

thread_local! {
    static MODEL: RefCell<Model> = RefCell::default();
    static LIMITS: RefCell<BTreeSet<Limit>> = RefCell::default();
}

/// A builder that overrides loom's environment variables, whose limits would end as silent passes.
pub(crate) fn builder(preemptions: Option<u32>) -> loom::model::Builder {
    let mut builder = loom::model::Builder::new();
    builder.max_branches = 16 * Settings::MAX_EVENTS;
    builder.preemption_bound = preemptions.map(|bound| bound.min(u8::MAX.into()) as usize);
    (builder.max_permutations, builder.max_duration, builder.checkpoint_file) = (None, None, None);
    builder
}

/// Loom panics with what it finds, and at its limit on branches.
pub(crate) fn fault_of(payload: &(dyn Any + Send)) -> Result<Fault, EngineLimit> {
    let Fault { kind, reason, .. } = panics::fault_of(payload);
    let kind = match &reason {
        reason if reason.starts_with("Model exceeded") => return Err(EngineLimit::Steps),
        reason if reason.contains("Causality violation") => FaultKind::DataRace,
        reason if reason.starts_with("deadlock") => FaultKind::Deadlock,
        _ => kind,
    };
    Ok(Fault::new(kind, reason.split_whitespace().collect::<Vec<_>>().join(" ")))
}

/// Explores a program that has `threads` threads, if that is known.
pub(super) fn explore<L: Layer<Objection = Failure>>(
    options: &Options,
    layer: Arc<L>,
    threads: Option<usize>,
) -> Exploration {
    let job = Arc::new(Job::new(options.clone(), layer));
    let (shared, (report, limits)) = (Arc::clone(&job), mpsc::channel());
    let settings = Settings { max_threads: loom::MAX_THREADS, ..options.settings.clone() };
    let work = move || {
        runtime::install_scheduler(&Loom, settings, || search(&shared, threads));
        let _ = report.send(LIMITS.take());
    };
    Hosted::start(work).join();
    let mut result = Exploration::of(job.take_findings());
    result.limits.extend(limits.try_iter().flatten());
    if result.failure.is_some() {
        result.limits.remove(&Limit::LoomStandstill);
    }
    result
}

fn search<L: Layer>(job: &Arc<Job<L>>, threads: Option<usize>) {
    let preemptions = match job.options.strategy {
        Strategy::Preemptions(bound) => Some(bound),
        _ => None,
    };
    let shared = Arc::clone(job);
    let model = || builder(preemptions).check(move || run_once(&shared, threads));
    if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(model)) {
        if !payload.is::<Leave>() {
            with(|execution| match fault_of(&*payload) {
                Ok(fault) => execution.fail(fault),
                Err(limit) => execution.outgrow(limit),
            });
        }
        if with(|execution| execution.fault.is_some()) {
            job.finish_run(|| None);
            limit(Limit::LoomStandstill);
        }
    }
    job.finish_worker();
}

fn current_thread() -> usize {
    with(|execution| execution.current)
}

fn limit(limit: Limit) {
    LIMITS.with_borrow_mut(|limits| limits.insert(limit));
}

fn run_once<L: Layer>(job: &Arc<Job<L>>, expected_threads: Option<usize>) {
    if !job.may_run() {
        panic::resume_unwind(Box::new(Leave));
    }
    with(|execution| execution.restart());
    MODEL.set(Model { expected_threads, ..Model::default() });
    let job = Arc::clone(job);
    run_fiber(0, move || {
        runtime::run_main(&|| job.layer.run());
        step(|_| ());
        job.finish_run(|| None);
    });
}

/// Loom's stacks are small, and it unwinds them after a failure. Our threads run on fibers.
fn run_fiber(thread: usize, body: impl FnOnce() + 'static) {
    with(|execution| execution.current = thread);
    if Fiber::new(body).resume().is_some() {
        let escaping = MODEL.with_borrow_mut(|model| model.escaping.take());
        panic::resume_unwind(escaping.unwrap_or_else(|| Box::new(Leave)));
    }
}

/// Calls into loom, which may run other threads meanwhile, or panic.
fn call<R>(loom: impl FnOnce() -> R) -> R {
    let thread = current_thread();
    match fiber::switching(|| panic::catch_unwind(AssertUnwindSafe(loom))) {
        Ok(result) => {
            with(|execution| execution.current = thread);
            result
        }
        Err(payload) => {
            MODEL.with_borrow_mut(|model| model.escaping = Some(payload));
            halt()
        }
    }
}

fn atomic(location: LocationId) -> Rc<Repaired<usize>> {
    MODEL.with_borrow(|model| Rc::clone(&model.atomics[location]))
}

/// Reads the newest message, by an update that cannot succeed.
fn read_newest(location: &Repaired<usize>, order: Ordering) {
    let _ = location.atomic.compare_exchange(u64::MAX, 0, Relaxed, order);
}

fn load(location: LocationId, order: Ordering) -> Pick {
    let (atomic, thread) = (atomic(location), current_thread());
    let position = call(|| atomic.load(thread, order)) as usize;
    let (pick, newest) = with(|execution| {
        if execution.memory.visible(location, execution.view()).len() > LOOM_HISTORY {
            limit(Limit::LoomHistory);
        }
        let pick = Pick::of(execution.memory.locations[location].order[position]);
        let allowed = execution.keeps_seq_cst_order(location, &Access::Load(order), pick);
        (allowed.then_some(pick), Pick::of(execution.memory.newest(location)))
    });
    // Loom lets a `SeqCst` load read a weaker store that the `SeqCst` order has left behind.
    pick.unwrap_or_else(|| {
        call(|| unexplored(|| read_newest(&atomic, order)));
        newest
    })
}

fn update(location: LocationId, access: &Access) -> Pick {
    let (atomic, thread) = (atomic(location), current_thread());
    let newest = || with(|execution| execution.memory.newest(location));
    if let Access::Exchange(_) | Access::Guarded(..) = access {
        // Whether it succeeds is known only after loom has scheduled it.
        call(|| read_newest(&atomic, Relaxed));
        let old = with(|execution| execution.memory.newest_value(location));
        call(|| {
            unexplored(|| match access.effect(old, false) {
                (Some(_), order) => drop(atomic.atomic.fetch_add(1, order)),
                (None, order) => read_newest(&atomic, order),
            });
        });
    } else {
        let order = if let Access::Leave = access { AcqRel } else { access.effect(0, false).1 };
        call(|| atomic.atomic.fetch_add(1, order));
    }
    call(|| atomic.wrote(thread));
    Pick::of(newest())
}

/// Before a thread stops running, makes sure that some thread can.
fn settle() {
    step(|execution| {
        let can_run = (0..execution.threads.len()).any(|thread| execution.can_run(thread));
        if !can_run && !execution.is_over() {
            execution.resolve_stall();
        }
    });
    unpark_woken();
}

fn unpark_woken() {
    let is_woken = |thread: usize| {
        with(|execution| match execution.threads[thread].status {
            Status::Joining(_) => execution.can_run(thread),
            ref status => matches!(status, Status::Runnable),
        })
    };
    let woken: Vec<_> = MODEL.with_borrow_mut(|model| {
        model.parked.extract_if(.., |(thread, _)| is_woken(*thread)).collect()
    });
    woken.iter().for_each(|(_, thread)| call(|| thread.unpark()));
}

struct Loom;

impl Scheduler for Loom {
    fn new_atomic(&self) {
        let threads =
            MODEL.with_borrow(|model| model.expected_threads).unwrap_or(loom::MAX_THREADS);
        let atomic = call(|| Repaired::new(0, threads));
        MODEL.with_borrow_mut(|model| model.atomics.push(Rc::new(atomic)));
    }

    fn access(
        &self,
        location: LocationId,
        address: usize,
        access: &Access,
        source: Source,
    ) -> (u64, bool) {
        if with(|execution| execution.memory.events.len()) >= Settings::MAX_EVENTS {
            step(|execution| execution.outgrow(EngineLimit::Steps));
        }
        let pick = match *access {
            Access::Load(order) => load(location, order),
            _ => update(location, access),
        };
        let result = step(|execution| {
            let result = MODEL.with_borrow_mut(|Model { constraints, .. }| {
                constraints.gap(execution, location, access).into_iter().for_each(limit);
                let result = execution.perform(location, address, access, pick, source);
                constraints.add(execution);
                result
            });
            execution.wake_spinners();
            result
        });
        unpark_woken();
        result
    }

    fn fence(&self, order: Ordering) {
        if order == Ordering::SeqCst && with(|execution| has_unordered_fence(execution)) {
            limit(Limit::LoomFences);
        }
        call(|| loom::sync::atomic::fence(order));
    }

    /// Loom cannot branch on a plain choice, so each is a fixed function of the thread's past.
    fn choose(&self, count: usize) -> usize {
        limit(Limit::FixedChoices);
        let thread = current_thread();
        let made = MODEL.with_borrow_mut(|model| {
            model.choices[thread] += 1;
            model.choices[thread]
        });
        fastrand::Rng::with_seed(made << 8 | thread as u64).usize(..count)
    }

    fn catch_up(&self, watch: &Watch) {
        for &(location, _) in watch {
            let atomic = atomic(location);
            call(|| {
                unexplored(|| read_newest(&atomic, Relaxed));
                atomic.wrote(current_thread());
            });
        }
    }

    /// Parks a waiting thread. Two threads that only yield would keep loom busy for ever.
    fn block(&self) {
        settle();
        let thread = current_thread();
        if !with(|execution| execution.can_run(thread)) {
            let parked = (thread, call(loom::thread::current));
            MODEL.with_borrow_mut(|model| model.parked.push(parked));
            call(loom::thread::park);
        }
    }

    fn spawn(&self, thread: usize, body: Box<dyn FnOnce()>) {
        let ended = Rc::new(call(|| AtomicBool::new(false)));
        let own = Rc::clone(&ended);
        let body = move || {
            body();
            call(|| unexplored(|| own.store(true, Release)));
            settle();
        };
        MODEL.with_borrow_mut(|model| model.constraints.pass_on(current_thread(), thread));
        // After a failure loom drops a thread that has not started, which must not run destructors.
        let body = ManuallyDrop::new(body);
        let start = move || run_fiber(thread, ManuallyDrop::into_inner(body));
        let handle = Some(call(|| loom::thread::spawn(start)));
        MODEL.with_borrow_mut(|model| model.threads.push(Spawned { handle, ended }));
    }

    fn join(&self, thread: usize) {
        if with(|execution| matches!(execution.thread().status, Status::Joining(_))) {
            settle();
        }
        let (handle, ended) = MODEL.with_borrow_mut(|model| {
            let Spawned { handle, ended } = &mut model.threads[thread - 1];
            (handle.take(), Rc::clone(ended))
        });
        if let Some(handle) = handle {
            drop(call(|| handle.join()));
        } else {
            while !with(|execution| execution.can_run(execution.current)) {
                self.block();
            }
            call(|| unexplored(|| ended.fetch_or(true, Acquire)));
        }
        MODEL.with_borrow_mut(|model| model.constraints.pass_on(thread, current_thread()));
    }
}
