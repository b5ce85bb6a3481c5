//! Things that must be given back before an execution ends.

use std::alloc::Layout;
use std::panic::Location;

use crate::ids::unique_id;
use crate::runtime::{self, Loan, is_exploring};

const ALLOCATION: &str = "Allocation leaked. The memory";

/// Fails the execution unless it is dropped.
#[derive(Debug)]
pub(super) struct Tracked(Loan);

impl Tracked {
    #[track_caller]
    pub fn new(what: &'static str) -> Self {
        let loan = Loan::Value(unique_id());
        if is_exploring() {
            runtime::lend(loan, what, Location::caller());
        }
        Self(loan)
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        if is_exploring() {
            runtime::give_back(self.0);
        }
    }
}

/// A value that must be dropped before the execution ends.
#[derive(Debug)]
pub struct Track<T> {
    value: T,
    _tracked: Tracked,
}

impl<T> Track<T> {
    /// Starts tracking.
    #[track_caller]
    pub fn new(value: T) -> Self {
        Self { value, _tracked: Tracked::new("Allocation leaked. The tracked value") }
    }

    /// The value.
    pub fn get_ref(&self) -> &T {
        &self.value
    }

    /// The value.
    pub fn get_mut(&mut self) -> &mut T {
        &mut self.value
    }

    /// Stops tracking.
    pub fn into_inner(self) -> T {
        self.value
    }
}

#[track_caller]
fn lent(block: *mut u8) -> *mut u8 {
    if is_exploring() && !block.is_null() {
        runtime::lend(Loan::Block(block.addr()), ALLOCATION, Location::caller());
    }
    block
}

/// As in std. The block must go back through [`dealloc`].
///
/// # Safety
///
/// As in std.
#[track_caller]
pub unsafe fn alloc(layout: Layout) -> *mut u8 {
    // SAFETY: the caller's promise.
    lent(unsafe { std::alloc::alloc(layout) })
}

/// As in std. The block must go back through [`dealloc`].
///
/// # Safety
///
/// As in std.
#[track_caller]
pub unsafe fn alloc_zeroed(layout: Layout) -> *mut u8 {
    // SAFETY: the caller's promise.
    lent(unsafe { std::alloc::alloc_zeroed(layout) })
}

/// As in std.
///
/// # Panics
///
/// Under exploration, if the block is not from [`alloc`] or [`alloc_zeroed`], or has been freed.
///
/// # Safety
///
/// As in std.
#[track_caller]
pub unsafe fn dealloc(block: *mut u8, layout: Layout) {
    let is_known = !is_exploring() || runtime::give_back(Loan::Block(block.addr()));
    assert!(is_known, "pointer not tracked: it was freed before, or is not from `alloc`");
    // SAFETY: the caller's promise.
    unsafe { std::alloc::dealloc(block, layout) }
}
