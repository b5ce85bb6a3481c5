//! The life of a guest thread.

use std::sync::OnceLock;

use crate::linked::gate::{self, Reply, gated};
use crate::linked::global::Global;
use crate::linked::memory::space;
use crate::linked::run::{self, Action, Ending, Fault};

/// Runs a test, and passes the reason for a failure to its argument.
pub type Test = &'static (dyn Fn(&mut dyn FnMut(&str)) + Sync);

/// What std does last in each thread.
static END_THREAD: OnceLock<fn()> = OnceLock::new();

pub fn set_end_thread(end_thread: fn()) {
    END_THREAD.get_or_init(|| end_thread);
}

/// Lets the guest fail its run. An empty reason leaves that to its panics.
pub fn fail(reason: &str) {
    gated!(pass => handle);
    extern "C" fn handle(reason: *const u8, length: usize) -> ! {
        // SAFETY: they are the parts of a `&str`.
        let reason = unsafe { std::slice::from_raw_parts(reason, length) };
        run::stop(Ending::Fault(Fault::Failed(String::from_utf8_lossy(reason).into_owned())))
    }
    pass(reason.as_ptr() as usize, reason.len());
}

/// The first thread of a run, which runs a test as the guest.
pub fn run_test(test: Test) {
    static TEST: Global<Option<Test>> = Global::new();
    extern "C" fn start(_: usize) {
        TEST.with(|test| *test).inspect(|test| test(&mut fail));
    }

    TEST.with(|it| *it = Some(test));
    run_main(|| call(0, (start as *const () as usize, 0)));
}

/// The first thread of a run. `body` is the host's.
pub fn run_main(body: impl FnOnce()) {
    let thread = run::checked(|run| Ok(run.add_thread()?));
    run_thread(thread, body);
    run::with(|run| run.returned_at = Some(run.steps));
}

/// Calls a C function of one argument as the guest, on the running thread.
fn call(thread: usize, (function, argument): (usize, usize)) {
    // SAFETY: the context is this thread's, and each call has returned before the next is made.
    unsafe { gate::enter(argument, function, space::stack(thread).end) };
}

fn run_thread(thread: usize, body: impl FnOnce()) {
    extern "C" fn end_thread(end_thread: usize) {
        // SAFETY: it is the function that `END_THREAD` holds.
        unsafe { std::mem::transmute::<usize, fn()>(end_thread)() };
    }

    run::resume(thread);
    body();
    run::resume(thread);
    let run_destructors = || {
        let next = || run::with(|run| run.thread().destructors.pop());
        std::iter::from_fn(next).for_each(|destructor| call(thread, destructor));
    };
    run_destructors();
    END_THREAD.get().inspect(|&&it| call(thread, (end_thread as *const () as usize, it as usize)));
    run_destructors();

    gate::forget_frame();
    let next_local =
        || run::with(|run| run.thread().take_local().or_else(|| run.thread().errno.take()));
    std::iter::from_fn(next_local).for_each(run::free);
    run::with(|run| {
        run.thread().frame = None;
        run.memory.end_thread(thread);
    });
}

/// Starts a thread, and gives its number. `body` is the host's, and is given that too.
pub fn spawn(body: impl FnOnce(usize) + 'static) -> usize {
    // Other threads may run, and spawn, before the machine spawns this one, but not right after.
    run::step(|machine| machine.spawn(Box::new(|thread| run_thread(thread, || body(thread)))));
    let thread = run::checked(|run| Ok(run.add_thread()?));
    run::with(|run| run.log(|| Action::Spawn(thread)));
    thread
}

/// A thread's `pthread_t` is its number plus one.
pub extern "C" fn create(
    result: usize,
    _attributes: usize,
    start: usize,
    argument: usize,
) -> Reply {
    run::put(result, spawn(move |thread| call(thread, (start, argument))) + 1);
    Reply::default()
}

pub extern "C" fn join(id: usize, result: usize) -> Reply {
    let thread = id.wrapping_sub(1);
    if result != 0 || thread >= run::with(|run| run.threads().len()) {
        run::refuse("this use of `pthread_join`".to_owned());
    }
    run::step(|machine| machine.join(thread));
    run::with(|run| run.log(|| Action::Join(thread)));
    Reply::default()
}

pub extern "C" fn own_id() -> Reply {
    Reply::of(gate::context().thread + 1)
}

pub extern "C" fn at_exit(destructor: usize, argument: usize) -> Reply {
    run::with(|run| run.thread().destructors.push((destructor, argument)));
    Reply::default()
}
