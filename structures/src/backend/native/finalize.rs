//! Blocks whose grace period is over, and whose contents have yet to be dropped.
//!
//! They wait on one shared stack, so that the thread which finds them expired, and which may be
//! exiting or in the middle of an operation, need not be the one that runs their finalizers.

use std::alloc::Layout;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::{mem, ptr};

use super::pool;
use crate::backend::Finalizer;

/// A block from the pool.
#[derive(Clone, Copy)]
pub(super) struct Retired {
    pub block: NonNull<u8>,
    pub layout: Layout,
    pub finalizer: Option<Finalizer>,
}

// SAFETY: whoever retires a block promises that any thread may finalize it.
unsafe impl Send for Retired {}

struct Waiting {
    blocks: Vec<Retired>,
    next: *mut Waiting,
}

/// It is only ever emptied as a whole, so there is no ABA.
static WAITING: AtomicPtr<Waiting> = AtomicPtr::new(ptr::null_mut());

/// Frees the blocks that have no finalizer, and leaves the others to [`run_waiting`].
///
/// # Safety
///
/// The caller owns the blocks, and every use of them happens before now.
pub(super) unsafe fn expire(mut blocks: Vec<Retired>) {
    let mut kept = 0;
    for index in 0..blocks.len() {
        let retired = &blocks[index];
        if retired.finalizer.is_none() {
            // SAFETY: the caller's promise.
            unsafe { pool::free(retired.block, retired.layout) };
        } else {
            blocks[kept] = *retired;
            kept += 1;
        }
    }
    blocks.truncate(kept);
    if blocks.is_empty() {
        return;
    }
    let waiting = Box::into_raw(Box::new(Waiting { blocks, next: WAITING.load(Relaxed) }));
    // SAFETY: it is ours until the CAS succeeds.
    unsafe {
        // Release: pairs with `run_waiting`.
        while let Err(top) = WAITING.compare_exchange((*waiting).next, waiting, Release, Relaxed) {
            (*waiting).next = top;
        }
    }
}

/// A hint.
#[inline(always)]
pub(super) fn any_waiting() -> bool {
    !WAITING.load(Relaxed).is_null()
}

/// Finalizes and frees the blocks that are waiting now. This runs users' code, but never unwinds.
pub(super) fn run_waiting() {
    // Acquire: pairs with `expire`.
    let mut rest = WAITING.swap(ptr::null_mut(), Acquire);
    while !rest.is_null() {
        // SAFETY: the swap made the whole stack ours.
        let Waiting { blocks, next } = *unsafe { Box::from_raw(rest) };
        rest = next;
        for Retired { block, layout, finalizer } in blocks {
            // SAFETY: `expire`'s caller gave up the block. A finalizer that unwinds has still
            // dropped all that it ever will.
            unsafe {
                finalizer.into_iter().for_each(|finalize| contain_panic(|| finalize(block)));
                pool::free(block, layout);
            }
        }
    }
}

/// The panic hook has reported it, and the call that we are in has nothing to do with it.
fn contain_panic(action: impl FnOnce()) {
    if let Err(payload) = catch_unwind(AssertUnwindSafe(action)) {
        mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
    }
}
