//! The coroutines that the threads of a long run are hosted on.

use std::ptr;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};

use crate::linked::global::Global;

/// Only hooks run on it. The guest has its own.
const STACK_BYTES: usize = 128 << 10;

static SPARE: Global<Vec<DefaultStack>> = Global::new();
static RUNNING: Global<Option<ptr::NonNull<Yielder<(), ()>>>> = Global::new();

pub struct Fiber(Coroutine<(), (), ()>);

impl Fiber {
    pub fn new(body: impl FnOnce() + 'static) -> Self {
        let new = || DefaultStack::new(STACK_BYTES).expect("no memory for a stack");
        Self(Coroutine::with_stack(SPARE.with(Vec::pop).unwrap_or_else(new), |yielder, ()| {
            RUNNING.with(|running| *running = Some(yielder.into()));
            body();
        }))
    }

    /// Runs it until it suspends, and gives it back, or until it ends.
    pub fn resume(mut self) -> Option<Self> {
        if self.0.resume(()) == CoroutineResult::Yield(()) {
            return Some(self);
        }
        self.discard();
        None
    }

    /// Takes its stack back without unwinding, since a guest's frames lie between the hooks'.
    pub fn discard(mut self) {
        // SAFETY: the hooks' frames lend nothing to another fiber, so this at most leaks.
        unsafe { self.0.force_reset() };
        SPARE.with(|spare| spare.push(self.0.into_stack()));
    }
}

/// Returns from the `resume` that is running this fiber.
pub fn suspend() {
    let own = RUNNING.with(Option::take).expect("only a fiber suspends");
    // SAFETY: each fiber sets its yielder whenever it starts or goes on, and it lives as long.
    unsafe { own.as_ref() }.suspend(());
    RUNNING.with(|running| *running = Some(own));
}
