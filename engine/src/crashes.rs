//! What is said when the code under test is about to end the process.
//!
//! A stack overflow says so, a panic that is under way is shown, and so is the way to replay the
//! execution. The abort that follows a panic in a destructor is survived: its thread halts, like
//! that of any failed execution. Every other signal goes on to the handler that was there before.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::{mem, ptr};

use corosensei::stack::DefaultStack;

use crate::{fiber, stack};

const SIGNALS: [c_int; 4] = [libc::SIGABRT, libc::SIGSEGV, libc::SIGBUS, libc::SIGILL];

const OVERFLOW: &str = "\na modelled thread has overflowed its stack; `thread::Builder::stack_size` \
    or RUST_MIN_STACK gives it more\nfatal runtime error: stack overflow, aborting\n";

/// Writes, through the function that it is given, what would otherwise be lost.
type LastWords = fn(&dyn Fn(&str));

struct Installed {
    last_words: LastWords,
    previous: [libc::sigaction; SIGNALS.len()],
}

static INSTALLED: OnceLock<Installed> = OnceLock::new();

thread_local! {
    /// Whether this thread's next abort is std's, after a panic that cannot unwind.
    static SURVIVES: Cell<bool> = const { Cell::new(false) };
    static HOW_TO_REPLAY: Cell<Option<Box<dyn FnOnce() -> String>>> = const { Cell::new(None) };
}

/// Until this is dropped, a crash of one of this real thread's fibers says how to replay it.
pub(crate) struct ReplayWords(());

impl ReplayWords {
    pub fn set(words: impl FnOnce() -> String + 'static) -> Self {
        HOW_TO_REPLAY.set(Some(Box::new(words)));
        Self(())
    }
}

impl Drop for ReplayWords {
    fn drop(&mut self) {
        HOW_TO_REPLAY.set(None);
    }
}

/// This allocates, so it comes after all else that is said.
fn print_replay() {
    const STACK: usize = 256 << 10;
    const PATIENCE_IN_SECONDS: u32 = 10;
    let Some(words) = fiber::running().and_then(|_| HOW_TO_REPLAY.try_with(Cell::take).ok()?)
    else {
        return;
    };
    // A signal's own stack is too small for a client's code.
    let Ok(stack) = DefaultStack::new(STACK) else { return };
    print("\nthe code under test has crashed\n");
    // SAFETY: the call has no conditions. It ends the process if the crash left the allocator locked.
    let earlier = unsafe { libc::alarm(PATIENCE_IN_SECONDS) };
    corosensei::on_stack(stack, || print(&(words() + "\n")));
    // SAFETY: as above.
    unsafe { libc::alarm(earlier) };
}

/// Installs the handlers, once.
pub(crate) fn watch(last_words: LastWords) {
    let install = |signal| {
        // SAFETY: zeroes are a valid `sigaction`, and the handler has the type that the flags name.
        unsafe {
            let [mut ours, mut previous]: [libc::sigaction; 2] = mem::zeroed();
            ours.sa_sigaction = handle as *const () as usize;
            // An abort that is survived never leaves its handler, so that must neither block the
            // signal nor occupy the thread's signal stack.
            let mode = if signal == libc::SIGABRT { libc::SA_NODEFER } else { libc::SA_ONSTACK };
            ours.sa_flags = libc::SA_SIGINFO | mode;
            libc::sigaction(signal, &ours, &mut previous);
            previous
        }
    };
    INSTALLED.get_or_init(|| Installed { last_words, previous: SIGNALS.map(install) });
}

/// Halts the running fiber at its next abort. Its execution must have failed.
pub(crate) fn survive_abort() {
    SURVIVES.set(true);
}

fn print(text: &str) {
    // SAFETY: the text is valid for its length.
    unsafe { libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len()) };
}

extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    if signal == libc::SIGABRT && SURVIVES.replace(false) {
        // POSIX lets a handler end an abort by never returning. std holds no lock at this one.
        loop {
            fiber::suspend();
        }
    }
    let Some(Installed { last_words, previous }) = INSTALLED.get() else { return };
    let Some((_, previous)) = SIGNALS.iter().zip(previous).find(|it| *it.0 == signal) else {
        return;
    };
    // SAFETY: the system passes a valid `info`, which has an address for these two signals.
    let is_overflow = matches!(signal, libc::SIGSEGV | libc::SIGBUS)
        && fiber::any_unfinished()
        && stack::is_guard(unsafe { (*info).si_addr() }.addr());
    let is_handled = ![libc::SIG_DFL, libc::SIG_IGN].contains(&previous.sa_sigaction);
    last_words(&print);
    if is_overflow {
        print(OVERFLOW);
    }
    print_replay();
    // SAFETY: a handler has the type that its flags name. The other calls take valid arguments.
    unsafe {
        if is_overflow {
            libc::signal(libc::SIGABRT, libc::SIG_DFL);
            libc::abort();
        } else if !is_handled {
            libc::sigaction(signal, previous, ptr::null_mut());
            libc::raise(signal);
        } else if previous.sa_flags & libc::SA_SIGINFO != 0 {
            type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
            mem::transmute::<usize, Handler>(previous.sa_sigaction)(signal, info, context);
        } else {
            mem::transmute::<usize, extern "C" fn(c_int)>(previous.sa_sigaction)(signal);
        }
    }
}
