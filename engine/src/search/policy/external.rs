//! Another model checker picks the threads and the messages. Everything else stays the engine's:
//! views, races, loops, and what happens when no thread can run.

use std::any::Any;
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

use super::{Answer, Policies, Policy, Request};
use crate::access::Access;
use crate::client::Client;
use crate::execution::{Execution, current};
use crate::fault::Fault;
use crate::fiber::{self, Fiber};
use crate::host::Hosted;
use crate::job::Job;
use crate::limit::Limit;
use crate::model::{LocationId, Pick};
use crate::panic_count::{Hidden, hide};
use crate::search::driver::{Executor, Program};
use crate::search::run::Run;
use crate::search::spin::{Past, Ruling};
use crate::search::state::{self, step, with};
use crate::search::threads::Status;

/// Picks threads and messages in place of the engine's search. It runs all threads on one real
/// thread. Its methods run on the modelled threads, and make each call that may switch threads or
/// panic through [`call_scheduler`].
pub trait Scheduler: Send + Sync {
    /// Calls `execution` again and again, until it has tried everything or a panic gets out.
    fn search(&self, execution: Arc<dyn Fn() + Send + Sync>);
    /// What a panic of the scheduler's own means.
    fn explain(&self, panic: &(dyn Any + Send)) -> Result<Fault, Limit>;
    /// The next location is about to be made.
    fn new_atomic(&self);
    /// Picks the message that an access takes. A write goes last in modification order.
    fn pick(&self, location: LocationId, access: &Access) -> Pick;
    /// The access that it picked a message for has been made.
    fn picked(&self);
    /// The engine is about to add a write with this ordering, without asking.
    fn follow_write(&self, location: LocationId, order: Ordering);
    /// Makes the running thread's next read of the location take its newest message.
    fn catch_up(&self, location: LocationId);
    /// A fence is about to happen.
    fn fence(&self, order: Ordering);
    /// Any number below `count`, for `thread`. This one must not call the engine.
    fn choose(&self, thread: usize, count: usize) -> usize;
    /// Starts a thread.
    fn spawn(&self, thread: usize, body: Box<dyn FnOnce()>);
    /// Returns once `thread` has finished. If the scheduler cannot wait for that, it calls `wait`.
    fn join(&self, thread: usize, wait: &dyn Fn());
    /// Stops the running thread until it is unparked.
    fn park(&self);
    /// Lets a parked thread go on.
    fn unpark(&self, thread: usize);
}

/// The panic that gets us out of a scheduler, which may have no other way to stop early.
#[derive(Debug)]
pub struct Leave;

thread_local! {
    static SCHEDULER: RefCell<Option<Arc<dyn Scheduler>>> = const { RefCell::new(None) };
    static PARKED: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
    /// A panic of the scheduler, on its way round a thread's own frames. The scheduler may be
    /// unwinding from an earlier one, which must not halt with the thread.
    static ESCAPING: RefCell<Option<(Box<dyn Any + Send>, Hidden)>> = const { RefCell::new(None) };
}

pub(crate) fn is_installed() -> bool {
    SCHEDULER.with_borrow(Option::is_some)
}

fn scheduler() -> Arc<dyn Scheduler> {
    SCHEDULER.with_borrow(Option::clone).expect("this executor comes with a scheduler")
}

/// Calls into the scheduler, which may run other threads meanwhile, or panic.
pub fn call_scheduler<R>(call: impl FnOnce() -> R) -> R {
    let thread = current::with(|execution| execution.current);
    let call = || panic::catch_unwind(AssertUnwindSafe(call)).map_err(|panic| (panic, hide()));
    match fiber::switching(call) {
        Ok(result) => {
            current::with(|execution| execution.current = thread);
            result
        }
        Err(panic) => {
            ESCAPING.set(Some(panic));
            current::halt()
        }
    }
}

pub(crate) fn explore<C: Client>(
    scheduler: Arc<dyn Scheduler>,
    job: &Arc<Job<C>>,
    program: Program,
) {
    let job = Arc::clone(job);
    let work = move || {
        current::install(job.options.settings.clone());
        state::install(Policies::External(External::default()), &Scheduled);
        SCHEDULER.set(Some(Arc::clone(&scheduler)));
        let shared = Arc::clone(&job);
        let search = || scheduler.search(Arc::new(move || run_once(&shared, &program)));
        if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(search)) {
            let has_failed = current::with(|execution| {
                match (!panic.is::<Leave>()).then(|| scheduler.explain(&*panic)) {
                    Some(Ok(fault)) => execution.fail(fault),
                    Some(Err(limit)) => execution.outgrow(limit),
                    None => {}
                }
                execution.fault.is_some()
            });
            if has_failed {
                finish_run(&job);
                current::with(|execution| execution.limit(Limit::AllBlocked));
            }
        }
        SCHEDULER.take();
        job.finish_worker();
    };
    Hosted::start(work).join();
}

