//! The coroutines that modelled threads run on.
//!
//! A failed execution's threads are never unwound: a structure that is stopped halfway through an
//! operation is not safe to drop. Their stacks are leaked instead.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ptr;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};

const STACK_BYTES: usize = 512 << 10;

thread_local! {
    static SPARE_STACKS: RefCell<Vec<DefaultStack>> = const { RefCell::new(Vec::new()) };
    static RUNNING: Cell<*const Yielder<(), ()>> = const { Cell::new(ptr::null()) };
    static UNFINISHED: Cell<usize> = const { Cell::new(0) };
}

/// A modelled thread that has not ended.
pub struct Fiber(ManuallyDrop<Coroutine<(), (), (), DefaultStack>>);

impl Fiber {
    /// A fiber that will run `body`.
    pub fn new(body: impl FnOnce() + 'static) -> Self {
        let stack = (SPARE_STACKS.with_borrow_mut(Vec::pop))
            .unwrap_or_else(|| DefaultStack::new(STACK_BYTES).expect("no memory for a stack"));
        Self(ManuallyDrop::new(Coroutine::with_stack(stack, |yielder, ()| {
            RUNNING.set(yielder);
            UNFINISHED.set(UNFINISHED.get() + 1);
            body();
            UNFINISHED.set(UNFINISHED.get() - 1);
        })))
    }

    /// Runs until the fiber suspends, and gives it back, or until it ends.
    pub fn resume(mut self) -> Option<Self> {
        if switching(|| self.0.resume(())) == CoroutineResult::Yield(()) {
            return Some(self);
        }
        let stack = ManuallyDrop::into_inner(self.0).into_stack();
        SPARE_STACKS.with_borrow_mut(|spare| spare.push(stack));
        None
    }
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

    let _running = Restore(RUNNING.replace(ptr::null()));
    switch()
}

/// Returns from the `resume` that is running this fiber.
pub(crate) fn suspend() {
    // SAFETY: `RUNNING` is null or the running fiber's yielder: a fiber sets it when it starts,
    // and `switching` sets it again whenever control comes back.
    let yielder = unsafe { RUNNING.get().as_ref() }.expect("not on a modelled thread");
    switching(|| yielder.suspend(()));
}
