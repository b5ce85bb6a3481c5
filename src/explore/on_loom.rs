//! The loom engine: loom picks the interleaving, and the write that each load reads.
//!
//! Each location is one loom atomic that counts its writes, so what loom returns names a message,
//! and the execution's own clocks give exact views. Every write is a loom update, because loom
//! lets a plain store land inside another thread's update.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};

use ghostlin_engine::runtime::with_execution;
use ghostlin_engine::{
    Access, Client, Fault, FaultKind, Limit as EngineLimit, LocationId, Options, Pick, Scheduler,
    Settings, Strategy, call_scheduler as call, explore_with, panics,
};
use ghostlin_structures::__private::loom::{Repaired, unexplored};
use loom::sync::atomic::AtomicBool;
use loom::thread::{JoinHandle, Thread};
use parking_lot::Mutex;

use super::exploration::Exploration;
use super::failure::Failure;
use super::limit::Limit;
use super::loom_gaps::{Constraints, has_unordered_fence};

/// How many stores a loom atomic remembers.
const LOOM_HISTORY: usize = 7;

struct Spawned {
    /// Loom lets one thread join another. It takes this.
    handle: Option<JoinHandle<()>>,
    /// Released as the thread ends, for any further thread that joins it.
    ended: Rc<AtomicBool>,
}

/// Loom's side of the execution under way.
#[derive(Default)]
struct Model {
    atomics: Vec<Rc<Repaired<usize>>>,
    /// Made as the execution started, for the next locations.
    spare: Vec<Repaired<usize>>,
    /// All but the first.
    threads: Vec<Spawned>,
    /// How many random choices each thread has made.
    choices: [u64; loom::MAX_THREADS],
    parked: [Option<Thread>; loom::MAX_THREADS],
    constraints: Constraints,
}

thread_local!(static MODEL: RefCell<Model> = RefCell::default());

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
pub(super) fn explore<C: Client<Error = Failure>>(
    options: &Options,
    client: Arc<C>,
    threads: Option<usize>,
) -> Exploration {
    let preemptions = match options.strategy {
        Strategy::Preemptions(bound) => Some(bound),
        _ => None,
    };
    let threads = threads.unwrap_or(loom::MAX_THREADS);
    let mut options = options.clone();
    options.settings.max_threads = loom::MAX_THREADS;
    let mut made_first = 0;
    let (loom, findings) = loop {
        let (limits, wanted_first) = Default::default();
        let loom = Arc::new(Loom { preemptions, threads, made_first, wanted_first, limits });
        let findings = explore_with(loom.clone(), &options, Arc::clone(&client));
        let wanted = *loom.wanted_first.lock();
        if wanted <= made_first {
            break (loom, findings);
        }
        made_first = wanted;
    };
    let mut result = Exploration::of(findings);
    result.limits.append(&mut loom.limits.lock());
    if result.failure.is_some() {
        result.limits.remove(&Limit::LoomStandstill);
    }
    result
}

fn current_thread() -> usize {
    with_execution(|execution| execution.current)
}

fn atomic(location: LocationId) -> Rc<Repaired<usize>> {
    MODEL.with_borrow(|model| Rc::clone(&model.atomics[location]))
}

/// Reads the newest message, by an update that cannot succeed.
fn read_newest(location: &Repaired<usize>, order: Ordering) {
    let _ = location.atomic.compare_exchange(u64::MAX, 0, Relaxed, order);
}