fn run_once<C: Client>(job: &Arc<Job<C>>, program: &Program) {
    if !job.may_run() {
        panic::resume_unwind(Box::new(Leave));
    }
    with(|search, execution| {
        search.restart(execution);
        search.add_thread(execution);
    });
    PARKED.take();
    let (job, program) = (Arc::clone(job), Arc::clone(program));
    run_fiber(0, 0, move || {
        program();
        step(|_, _| ());
        finish_run(&job);
    });
}

fn finish_run<C: Client>(job: &Job<C>) {
    if let Some(error) = job.finish_run(false, None) {
        job.fail(error, None);
    }
}

/// The scheduler's stacks may be small, and be unwound after a failure. Our threads run on fibers.
fn run_fiber(thread: usize, stack: usize, body: impl FnOnce() + 'static) {
    current::with(|execution| execution.current = thread);
    if Fiber::with_stack(stack, body).resume().is_some() {
        panic::resume_unwind(ESCAPING.take().map_or_else(|| Box::new(Leave) as _, |it| it.0));
    }
}

/// Before a thread stops running, makes sure that some thread can.
fn settle() {
    step(|search, execution| {
        // Only the scheduler could say which thread is next, so none is left poised.
        for thread in search.run.threads.iter_mut().filter(|it| matches!(it.status, Status::Poised))
        {
            thread.status = Status::Runnable;
        }
        let running = execution.current;
        while search.run.first_runnable(execution).is_none()
            && !search.run.is_over()
            && !execution.is_halted()
        {
            search.resolve_stall(execution);
        }
        execution.current = running;
    });
    unpark_woken();
}

fn can_run(thread: usize) -> bool {
    with(|search, execution| search.run.can_run(execution, thread))
}

fn unpark_woken() {
    let woken: Vec<_> = PARKED.with_borrow_mut(|it| it.extract_if(.., |it| can_run(*it)).collect());
    woken.into_iter().for_each(|thread| scheduler().unpark(thread));
}

/// The executor that leaves the threads to the scheduler.
struct Scheduled;

impl Executor for Scheduled {
    fn spawn(&self, thread: usize, stack: usize, body: Box<dyn FnOnce()>) {
        // If it never starts, it is leaked like any halted thread: its destructors need the engine.
        let body = ManuallyDrop::new(body);
        let body = move || {
            ManuallyDrop::into_inner(body)();
            settle();
        };
        scheduler().spawn(thread, Box::new(move || run_fiber(thread, stack, body)));
    }

    /// Parks a waiting thread. Two threads that only yield would keep the scheduler busy for ever.
    fn switch(&self) {
        settle();
        let thread = current::with(|execution| execution.current);
        if !can_run(thread) {
            PARKED.with_borrow_mut(|parked| parked.push(thread));
            scheduler().park();
        }
    }

    fn pick(&self, request: &Request) -> Pick {
        scheduler().pick(request.location, request.access)
    }

    fn picked(&self) {
        scheduler().picked();
        unpark_woken();
    }

    fn follow(&self, request: &Request, pick: Pick) {
        let old = current::with(|execution| execution.memory.message(pick.message).value);
        if let (Some(_), order) = request.access.effect(old, false) {
            scheduler().follow_write(request.location, order);
        }
    }

    fn catch_up(&self, location: LocationId) {
        scheduler().catch_up(location);
    }

    fn join(&self, thread: usize) {
        let is_running = || with(|_, execution| !execution.threads[thread].is_finished);
        if is_running() {
            with(|search, execution| search.run.thread(execution).status = Status::Joining(thread));
            settle();
        }
        scheduler().join(thread, &|| {
            while is_running() {
                self.switch();
            }
        });
    }

    fn new_atomic(&self) {
        scheduler().new_atomic();
    }

    fn fence(&self, order: Ordering) {
        scheduler().fence(order);
    }
}

#[derive(Default)]
pub(in crate::search) struct External {
    /// The scheduler keeps the path, so these are kept by the past of the thread that loops.
    rulings: FxHashMap<Past, Ruling>,
}

impl Policy for External {
    fn offer(&mut self, _: &mut Run, _: &mut Execution, _: &Request) -> Answer {
        Answer::AskExecutor
    }

    fn taken(&mut self, run: &mut Run, execution: &Execution, _: &Request, _: bool) {
        run.wake_waiters(execution);
    }

    fn choose(&mut self, _: &mut Run, execution: &mut Execution, count: usize) -> usize {
        scheduler().choose(execution.current, count)
    }

    fn on_too_long(&mut self, _: &mut Run, execution: &mut Execution) {
        execution.outgrow(Limit::Steps);
    }

    fn can_rewind(&self, _: &mut Run) -> bool {
        false
    }

    fn recall(&mut self, run: &mut Run, execution: &mut Execution) -> Option<Ruling> {
        self.rulings.get(&Past::of(run, execution)).copied()
    }

    fn remember(&mut self, run: &mut Run, execution: &Execution, ruling: Ruling) {
        self.rulings.insert(Past::of(run, execution), ruling);
    }
}
