//! Retires blocks in batches, on top of crossbeam's epochs.
//!
//! A block goes from its thread's batch to the collector, which expires the batch after a grace
//! period. Handing it over later than it was unlinked only lengthens that period. A block without
//! a finalizer is then freed at once, and the others wait in [`finalize`].
//!
//! The collector is ours alone, so pinning and retiring run no user's code, nor any other crate's.
//! Finalizers run only in [`Participant::finalize`]: after a pin has ended, or in a flush.

use std::alloc::Layout;
use std::cell::{Cell, RefCell};
use std::mem;
use std::ptr::NonNull;
use std::sync::LazyLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_epoch::{Collector, Guard, LocalHandle};

use super::finalize::{self, Retired};
use crate::backend::Finalizer;

const BATCH: usize = 128;
/// A thread runs the waiting finalizers once this many of its operations have found some. Nothing
/// tells us that a thread is exiting until its `Participant` has gone, and this keeps the work away
/// from the few calls that a thread-local's destructor makes before that.
const SIGHTINGS: usize = 128;
/// A flush gives up after this many rounds in which no batch expires. A batch needs three, and the
/// others get past the collector's own garbage: each, what 65,000 retired blocks can leave of it.
const IDLE_ROUNDS: usize = 256;
/// A round takes eight bags off the collector's queue, and adds one that frees them. So one more
/// round for every so many gets through those too.
const TIDY_EVERY: usize = 6;
/// How far a flush follows finalizers that retire more blocks.
const GENERATIONS: usize = 64;

static COLLECTOR: LazyLock<Collector> = LazyLock::new(Collector::new);
/// Batches expire in the order in which they reach the collector, so two counts tell a flush
/// whether its own has.
static HANDED_OVER: AtomicUsize = AtomicUsize::new(0);
static EXPIRED: AtomicUsize = AtomicUsize::new(0);
/// The sightings of threads that have exited. Without them, short-lived threads would never run a
/// finalizer.
static BEQUEATHED: AtomicUsize = AtomicUsize::new(0);

struct Participant {
    handle: LocalHandle,
    /// Blocks that this thread has retired and the collector has not yet heard of.
    batch: RefCell<Vec<Retired>>,
    /// Whether it has handed over a full batch since a flush last looked.
    filled_batch: Cell<bool>,
    sightings: Cell<usize>,
    finalizing: Cell<bool>,
}

thread_local! {
    static PARTICIPANT: Participant = Participant {
        handle: COLLECTOR.register(),
        batch: RefCell::new(Vec::new()),
        filled_batch: Cell::new(false),
        sightings: Cell::new(0),
        finalizing: Cell::new(false),
    };
}

impl Participant {
    fn sight_finalizers(&self) {
        self.sightings.set(self.sightings.get().saturating_add(1));
        let due = self.sightings.get().saturating_add(BEQUEATHED.load(Relaxed)) >= SIGHTINGS;
        // A slow destructor would hold the epoch back, and one that locks would poison.
        if due && !self.handle.is_pinned() && !std::thread::panicking() {
            self.finalize();
        }
    }

    /// Runs the waiting finalizers, unless it is one of them that has called.
    fn finalize(&self) {
        if !self.finalizing.replace(true) {
            self.sightings.set(0);
            BEQUEATHED.store(0, Relaxed);
            finalize::run_waiting();
            self.finalizing.set(false);
        }
    }

    fn flush(&self) {
        for _ in 0..GENERATIONS {
            if !self.batch.borrow().is_empty() {
                hand_over(self.batch.take(), &self.handle.pin());
            }
            // Relaxed: a batch is counted before it joins the collector's queue, which orders the
            // count of every batch ahead of ours before this.
            let all_expired = self.expire_until(HANDED_OVER.load(Relaxed));
            self.filled_batch.set(false);
            self.finalize();
            let retired_more = self.filled_batch.get() || !self.batch.borrow().is_empty();
            if !(all_expired && retired_more) {
                return;
            }
        }
    }

