//! The coroutines that modelled threads run on.
//!
//! A failed execution's threads are never unwound: a structure that is stopped halfway through an
//! operation is not safe to drop. Their frames are leaked instead.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::ptr;

use corosensei::stack::Stack as _;
use corosensei::{Coroutine, CoroutineResult, Yielder};

use crate::panic_count;
use crate::stack::Stack;

thread_local! {
    /// An address below all the frames of the fiber that suspended last, but for our own.
    static SUSPENDED_AT: Cell<usize> = const { Cell::new(0) };
    static RUNNING: Cell<*const Yielder<(), ()>> = const { Cell::new(ptr::null()) };
    static STARTED_ON: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    static UNFINISHED: Cell<usize> = const { Cell::new(0) };
    /// Whether no halted fiber has lent its frames to anything that outlives its execution.
    static LENDS_NOTHING: Cell<bool> = const { Cell::new(false) };
    /// The fibers that were switched away from while they unwound.
    static UNWINDING: RefCell<Vec<FiberId>> = const { RefCell::new(Vec::new()) };
}

/// Tells a fiber from the others that have not ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct FiberId(usize);

/// `None` outside a fiber.
pub(crate) fn running() -> Option<FiberId> {
    Some(FiberId(RUNNING.get().addr())).filter(|id| id.0 != 0)
}

/// Whether a fiber, or with `None` the real thread's own code, has a panic under way.
pub(crate) fn is_unwinding(fiber: Option<FiberId>) -> bool {
    let is_listed = |id| UNWINDING.with(|all| all.try_borrow().is_ok_and(|all| all.contains(&id)));
    if fiber == running() { std::thread::panicking() } else { fiber.is_some_and(is_listed) }
}

/// Forgets the fibers that halted while they unwound.
pub(crate) fn forget_unwinding() {
    UNWINDING.with_borrow_mut(Vec::clear);
}

/// A modelled thread that has not ended.
pub struct Fiber {
    coroutine: ManuallyDrop<Coroutine<(), (), (), Stack>>,
    suspended_at: usize,
}

impl Fiber {
    /// A fiber that will run `body`.
    pub fn new(body: impl FnOnce() + 'static) -> Self {
        Self::with_stack(0, body)
    }

    /// The same, with at least `bytes` of stack.
    pub(crate) fn with_stack(bytes: usize, body: impl FnOnce() + 'static) -> Self {
        let stack = Stack::take(bytes);
        let bounds = (stack.limit().get(), stack.base().get());
        let coroutine = Coroutine::with_stack(stack, move |yielder, ()| {
            STARTED_ON.set(bounds);
            RUNNING.set(yielder);
            UNFINISHED.set(UNFINISHED.get() + 1);
            body();
            UNFINISHED.set(UNFINISHED.get() - 1);
        });
        Self { coroutine: ManuallyDrop::new(coroutine), suspended_at: 0 }
    }

    /// Runs until the fiber suspends, and gives it back, or until it ends.
    pub fn resume(mut self) -> Option<Self> {
        let result = switching(|| self.coroutine.resume(()));
        self.suspended_at = SUSPENDED_AT.get();
        (result == CoroutineResult::Yield(())).then_some(self)
    }

    /// Halts it for good, and leaks only its frames above `top`.
    ///
    /// # Safety
    ///
    /// It has stopped behind the gate that it entered at `top`, with none but the engine's frames below.
    pub(crate) unsafe fn halt_behind(mut self, top: usize) {
        self.suspended_at = top;
    }
}

impl Drop for Fiber {
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let mut coroutine = unsafe { ManuallyDrop::take(&mut self.coroutine) };
        let has_frames = coroutine.started() && !coroutine.done();
        // SAFETY: its frames are never written or freed, unless nothing refers to them, so this only
        // leaks what they hold.
        unsafe { coroutine.force_reset() };
        match has_frames && !LENDS_NOTHING.get() {
            true => coroutine.into_stack().give_back_below(self.suspended_at),
            false => coroutine.into_stack().give_back(),
        }
    }
}

/// Lets later fibers of this thread overwrite the frames of those that have halted.
///
/// # Safety
///
/// Nothing refers to a fiber's frames once its execution is over.
pub unsafe fn reuse_halted_stacks() {
    LENDS_NOTHING.set(true);
}

/// The stack of the fiber that started last.
pub(crate) fn newest_stack() -> Range<usize> {
    let (limit, base) = STARTED_ON.get();
    limit..base
}

/// Whether a fiber of this thread has started and not ended.
pub(crate) fn any_unfinished() -> bool {
    UNFINISHED.get() > 0
}

/// Runs something that may switch to other fibers before it returns.
pub fn switching<R>(switch: impl FnOnce() -> R) -> R {
    struct Restore(*const Yielder<(), ()>);

    impl Drop for Restore {
        fn drop(&mut self) {
            RUNNING.set(self.0);
        }
    }

    let _unwinding = std::thread::panicking().then(SetAside::new);
    let _running = Restore(RUNNING.replace(ptr::null()));
    switch()
}

/// The running fiber's panics, which `std::thread::panicking` must not show to the others.
struct SetAside {
    fiber: Option<FiberId>,
    _count: panic_count::Hidden,
}

impl SetAside {
    #[cold]
    fn new() -> Self {
        UNWINDING.with_borrow_mut(|all| all.extend(running()));
        Self { fiber: running(), _count: panic_count::hide() }
    }
}

impl Drop for SetAside {
    #[cold]
    fn drop(&mut self) {
        UNWINDING.with_borrow_mut(|all| all.retain(|&id| Some(id) != self.fiber));
    }
}

/// Returns from the `resume` that is running this fiber.
#[inline(never)]
pub(crate) fn suspend() {
    let local = 0_u8;
    SUSPENDED_AT.set(ptr::from_ref(std::hint::black_box(&local)).addr());
    // SAFETY: `RUNNING` is null or the running fiber's yielder: a fiber sets it when it starts,
    // and `switching` sets it again whenever control comes back.
    let yielder = unsafe { RUNNING.get().as_ref() }.expect("not on a modelled thread");
    switching(|| yielder.suspend(()));
}
