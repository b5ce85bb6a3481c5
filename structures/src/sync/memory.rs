//! Allocating nodes, and freeing them now or after a grace period.

use core::alloc::Layout;
use core::any::type_name;
use core::marker::PhantomData;
use core::mem::needs_drop;
use core::ptr::NonNull;

use crate::backend::{Backend, Finalizer, RawPin};

/// Moves `node` to the heap.
#[inline(always)]
pub fn allocate<N, B: Backend>(node: N) -> *mut N {
    let block = B::allocate(Layout::new::<N>(), type_name::<N>()).cast::<N>();
    // SAFETY: the block is fresh and has `N`'s layout.
    unsafe { block.write(node) };
    block.as_ptr()
}

/// Drops a node and frees it at once.
///
/// # Safety
///
/// The node came from [`allocate`], and every use of it happens before now.
#[inline(always)]
#[track_caller]
pub unsafe fn destroy<N, B: Backend>(node: *mut N) {
    // SAFETY: the caller's promise.
    unsafe {
        node.drop_in_place();
        B::free(NonNull::new_unchecked(node).cast(), Layout::new::<N>());
    }
}

/// Moves a node off the heap, and frees its block at once.
///
/// # Safety
///
/// As for [`destroy`].
#[inline(always)]
#[track_caller]
pub(crate) unsafe fn reclaim<N, B: Backend>(node: *mut N) -> N {
    // SAFETY: the caller's promise.
    unsafe {
        let contents = node.read();
        B::free(NonNull::new_unchecked(node).cast(), Layout::new::<N>());
        contents
    }
}

/// While it lives, no node that this thread can reach is reclaimed. It implies no ordering.
///
/// Dropping it may run the destructors of earlier nodes, but does not unwind.
pub struct Guard<B: Backend>(B::Pin, PhantomData<*const ()>);

impl<B: Backend> Guard<B> {
    /// Pins this thread.
    #[inline(always)]
    pub fn pin() -> Self {
        Self(RawPin::pin(), PhantomData)
    }

    /// Drops and frees a node once every thread that is pinned now has moved on.
    ///
    /// # Safety
    ///
    /// The node came from [`allocate`] and is retired once. A thread that pins after this call
    /// cannot reach it. Any thread may drop it, at any later time.
    #[inline(always)]
    #[track_caller]
    pub unsafe fn retire<N>(&self, node: *mut N) {
        unsafe fn drop_node<N>(block: NonNull<u8>) {
            // SAFETY: the block holds an `N` whose grace period is over.
            unsafe { block.cast::<N>().drop_in_place() }
        }
        let finalizer = needs_drop::<N>().then_some(drop_node::<N> as Finalizer);
        // SAFETY: the caller's promise.
        unsafe {
            self.retire_block(NonNull::new_unchecked(node).cast(), Layout::new::<N>(), finalizer)
        }
    }

    /// [`Self::retire`], for a block whose size is chosen at run time.
    ///
    /// # Safety
    ///
    /// As for `retire`; the block was allocated by the backend with this layout.
    #[inline(always)]
    #[track_caller]
    pub unsafe fn retire_block(
        &self,
        block: NonNull<u8>,
        layout: Layout,
        finalizer: Option<Finalizer>,
    ) {
        // SAFETY: the caller's promise.
        unsafe { self.0.retire(block, layout, finalizer) }
    }
}
