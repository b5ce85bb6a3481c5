//! Turning a panic in the code under test into a fault.
//!
//! A panic becomes a fault when it reaches the bottom of its thread, since the program may catch it
//! before that. Its destructors can go wrong on the way, so each panic is noted as it begins, and
//! one that is still under way is reported ahead of whatever follows it.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::Once;

use crate::fault::{Fault, FaultKind};
use crate::fiber::{self, FiberId};
use crate::panic_count;
use crate::site::place;

/// How std's last panic begins, when a panic leaves a destructor or a function that cannot unwind.
const LAST_WORDS: [&str; 2] =
    ["panic in a destructor during cleanup", "panic in a function that cannot unwind"];

/// A thread's latest panic, but for those that began while it was under way.
struct Raised {
    fiber: Option<FiberId>,
    message: String,
    /// The message, and where the panic began.
    reason: String,
    /// The reason of the last panic that began while this one was under way.
    nested: Option<String>,
    /// A scope has caught it, and will resume it.
    is_held: bool,
}

impl Raised {
    fn is_under_way(&self) -> bool {
        self.is_held || fiber::is_unwinding(self.fiber)
    }
}

/// Fails the running execution, and gives whether it could.
type Fail = fn(Fault) -> bool;

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
    static FAIL: Cell<Option<Fail>> = const { Cell::new(None) };
    /// In the order in which they began.
    static RAISED: RefCell<Vec<Raised>> = const { RefCell::new(Vec::new()) };
}

/// From now on this thread's panics go into reports, not to standard error.
pub fn silence() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !QUIET.get() || RAISED.try_with(|_| ()).is_err() {
                return previous(info);
            }
            note(info);
        }));
        #[cfg(unix)]
        crate::crashes::watch(print_first);
    });
    forget();
    QUIET.set(true);
}

/// As [`silence`]. Where std would abort, a modelled thread calls `fail` and halts instead.
pub(crate) fn silence_and_survive(fail: Fail) {
    silence();
    FAIL.set(Some(fail));
}

/// Forgets the panics of the last execution.
pub(crate) fn forget() {
    RAISED.with_borrow_mut(Vec::clear);
    fiber::forget_unwinding();
}

fn message_of(payload: &(dyn Any + Send)) -> &str {
    (payload.downcast_ref::<&str>().copied())
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("a value that is not text")
}

fn own(all: &[Raised]) -> Option<usize> {
    all.iter().rposition(|it| it.fiber == fiber::running())
}

fn note(info: &PanicHookInfo<'_>) {
    let message = message_of(info.payload()).to_owned();
    if LAST_WORDS.contains(&&*message) && RAISED.with_borrow(|all| own(all).is_some()) {
        return before_abort(&message);
    }
    let at = info.location().map(|at| format!(" (at {})", place(at))).unwrap_or_default();
    let reason = format!("{message}{at}");
    let earlier = RAISED.with_borrow(|all| own(all));
    let outer = earlier.filter(|_| panic_count::is_nested());
    RAISED.with_borrow_mut(|all| match outer {
        Some(outer) => all[outer].nested = Some(reason),
        None => {
            let fiber = fiber::running();
            all.retain(|it| it.fiber != fiber || it.is_held);
            all.push(Raised { fiber, message, reason, nested: None, is_held: false });
        }
    });
}

/// std is about to abort the process, with this message.
fn before_abort(message: &str) {
    if cfg!(not(unix)) {
        print_first(&|text| eprint!("{text}"));
    } else if let Some(fail) = FAIL.get().filter(|_| fiber::running().is_some()) {
        let nested = RAISED.with_borrow(|all| own(all).and_then(|own| all[own].nested.clone()));
        if fail(Fault::new(FaultKind::Panic, nested.unwrap_or_else(|| message.to_owned()))) {
            #[cfg(unix)]
            crate::crashes::survive_abort();
        }
    }
}

/// Shows the panic that the hook has kept to itself, as the process ends. It does not allocate.
fn print_first(print: &dyn Fn(&str)) {
    let show = |all: &RefCell<Vec<Raised>>| {
        let all = all.try_borrow().ok()?;
        let first = all.iter().find(|it| it.is_under_way())?;
        let later = first.nested.iter().flat_map(|it| ["then, while that unwound: ", it, "\n"]);
        ["the code under test panicked: ", &first.reason, "\n"]
            .into_iter()
            .chain(later)
            .for_each(print);
        Some(())
    };
    if QUIET.get() {
        let _ = RAISED.try_with(show);
    }
}

/// The reason of the first panic that is still under way.
pub(crate) fn under_way() -> Option<String> {
    RAISED.with_borrow(|all| all.iter().find(|it| it.is_under_way()).map(|it| it.reason.clone()))
}

/// Puts any panic that is still under way ahead of `fault`.
pub(crate) fn first_failure(fault: Fault) -> Fault {
    let Some(first) = under_way() else { return fault };
    let reason = format!("{first}; then, while that unwound, {}: {}", fault.kind, fault.reason);
    Fault { kind: FaultKind::Panic, reason, ..fault }
}

/// Keeps a panic that has been caught under way, until this is dropped.
pub(crate) struct Held(());

/// For a panic that this thread has just caught, and will resume.
pub(crate) fn hold(payload: &(dyn Any + Send)) -> Option<Held> {
    let hold = |all: &RefCell<Vec<Raised>>| {
        let all = &mut *all.borrow_mut();
        let own = own(all).filter(|&own| all[own].message == message_of(payload))?;
        all[own].is_held = true;
        Some(Held(()))
    };
    RAISED.try_with(hold).ok()?
}

impl Drop for Held {
    fn drop(&mut self) {
        RAISED.with_borrow_mut(|all| {
            all.iter_mut()
                .filter(|it| it.fiber == fiber::running())
                .for_each(|it| it.is_held = false);
        });
    }
}

/// Runs code under test.
pub fn catch<R>(code: impl FnOnce() -> R) -> Result<R, Fault> {
    panic::catch_unwind(AssertUnwindSafe(code)).map_err(|payload| fault_of(&*payload))
}

/// The fault for a panic that this thread has just caught. Those that began after it are forgotten.
pub fn fault_of(payload: &(dyn Any + Send)) -> Fault {
    let message = message_of(payload);
    let reason = RAISED.with_borrow_mut(|all| {
        let noted = all.iter().rposition(|it| it.message == message)?;
        let noted = own(all).filter(|&own| all[own].message == message).unwrap_or(noted);
        all.drain(noted..).next().map(|it| it.reason)
    });
    Fault::new(FaultKind::Panic, reason.unwrap_or_else(|| message.to_owned()))
}
