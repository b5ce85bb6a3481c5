//! The default backend under `--cfg loom`, which lets a user's `loom::model` see inside the
//! collections.
//!
//! A pin has no fence here, because it would hide missing orderings. A thread may therefore read
//! a stale pointer at any time, and retired blocks live until the last collection is dropped.

use std::alloc::Layout;
use std::cell::RefCell;
use std::ptr::NonNull;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use loom::cell::UnsafeCell;
use loom::thread;

use super::atomic::LoomAtomic;
use crate::backend::{
    Backend, Finalizer, Kept, Native, Primitives, RawPin, RawSpin, RawTracker, Records, Word,
};

/// The backend whose atomics and cells are loom's.
#[derive(Debug)]
pub enum Loom {}

impl Backend for Loom {}
impl<K: ?Sized> Records<K> for Loom {}

// SAFETY: loom runs all of a model's threads on one real thread, and a `LoomAtomic` panics on any
// other, and before it asks loom in another execution. `Garbage` outlives every collection and pin.
unsafe impl Primitives for Loom {
    type Atomic<V: Word> = LoomAtomic;
    type Tracker = UnsafeCell<()>;
    type Pin = Arc<Garbage>;
    type Spin = Yield;
    type Round = ();
    type Ghost<T> = Kept<T>;
    type Log = Arc<Garbage>;

    /// Loom would take minutes over the steps of one sleep.
    const SLEEPS: bool = false;

    fn fence(order: Ordering) {
        unless_panicking(|| loom::sync::atomic::fence(order));
    }

    fn allocate(layout: Layout, type_name: &'static str) -> NonNull<u8> {
        Native::allocate(layout, type_name)
    }

    unsafe fn free(block: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { Native::free(block, layout) }
    }

    fn exploring() -> bool {
        true
    }

    /// Loom needs the same choice on every replay, so it depends only on the thread's past.
    fn random() -> u64 {
        loom::thread_local!(static CALLS: std::cell::Cell<u64> = 0.into());
        CALLS.with(|calls| calls.replace(calls.get() + 1)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }

    fn new_log(_: &'static str, _: &[(&'static str, i64)]) -> Arc<Garbage> {
        RawPin::pin()
    }
}

/// Loom unwinds a failed model from outside it, where a call would panic again and so abort.
fn unless_panicking(call: impl FnOnce()) {
    if !std::thread::panicking() {
        call();
    }
}

impl RawTracker for UnsafeCell<()> {
    fn new() -> Self {
        Self::new(())
    }

    fn read(&self) {
        unless_panicking(|| self.with(|_| ()));
    }

    fn write(&self) {
        unless_panicking(|| self.with_mut(|_| ()));
    }
}

#[derive(Debug)]
pub struct Yield;

impl RawSpin for Yield {
    fn new() -> Self {
        Self
    }

    fn wait(&mut self) {
        thread::yield_now();
    }
}

#[derive(Debug)]
struct Retired(NonNull<u8>, Layout, Option<Finalizer>);

// SAFETY: whoever retires a block promises that any thread may finalize it.
unsafe impl Send for Retired {}

impl Drop for Retired {
    fn drop(&mut self) {
        // SAFETY: no collection or pin is left that could reach the block.
        unsafe {
            if let Some(finalize) = self.2 {
                finalize(self.0);
            }
            Loom::free(self.0, self.1);
        }
    }
}

/// The blocks retired in this execution. Every collection and every pin holds it.
#[derive(Debug, Default)]
pub struct Garbage(Mutex<Vec<Retired>>);

impl RawPin for Arc<Garbage> {
    fn pin() -> Self {
        std::thread_local!(static CURRENT: RefCell<Weak<Garbage>> = const { RefCell::new(Weak::new()) });
        CURRENT.with_borrow_mut(|current| {
            let garbage = current.upgrade().unwrap_or_default();
            *current = Arc::downgrade(&garbage);
            garbage
        })
    }

    unsafe fn retire(&self, block: NonNull<u8>, layout: Layout, finalizer: Option<Finalizer>) {
        let mut retired = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        retired.push(Retired(block, layout, finalizer));
    }
}
