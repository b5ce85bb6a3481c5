//! What the primitives are built from.

use std::panic::Location;
use std::sync::atomic::Ordering;

use crate::access::{Access, Patience, Reaction};
use crate::execution::{Verb, Wording};
use crate::runtime::{self, Handle, is_exploring};
use crate::site::Source;

/// Supplies words and cells, and settles the few points on which users of the primitives differ.
pub trait Platform: Send + Sync + 'static {
    /// An atomic location.
    type Word: Word;
    /// Watches a cell.
    type Tracker: Tracker;
    /// Whether `with_mut` on a cell must not overlap another access, even of the same thread.
    const EXCLUSIVE_CELLS: bool;
    /// Whether everything must be given back: an `Arc` that is left over is a leak, and lazy
    /// statics are dropped when the last thread ends.
    const TIDIES_UP: bool;
    /// How many bytes each unit of a thread's `stack_size` stands for.
    const STACK_UNIT: usize;
}

/// A platform whose programs also run on real threads.
pub trait RealToo: Platform {}

/// An atomic location of 64 bits.
///
/// # Safety
///
/// Accesses are atomic, and ordered on real threads as if by a lock. A guarded access returns a
/// value that it would wait on only if its patience has run out.
pub unsafe trait Word: Send + Sync + Sized + 'static {
    /// One of the program's own. Creating it is a non-atomic write.
    #[track_caller]
    fn new(value: u64, holds_pointer: bool) -> Self;
    /// A part of a primitive, which no access can race with.
    fn hidden(value: u64) -> Self;
    /// Gives the value that the access found, and whether it wrote.
    fn access(&self, access: Access, source: Source) -> (u64, bool);
    /// A non-atomic access. Gives the old value.
    #[track_caller]
    fn exclusive(&mut self, new: Option<u64>) -> u64;
    /// A non-atomic read.
    #[track_caller]
    fn read_unsynchronised(&self) -> u64;
    /// A non-atomic access that may change the low bits of the value later. Under exploration,
    /// `tidy` then makes the other bits agree with them.
    #[track_caller]
    fn lend(&mut self, tidy: fn(u64) -> u64) -> &mut u64;
    /// `None` if it was made outside an exploration.
    fn handle(&self) -> Option<Handle>;

    /// Has reports show its accesses in words, and name it after the caller.
    #[track_caller]
    fn worded(self, wording: Wording) -> Self {
        if let Some(word) = self.handle() {
            runtime::set_wording(word, wording, Location::caller());
        }
        self
    }

    /// A guarded access, on behalf of the caller.
    #[inline]
    #[track_caller]
    fn wait(
        &self,
        order: Ordering,
        patience: Patience,
        react: impl Fn(u64) -> Reaction,
    ) -> (u64, bool) {
        self.access(Access::Guarded(&react, order, patience), Location::caller())
    }

    /// A guarded access that does not wait. Where it would have, it is a `Relaxed` load.
    #[inline]
    #[track_caller]
    fn attempt(&self, order: Ordering, react: impl Fn(u64) -> Reaction) -> (u64, bool) {
        self.wait(order, Patience::None, react)
    }
}

/// A cell's record in the race detector.
pub trait Tracker: Send + Sync {
    /// Creating a cell is a write.
    #[track_caller]
    fn new() -> Self;
    /// `None` if the cell was made outside an exploration.
    fn handle(&self) -> Option<Handle>;

    /// Checks an access.
    #[inline]
    fn record(&self, verb: Verb, source: Source) {
        if let Some(cell) = self.handle() {
            runtime::access_cell(cell, std::ptr::from_ref(self).addr(), verb, source);
        }
    }
}

/// The platform of programs that only ever run in an exploration. Its atomics have no
/// destructors, so dropping one is not checked.
#[derive(Debug)]
pub enum Explored {}

impl Platform for Explored {
    type Word = Handle;
    type Tracker = ExploredCell;
    const EXCLUSIVE_CELLS: bool = true;
    const TIDIES_UP: bool = true;
    /// Loom counts words, whatever its documentation says, and tests rely on that.
    const STACK_UNIT: usize = size_of::<usize>();
}

#[track_caller]
pub(super) fn require_exploration() {
    assert!(
        is_exploring(),
        "cannot access Loom execution state from outside a Loom model: this must run inside `model`"
    );
}

// SAFETY: an exploration runs on one real thread, and a handle panics anywhere else.
unsafe impl Word for Handle {
    #[inline]
    fn new(value: u64, holds_pointer: bool) -> Self {
        require_exploration();
        runtime::new_atomic(value, holds_pointer, Location::caller())
    }

    #[inline]
    fn hidden(value: u64) -> Self {
        require_exploration();
        runtime::new_hidden_atomic(value)
    }

    #[inline]
    fn access(&self, access: Access, source: Source) -> (u64, bool) {
        runtime::access(*self, 0, access, source)
    }

    fn exclusive(&mut self, new: Option<u64>) -> u64 {
        runtime::exclusive(*self, 0, new, Location::caller())
    }

    fn read_unsynchronised(&self) -> u64 {
        runtime::read_unsynchronised(*self, 0, Location::caller())
    }

    fn lend(&mut self, tidy: fn(u64) -> u64) -> &mut u64 {
        // SAFETY: every access goes through `self`, which stays borrowed.
        unsafe { runtime::lend_value(*self, 0, tidy, Location::caller()).as_mut() }
    }

    #[inline]
    fn handle(&self) -> Option<Handle> {
        Some(*self)
    }
}

/// The tracker of [`Explored`].
#[derive(Debug)]
pub struct ExploredCell(Handle);

impl Tracker for ExploredCell {
    #[inline]
    fn new() -> Self {
        require_exploration();
        Self(runtime::new_cell(Location::caller()))
    }

    #[inline]
    fn handle(&self) -> Option<Handle> {
        Some(self.0)
    }
}

impl Drop for ExploredCell {
    #[inline]
    fn drop(&mut self) {
        runtime::drop_cell(self.0, std::ptr::from_ref(self).addr(), Location::caller());
    }
}

/// Implements `Debug` without a look inside, which would be a step of the execution.
macro_rules! opaque_debug {
    ($name:ident) => {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.pad(concat!(stringify!($name), " { .. }"))
        }
    };
}
pub(super) use opaque_debug;