    /// Gives `false` if a pinned thread keeps the count of expired batches below `wanted`.
    fn expire_until(&self, wanted: usize) -> bool {
        let (mut before, mut idle, mut rounds) = (None, 0, 0);
        while idle < IDLE_ROUNDS {
            // Acquire: pairs with `defer`, so that the counted batches are seen waiting.
            let expired = EXPIRED.load(Acquire);
            if expired.wrapping_sub(wanted).cast_signed() >= 0 {
                (0..rounds / TIDY_EVERY).for_each(|_| self.handle.pin().flush());
                return true;
            }
            idle = if before.replace(expired) == Some(expired) { idle + 1 } else { 0 };
            self.handle.pin().flush();
            rounds += 1;
        }
        false
    }
}

impl Drop for Participant {
    fn drop(&mut self) {
        BEQUEATHED.fetch_add(self.sightings.get().min(SIGHTINGS), Relaxed);
        // Even if it is empty: a handle that goes leaves a bag in the collector's queue, and a
        // flush must see that it is getting through those.
        defer(self.batch.take(), &self.handle.pin());
    }
}

/// Puts a batch in the guard's bag, which joins the collector's queue on a flush or an exit.
fn defer(batch: Vec<Retired>, guard: &Guard) {
    HANDED_OVER.fetch_add(1, Relaxed);
    guard.defer(move || {
        // SAFETY: no pin that began after a block's retirement reaches it, and the others are over.
        unsafe { finalize::expire(batch) };
        // Release: pairs with `expire_until`.
        EXPIRED.fetch_add(1, Release);
    });
}

#[inline(never)]
fn hand_over(batch: Vec<Retired>, guard: &Guard) {
    defer(batch, guard);
    guard.flush();
}

pub(super) fn flush() {
    // An exiting thread has handed everything on.
    _ = PARTICIPANT.try_with(Participant::flush);
}

/// An epoch pin. Its end is where finalizers may run.
#[derive(Debug)]
pub struct Pin {
    guard: Guard,
    /// Dropped after the guard.
    _unpinned: Unpinned,
}

#[derive(Debug)]
struct Unpinned;

impl Drop for Unpinned {
    #[inline(always)]
    fn drop(&mut self) {
        #[cold]
        fn sight_finalizers() {
            _ = PARTICIPANT.try_with(Participant::sight_finalizers);
        }

        if finalize::any_waiting() {
            sight_finalizers();
        }
    }
}

impl Pin {
    #[inline(always)]
    pub(super) fn new() -> Self {
        #[cold]
        fn pin_while_exiting() -> Guard {
            let guard = COLLECTOR.register().pin();
            // As for a `Participant` that goes.
            defer(Vec::new(), &guard);
            guard
        }

        let guard = PARTICIPANT.try_with(|participant| participant.handle.pin());
        Self { guard: guard.unwrap_or_else(|_| pin_while_exiting()), _unpinned: Unpinned }
    }

    /// # Safety
    ///
    /// The block is retired once, and no pin that begins after this call can reach it. Any thread
    /// may finalize it, at any later time.
    #[inline]
    pub(super) unsafe fn retire_block(
        &self,
        block: NonNull<u8>,
        layout: Layout,
        finalizer: Option<Finalizer>,
    ) {
        // Made in place: to copy it from the stack would wait for the stores that put it there.
        let retired = || Retired { block, layout, finalizer };
        let full = PARTICIPANT.try_with(|participant| {
            let mut batch = participant.batch.borrow_mut();
            batch.push(retired());
            (batch.len() >= BATCH).then(|| {
                participant.filled_batch.set(true);
                mem::replace(&mut *batch, Vec::with_capacity(BATCH))
            })
        });
        match full {
            Ok(None) => {}
            Ok(Some(batch)) => hand_over(batch, &self.guard),
            // This thread is exiting, and its batch is gone.
            Err(_) => hand_over(vec![retired()], &self.guard),
        }
    }
}
