//! The recording that this thread is working in.
//!
//! A thread checks its state out of the session for the length of an operation, so the steps
//! inside take no lock but their location's.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::session::{Session, Slot};
use super::thread::ThreadState;

/// Where a state goes when its session is left.
enum Home {
    Slot(Arc<Slot>),
    /// The frame that had set it aside.
    Frame(usize),
}

/// One change of session.
struct Frame {
    home: Home,
    /// The state and the nesting to go back to.
    outer: Option<Box<ThreadState>>,
    nesting: usize,
}

#[derive(Default)]
struct Local {
    frames: Vec<Frame>,
    /// The session that it last left, and its slot there.
    recent: Option<(u64, Arc<Slot>)>,
    /// Shows sessions that this thread has not exited.
    token: Arc<()>,
}

thread_local! {
    // These two have no destructor, so that reaching them costs nothing.
    static STATE: Cell<Option<ManuallyDrop<Box<ThreadState>>>> = const { Cell::new(None) };
    /// How many more times the current session has been entered.
    static NESTING: Cell<usize> = const { Cell::new(0) };
    static LOCAL: RefCell<Local> = RefCell::default();
}

fn swap_state(state: Option<Box<ThreadState>>) -> Option<Box<ThreadState>> {
    STATE.replace(state.map(ManuallyDrop::new)).map(ManuallyDrop::into_inner)
}

/// Runs `action` on this thread's state, if it is being recorded.
#[inline(always)]
pub(crate) fn with_thread<R>(action: impl FnOnce(Option<&mut ThreadState>) -> R) -> R {
    struct Lent(Option<ManuallyDrop<Box<ThreadState>>>);

    impl Drop for Lent {
        #[inline(always)]
        fn drop(&mut self) {
            STATE.replace(self.0.take());
        }
    }

    let mut lent = Lent(STATE.take());
    action(lent.0.as_mut().map(|state| &mut ***state))
}

/// The session that this thread is being recorded in.
pub(crate) fn session() -> Option<Arc<Session>> {
    let find = |local: &RefCell<Local>| {
        let mut frames = &local.borrow().frames[..];
        loop {
            match &frames.last()?.home {
                Home::Slot(slot) => return slot.session.upgrade(),
                Home::Frame(frame) => frames = &frames[..*frame],
            }
        }
    };
    LOCAL.try_with(find).ok()?
}

/// Records this thread's steps from now on, as the thread `number` if that is given. Gives `false`
/// if the recording has ended or the thread is exiting.
#[inline(always)]
fn enter(session: &Session, number: Option<usize>) -> bool {
    let is_inside = with_thread(|thread| thread.is_some_and(|it| it.id == session.id));
    if is_inside {
        NESTING.set(NESTING.get() + 1);
    }
    is_inside || change_session(session, number)
}

#[inline(never)]
fn change_session(session: &Session, number: Option<usize>) -> bool {
    let change = |local: &RefCell<Local>| {
        let Local { frames, recent, token } = &mut *local.borrow_mut();
        let has_it = |frame: &Frame| frame.outer.as_ref().is_some_and(|it| it.id == session.id);
        let (state, home) = match frames.iter().position(has_it) {
            Some(frame) => (frames[frame].outer.take()?, Home::Frame(frame)),
            None => {
                let slot = match recent.take() {
                    Some((id, slot)) if id == session.id && number.is_none() => slot,
                    _ => session.slot(number, token)?,
                };
                (slot.state.take()?, Home::Slot(slot))
            }
        };
        frames.push(Frame { home, outer: swap_state(Some(state)), nesting: NESTING.replace(0) });
        Some(())
    };
    matches!(LOCAL.try_with(change), Ok(Some(())))
}

/// Undoes one successful `enter`.
#[inline]
fn leave() {
    match NESTING.get().checked_sub(1) {
        Some(nesting) => NESTING.set(nesting),
        None => leave_session(),
    }
}

#[inline(never)]
fn leave_session() {
    LOCAL.with_borrow_mut(|Local { frames, recent, .. }| {
        let Frame { home, outer, nesting } = frames.pop().expect("a session was entered");
        let state = swap_state(outer).expect("a session was entered");
        NESTING.set(nesting);
        match home {
            Home::Frame(frame) => frames[frame].outer = Some(state),
            Home::Slot(slot) => {
                let id = state.id;
                slot.state.store(Some(state));
                *recent = Some((id, slot));
            }
        }
    });
}

/// Enters `session`, and opens an operation there with `call`.
#[inline(always)]
pub(crate) fn open<R>(session: &Session, call: impl FnOnce(&mut ThreadState) -> R) -> Option<R> {
    enter(session, None).then(|| with_thread(|thread| thread.map(call))).flatten()
}

/// Ends an operation with `end`, and undoes the `enter` of its call.
#[inline(always)]
pub(crate) fn close(end: impl FnOnce(&mut ThreadState)) {
    with_thread(|thread| {
        if let Some(thread) = thread {
            end(thread);
            thread.rest();
        }
    });
    leave();
}

/// Leaves when dropped.
pub(crate) struct Entered(bool);

impl Drop for Entered {
    fn drop(&mut self) {
        if self.0 {
            leave();
        }
    }
}

impl Session {
    pub(crate) fn scope(&self, number: Option<usize>) -> Entered {
        Entered(enter(self, number))
    }
}

/// A thread of a run that was given up as hung would otherwise spin until the process ends.
pub(crate) fn sleep_if_cancelled() {
    while with_thread(|thread| {
        thread.is_some_and(|thread| {
            thread.shared.cancelled.load(std::sync::atomic::Ordering::Relaxed)
        })
    }) {
        std::thread::park();
    }
}