fn update(location: LocationId, access: &Access) -> Pick {
    let (atomic, thread) = (atomic(location), current_thread());
    if let Access::Exchange(_) | Access::Guarded(..) = access {
        // Whether it succeeds is known only after loom has scheduled it.
        call(|| read_newest(&atomic, Relaxed));
        let old = with_execution(|execution| execution.memory.newest_value(location));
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
    Pick::of(with_execution(|execution| execution.memory.newest(location)))
}

struct Loom {
    preemptions: Option<u32>,
    /// The most threads that the program has.
    threads: usize,
    /// How many of loom's atomics are made as an execution starts. Loom demands that making an atomic
    /// happens before each use, which need not hold for the words inside a primitive.
    made_first: usize,
    /// How many there were when loom objected to that. The search then starts again.
    wanted_first: Mutex<usize>,
    /// The gaps in loom's model that the program has met.
    limits: Mutex<BTreeSet<Limit>>,
}

impl Loom {
    fn limit(&self, limit: Limit) {
        self.limits.lock().insert(limit);
    }

    fn load(&self, location: LocationId, order: Ordering) -> Pick {
        let (atomic, thread) = (atomic(location), current_thread());
        let position = call(|| atomic.load(thread, order)) as usize;
        let (pick, newest) = with_execution(|execution| {
            if execution.memory.visible(location, execution.view()).len() > LOOM_HISTORY {
                self.limit(Limit::LoomHistory);
            }
            let pick = Pick::of(execution.memory.locations[location].order[position]);
            let allowed = execution.allows(location, &Access::Load(order), pick);
            (allowed.then_some(pick), Pick::of(execution.memory.newest(location)))
        });
        // Loom lets a `SeqCst` load read a weaker store that the `SeqCst` order has left behind, and
        // does not know what a loop has read while it spun alone.
        pick.unwrap_or_else(|| {
            call(|| unexplored(|| read_newest(&atomic, order)));
            newest
        })
    }
}

impl Scheduler for Loom {
    fn search(&self, execution: Arc<dyn Fn() + Send + Sync>) {
        let Self { made_first, threads, .. } = *self;
        builder(self.preemptions).check(move || {
            let spare = (0..made_first).map(|_| Repaired::new(0, threads)).collect();
            MODEL.set(Model { spare, ..Model::default() });
            execution();
        });
    }

    fn explain(&self, panic: &(dyn Any + Send)) -> Result<Fault, EngineLimit> {
        fault_of(panic).inspect(|fault| {
            if fault.kind == FaultKind::DataRace {
                *self.wanted_first.lock() = MODEL.with_borrow(|model| model.atomics.len());
            }
        })
    }

    fn new_atomic(&self) {
        let spare = MODEL.with_borrow_mut(|model| model.spare.pop());
        let atomic = spare.unwrap_or_else(|| call(|| Repaired::new(0, self.threads)));
        MODEL.with_borrow_mut(|model| model.atomics.push(Rc::new(atomic)));
    }

    fn pick(&self, location: LocationId, access: &Access) -> Pick {
        let pick = match *access {
            Access::Load(order) => self.load(location, order),
            _ => update(location, access),
        };
        let gap = MODEL.with_borrow(|model| {
            with_execution(|execution| model.constraints.gap(execution, location, access))
        });
        gap.into_iter().for_each(|limit| self.limit(limit));
        pick
    }

    fn picked(&self) {
        MODEL.with_borrow_mut(|model| with_execution(|execution| model.constraints.add(execution)));
    }

    fn follow_write(&self, location: LocationId, order: Ordering) {
        let atomic = atomic(location);
        call(|| unexplored(|| atomic.atomic.fetch_add(1, order)));
    }

    fn catch_up(&self, location: LocationId) {
        let (atomic, thread) = (atomic(location), current_thread());
        call(|| {
            unexplored(|| read_newest(&atomic, Relaxed));
            atomic.wrote(thread);
        });
    }

    fn fence(&self, order: Ordering) {
        if order == Ordering::SeqCst && with_execution(|execution| has_unordered_fence(execution)) {
            self.limit(Limit::LoomFences);
        }
        call(|| loom::sync::atomic::fence(order));
    }

    /// Loom cannot branch on a plain choice, so each is a fixed function of the thread's past.
    fn choose(&self, thread: usize, count: usize) -> usize {
        self.limit(Limit::FixedChoices);
        let made = MODEL.with_borrow_mut(|model| {
            model.choices[thread] += 1;
            model.choices[thread]
        });
        fastrand::Rng::with_seed(made << 8 | thread as u64).usize(..count)
    }

    fn spawn(&self, thread: usize, body: Box<dyn FnOnce()>) {
        let ended = Rc::new(call(|| AtomicBool::new(false)));
        let own = Rc::clone(&ended);
        let body = move || {
            body();
            unexplored(|| own.store(true, Release));
        };
        MODEL.with_borrow_mut(|model| model.constraints.pass_on(current_thread(), thread));
        let handle = Some(call(|| loom::thread::spawn(body)));
        MODEL.with_borrow_mut(|model| model.threads.push(Spawned { handle, ended }));
    }

    fn join(&self, thread: usize, wait: &dyn Fn()) {
        let (handle, ended) = MODEL.with_borrow_mut(|model| {
            let Spawned { handle, ended } = &mut model.threads[thread - 1];
            (handle.take(), Rc::clone(ended))
        });
        if let Some(handle) = handle {
            drop(call(|| handle.join()));
        } else {
            wait();
            call(|| unexplored(|| ended.fetch_or(true, Acquire)));
        }
        MODEL.with_borrow_mut(|model| model.constraints.pass_on(thread, current_thread()));
    }

    fn park(&self) {
        let (thread, own) = (current_thread(), call(loom::thread::current));
        MODEL.with_borrow_mut(|model| model.parked[thread] = Some(own));
        call(loom::thread::park);
    }

    fn unpark(&self, thread: usize) {
        if let Some(parked) = MODEL.with_borrow_mut(|model| model.parked[thread].take()) {
            call(|| parked.unpark());
        }
    }
}
