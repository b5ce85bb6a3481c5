//! Hiding this real thread's panics from `std::thread::panicking`.
//!
//! std counts, for each real thread, the panics that began on it less those that were caught on it.
//! Modelled threads share a real one, and std has no call that sets the count. So we keep small
//! coroutines that are suspended halfway through a panic. To finish one lowers the count of the
//! thread that does so, and to start one raises it.

use std::mem::ManuallyDrop;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};
use std::thread;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, Yielder};

/// Enough for the unwinder.
const STACK_BYTES: usize = 64 << 10;

/// On Windows the unwinder ties a panic to its real thread, so the count stays shared.
const CAN_MOVE_PANICS: bool = cfg!(unix);

/// A panic that has begun, and has not been caught.
struct OpenPanic(ManuallyDrop<Coroutine<(), (), ()>>);

// SAFETY: its frames hold only the unwinder's exception, which is on the heap, and a yielder.
unsafe impl Send for OpenPanic {}

/// Any thread may catch these. A thread that has ended started the first of them.
static SPARE: Mutex<Vec<OpenPanic>> = Mutex::new(Vec::new());

impl OpenPanic {
    fn start(stack: DefaultStack) -> Self {
        struct Suspends<'a>(&'a Yielder<(), ()>);

        impl Drop for Suspends<'_> {
            fn drop(&mut self) {
                self.0.suspend(());
            }
        }

        let mut coroutine = Coroutine::with_stack(stack, |yielder, ()| {
            let _ = panic::catch_unwind(AssertUnwindSafe(|| {
                let _suspends = Suspends(yielder);
                panic::resume_unwind(Box::new(()))
            }));
        });
        coroutine.resume(());
        Self(ManuallyDrop::new(coroutine))
    }

    /// One that is on no living thread's count.
    fn spare() -> Self {
        let spare = SPARE.lock().unwrap_or_else(PoisonError::into_inner).pop();
        spare.unwrap_or_else(|| {
            let start =
                || Self::start(DefaultStack::new(STACK_BYTES).expect("no memory for a stack"));
            thread::spawn(start).join().expect("its only panic stays inside the coroutine")
        })
    }

    fn catch(self) -> DefaultStack {
        let mut coroutine = ManuallyDrop::into_inner(self.0);
        coroutine.resume(());
        coroutine.into_stack()
    }
}

/// Panics that are off this thread's count until this is dropped.
pub(crate) struct Hidden(Vec<DefaultStack>);

/// Takes every panic off this thread's count.
pub(crate) fn hide() -> Hidden {
    let next = || (CAN_MOVE_PANICS && thread::panicking()).then(|| OpenPanic::spare().catch());
    Hidden(std::iter::from_fn(next).collect())
}

/// Whether a panic of this thread began while an earlier one was under way.
pub(crate) fn is_nested() -> bool {
    hide().0.len() > 1
}

impl Drop for Hidden {
    fn drop(&mut self) {
        for stack in self.0.drain(..) {
            let panic = OpenPanic::start(stack);
            SPARE.lock().unwrap_or_else(PoisonError::into_inner).push(panic);
        }
    }
}
