//! Nodes whose lifetime an engine checks: use after free, use after retirement, and leaks.
//!
//! Reports name such nodes (`Node#2`), and a faulty access to one is caught before it does harm.
//! Memory from `Box` has neither benefit.

use ghostlin_structures::__private as raw;

use crate::Instrumented;

/// Moves `node` to the heap, as `Box::into_raw(Box::new(node))` does.
///
/// # Panics
///
/// If `N` has size zero.
pub fn allocate<N>(node: N) -> *mut N {
    raw::allocate::<N, Instrumented>(node)
}

/// Drops a node and frees it at once.
///
/// # Safety
///
/// The node came from [`allocate`], and every use of it happens before now.
#[track_caller]
pub unsafe fn free<N>(node: *mut N) {
    // SAFETY: the caller's promise.
    unsafe { raw::destroy::<N, Instrumented>(node) }
}

/// An epoch pin, as in crossbeam-epoch, but under exploration it implies no fence.
pub struct Guard(raw::Guard<Instrumented>);

/// Pins this thread: no node that it can reach is reclaimed until the guard is dropped.
pub fn pin() -> Guard {
    Guard(raw::Guard::pin())
}

impl Guard {
    /// Drops and frees a node once every thread that is pinned now has moved on.
    ///
    /// # Safety
    ///
    /// The node came from [`allocate`] and is retired once. A thread that pins after this call
    /// cannot reach it. Any thread may drop it, at any later time.
    #[track_caller]
    pub unsafe fn retire<N>(&self, node: *mut N) {
        // SAFETY: the caller's promise.
        unsafe { self.0.retire(node) }
    }
}

impl std::fmt::Debug for Guard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("Guard { .. }")
    }
}
