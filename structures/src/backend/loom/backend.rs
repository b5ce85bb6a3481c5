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
use loom::thread::{self, ThreadId};

use super::Repaired;
use crate::backend::{
    Backend, Exchange, Finalizer, Kept, Native, Primitives, RawAtomic, RawPin, RawSpin, RawTracker,
    Records, Update, Word,
};

/// The backend whose atomics and cells are loom's.
#[derive(Debug)]
pub enum Loom {}

impl Backend for Loom {}
impl<K: ?Sized> Records<K> for Loom {}

// SAFETY: loom runs all of a model's threads on one real thread, and its types panic anywhere
// else. `Garbage` outlives every collection and pin of the execution.
unsafe impl Primitives for Loom {
    type Atomic<V: Word> = Repaired<ThreadId>;
    type Tracker = UnsafeCell<()>;
    type Pin = Arc<Garbage>;
    type Spin = Yield;
    type Ghost<T> = Kept<T>;
    type Log = Arc<Garbage>;

    fn fence(order: Ordering) {
        loom::sync::atomic::fence(order);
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

impl<V: Word> RawAtomic<V> for Repaired<ThreadId> {
    fn new(value: V) -> Self {
        Self::new(value.to_bits(), loom::MAX_THREADS)
    }

    fn load(&self, order: Ordering) -> V {
        V::from_bits(self.load(thread::current().id(), order))
    }

    /// A swap, because loom lets a plain store land inside another thread's update.
    fn store(&self, value: V, order: Ordering) {
        self.update(Update::Swap(value), order);
    }

    fn update(&self, update: Update<V>, order: Ordering) -> V {
        // The high bits may hold a carry, so every comparison goes through `V`.
        let old = match update {
            Update::Swap(new) => self.atomic.swap(new.to_bits(), order),
            Update::Add(operand) => self.atomic.fetch_add(operand as u64, order),
            Update::Sub(operand) => self.atomic.fetch_sub(operand as u64, order),
            Update::Or(operand) => self.atomic.fetch_or(operand as u64, order),
            Update::And(operand) => self.atomic.fetch_and(operand as u64, order),
        };
        self.wrote(thread::current().id());
        V::from_bits(old)
    }

    fn compare_exchange(&self, cas: Exchange<V>) -> Result<V, V> {
        let mut expected = cas.expected.to_bits();
        loop {
            let result =
                self.atomic.compare_exchange(expected, cas.new.to_bits(), cas.success, cas.failure);
            self.wrote(thread::current().id());
            match result {
                Err(found) if V::from_bits(found) == cas.expected => expected = found,
                _ => return result.map(V::from_bits).map_err(V::from_bits),
            }
        }
    }

    fn read_mut(&mut self) -> V {
        V::from_bits(self.atomic.with_mut(|bits| *bits))
    }

    fn write_mut(&mut self, value: V) {
        self.atomic.with_mut(|bits| *bits = value.to_bits());
    }
}

impl RawTracker for UnsafeCell<()> {
    fn new() -> Self {
        Self::new(())
    }

    fn read(&self) {
        self.with(|_| ());
    }

    fn write(&self) {
        self.with_mut(|_| ());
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
