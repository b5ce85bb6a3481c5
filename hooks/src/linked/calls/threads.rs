//! The life of a guest thread.

use crate::linked::gate::{self, Context, Reply, gated};
use crate::linked::global::Global;
use crate::linked::memory::space;
use crate::linked::run::{self, Action, Ending, Fault};

/// Runs a test, and passes the reason for a failure to its argument.
pub type Test = &'static (dyn Fn(&mut dyn FnMut(&str)) + Sync);

/// What every run runs.
#[derive(Clone, Copy)]
pub struct Program {
    pub test: Test,
    /// What std does last in each thread.
    pub end_thread: fn(),
}

static PROGRAM: Global<Option<Program>> = Global::new();

/// The first thread of a run.
pub fn run_main(program: Program) {
    gated!(fail => handle_failure);
    extern "C" fn handle_failure(reason: *const u8, length: usize) -> ! {
        // SAFETY: they are the parts of a `&str`.
        let reason = unsafe { std::slice::from_raw_parts(reason, length) };
        run::stop(Ending::Fault(Fault::Failed(String::from_utf8_lossy(reason).into_owned())))
    }
    extern "C" fn run_test(_: usize) {
        let test = PROGRAM.with(|program| program.map(|it| it.test));
        test.inspect(|test| test(&mut |reason| fail(reason.as_ptr() as usize, reason.len())));
    }

    PROGRAM.with(|it| *it = Some(program));
    let thread = run::checked(|run| Ok(run.add_thread()?));
    run_thread(thread, run_test as *const () as usize, 0);
    run::with(|run| run.returned_at = Some(run.steps));
}

/// `start` is a C function that takes `argument`.
fn run_thread(thread: usize, start: usize, argument: usize) {
    extern "C" fn end_thread(_: usize) {
        PROGRAM.with(|program| *program).inspect(|program| (program.end_thread)());
    }

    run::with(|run| {
        let private = run.memory.private_stack(thread);
        gate::update_context(|context| context.thread = thread);
        let (private_start, private_length) = (private.start, private.len());
        let locals = run.thread().table_address();
        gate::update_context(|it| *it = Context { private_start, private_length, locals, ..*it });
        let machine = run.rules().machine;
        machine.copy_view(&mut run.thread().view);
    });
    // SAFETY: the context is this thread's, and each call has returned before the next is made.
    let call = |(function, argument)| unsafe {
        gate::enter(argument, function, space::stack(thread).end);
    };
    let run_destructors =
        || std::iter::from_fn(|| run::with(|run| run.thread().destructors.pop())).for_each(call);
    call((start, argument));
    run_destructors();
    call((end_thread as *const () as usize, 0));
    run_destructors();

    // A report then shows no stack for these frees.
    static NO_FRAME: gate::Frame =
        gate::Frame { saved: [0; 5], frame_pointer: 0, return_address: 0 };
    gate::update_context(|context| context.frame = &raw const NO_FRAME as usize);
    let next_local =
        || run::with(|run| run.thread().take_local().or_else(|| run.thread().errno.take()));
    std::iter::from_fn(next_local).for_each(run::free);
    run::with(|run| {
        run.thread().frame = None;
        run.memory.end_thread(thread);
    });
}

/// A thread's `pthread_t` is its number plus one.
pub extern "C" fn create(
    result: usize,
    _attributes: usize,
    start: usize,
    argument: usize,
) -> Reply {
    // Other threads may run, and spawn, before the machine spawns this one, but not right after.
    run::step(|machine| machine.spawn(Box::new(move |thread| run_thread(thread, start, argument))));
    let thread = run::checked(|run| Ok(run.add_thread()?));
    run::with(|run| run.log(|| Action::Spawn(thread)));
    run::put(result, thread + 1);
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
