//! A backend with loom's atomics, and the native backend's memory. It does not say that it is
//! exploring, so the structures take every branch that they take in production.

mod cells;

use std::alloc::Layout;
use std::ptr::NonNull;
use std::sync::atomic::Ordering;

pub use ghostlin_structures::__private::{Backend, Finalizer, Leftover, Records};
use ghostlin_structures::__private::{Primitives, RawPin, RawSpin, Word};

real!("finalize", "reclaim");

/// The real pool, with a record of each block that comes and goes.
mod pool {
    use std::alloc::Layout;
    use std::ptr::NonNull;

    pub use self::pool::create_statics;
    use crate::host::alloc::{Owner, pass};

    real!("pool");

    pub fn allocate(layout: Layout) -> NonNull<u8> {
        let block = pool::allocate(layout);
        pass(block, Owner::Pool, Owner::Structure);
        block
    }

    pub unsafe fn free(block: NonNull<u8>, layout: Layout) {
        pass(block, Owner::Structure, Owner::Pool);
        // SAFETY: the caller's promise.
        unsafe { pool::free(block, layout) }
    }
}

pub fn create_statics() {
    cells::create_statics();
    pool::create_statics();
    finalize::create_statics();
    reclaim::create_statics();
}

pub enum Native {}
pub type DefaultBackend = Native;

impl Backend for Native {}
impl<K: ?Sized> Records<K> for Native {}

// SAFETY: the atomics are loom's, and the rest is what the scenarios are there to check.
unsafe impl Primitives for Native {
    type Atomic<V: Word> = cells::Atomic;
    type Tracker = cells::Tracker;
    type Pin = reclaim::Pin;
    type Spin = Yield;
    type Round = ();
    type Ghost<T> = ();
    type Log = ();

    fn fence(order: Ordering) {
        loom::sync::atomic::fence(order);
    }

    fn allocate(layout: Layout, _: &'static str) -> NonNull<u8> {
        pool::allocate(layout)
    }

    unsafe fn free(block: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { pool::free(block, layout) }
    }

    fn flush() {
        reclaim::flush();
    }

    fn exploring() -> bool {
        false
    }

    /// It makes every tower as tall as it may be.
    fn random() -> u64 {
        0
    }

    fn new_log(_: &'static str, _: &[(&'static str, i64)]) {}
}

impl RawPin for reclaim::Pin {
    fn pin() -> Self {
        Self::new()
    }

    unsafe fn retire(&self, block: NonNull<u8>, layout: Layout, finalizer: Option<Finalizer>) {
        // SAFETY: the caller's promise.
        unsafe { self.retire_block(block, layout, finalizer) }
    }
}

pub struct Yield;

impl RawSpin for Yield {
    fn new() -> Self {
        Self
    }

    fn wait(&mut self) {
        loom::thread::yield_now();
    }
}
