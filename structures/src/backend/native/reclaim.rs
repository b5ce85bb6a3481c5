//! Retires blocks in batches, on top of crossbeam's epochs.
//!
//! Handing a block to the collector later than it was unlinked only lengthens its grace period.

use std::alloc::Layout;
use std::cell::RefCell;
use std::mem;
use std::ptr::NonNull;

use super::pool;
use crate::backend::{Finalizer, RawPin};

const BATCH: usize = 128;

struct Retired {
    block: NonNull<u8>,
    layout: Layout,
    finalizer: Option<Finalizer>,
}

/// Blocks that this thread has retired and the collector has not yet heard of.
struct Batch(RefCell<Vec<Retired>>);

impl Drop for Batch {
    fn drop(&mut self) {
        hand_over(self.0.take(), &crossbeam_epoch::pin());
    }
}

thread_local!(static BATCHED: Batch = const { Batch(RefCell::new(Vec::new())) });

/// May run finalizers, and so any code: the batch must not be borrowed.
#[inline(never)]
fn hand_over(batch: Vec<Retired>, guard: &crossbeam_epoch::Guard) {
    if !batch.is_empty() {
        // SAFETY: `retire`'s callers promise that the blocks are unreachable to later pins, and
        // that any thread may finalize them at any later time.
        unsafe { guard.defer_unchecked(move || reclaim(batch)) };
    }
    guard.flush();
}

/// # Safety
///
/// The batch's grace period is over.
unsafe fn reclaim(batch: Vec<Retired>) {
    for Retired { block, layout, finalizer } in batch {
        // SAFETY: no thread can reach the block any more. A finalizer that panics leaks the rest.
        unsafe {
            if let Some(finalize) = finalizer {
                finalize(block);
            }
            pool::free(block, layout);
        }
    }
}

pub(super) fn flush() {
    // A batch expires after two epochs, and each round advances at most one and collects a few.
    const ROUNDS: usize = 8;
    for _ in 0..ROUNDS {
        let batch = BATCHED.try_with(|batch| batch.0.take()).unwrap_or_default();
        hand_over(batch, &crossbeam_epoch::pin());
    }
}

#[derive(Debug)]
pub struct Pin(crossbeam_epoch::Guard);

impl RawPin for Pin {
    #[inline(always)]
    fn pin() -> Self {
        Self(crossbeam_epoch::pin())
    }

    #[inline]
    unsafe fn retire(&self, block: NonNull<u8>, layout: Layout, finalizer: Option<Finalizer>) {
        let retired = || Retired { block, layout, finalizer };
        let full = BATCHED.try_with(|batch| {
            let mut batch = batch.0.borrow_mut();
            batch.push(retired());
            (batch.len() >= BATCH).then(|| mem::replace(&mut *batch, Vec::with_capacity(BATCH)))
        });
        match full {
            Ok(None) => {}
            Ok(Some(batch)) => hand_over(batch, &self.0),
            // This thread is exiting, and its batch is gone.
            Err(_) => hand_over(vec![retired()], &self.0),
        }
    }
}
