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
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicUsize, fence};

use crossbeam_epoch::{Collector, LocalHandle};

use super::finalize::{self, Retired};
use crate::backend::{Finalizer, scaled};

const BATCH: usize = scaled(128, 2);
/// A thread runs the waiting finalizers once this many of its operations have found some. Nothing
/// tells us that a thread is exiting until its `Participant` has gone, and this keeps the work away
/// from the few calls that a thread-local's destructor makes before that.
const SIGHTINGS: usize = scaled(128, 1);
/// A flush gives up after this many rounds in which no batch expires. A batch needs three, and the
/// others get past the collector's own garbage: each, what 65,000 retired blocks can leave of it.
const IDLE_ROUNDS: usize = scaled(256, 3);
/// A round takes eight bags off the collector's queue, and adds one that frees them. So one more
/// round for every so many gets through those too.
const TIDY_EVERY: usize = 6;
/// How far a flush follows finalizers that retire more blocks. They may never stop.
const GENERATIONS: usize = 1 << 20;
/// How many of those may be ones in which other threads have retired a batch, and so fed it more.
const SHARED_GENERATIONS: usize = 64;
/// So many batches of one thread, with none expiring, show that a pinned thread is not running.
const STALL: usize = 2;
/// How often a thread makes way for that one in one stall. It may be stuck, and not descheduled.
const COURTESIES: usize = 16;

/// Batches expire in the order in which they reach the collector, so two counts tell a flush
/// whether its own has.
static HANDED_OVER: AtomicUsize = AtomicUsize::new(0);
static EXPIRED: AtomicUsize = AtomicUsize::new(0);
/// The sightings of threads that have exited. Without them, short-lived threads would never run a
/// finalizer.
static BEQUEATHED: AtomicUsize = AtomicUsize::new(0);

/// It allocates outside the lock, because an allocator may use a collection.
fn collector() -> &'static Collector {
    static COLLECTOR: OnceLock<Collector> = OnceLock::new();
    COLLECTOR.get().unwrap_or_else(|| {
        let new = Collector::new();
        COLLECTOR.get_or_init(|| new)
    })
}

/// Crossbeam's guard, with a fence at its end.
#[derive(Debug)]
struct Guard(crossbeam_epoch::Guard);

impl Guard {
    #[inline(always)]
    fn of(handle: &LocalHandle) -> Self {
        Self(handle.pin())
    }

    fn flush(&self) {
        self.0.flush();
    }
}

impl Drop for Guard {
    #[inline(always)]
    fn drop(&mut self) {
        // Release: pairs with the fence of the thread that advances the epoch. Except on x86, crossbeam
        // announces a pin with a relaxed store, which in C++20 ends the release sequence of the unpin
        // before it. A thread that read only that store could free what this pin has been reading.
        fence(Release);
    }
}

struct Participant {
    handle: LocalHandle,
    /// Blocks that this thread has retired and the collector has not yet heard of. Nothing is
    /// allocated while it is borrowed.
    batch: RefCell<Vec<Retired>>,
    /// How many batches it has handed over.
    handed_over: Cell<usize>,
    /// The count of expired batches when it last did so, and for how many in a row it has been that.
    stall: Cell<(usize, usize)>,
    /// Whether it is to yield before it next pins.
    owes_courtesy: Cell<bool>,
    sightings: Cell<usize>,
    finalizing: Cell<bool>,
}

thread_local! {
    static PARTICIPANT: Participant = Participant {
        handle: collector().register(),
        batch: RefCell::new(Vec::new()),
        handed_over: Cell::new(0),
        stall: Cell::new((0, 0)),
        owes_courtesy: Cell::new(false),
        sightings: Cell::new(0),
        finalizing: Cell::new(false),
    };
}

impl Participant {
    #[inline(always)]
    fn pin(&self) -> Guard {
        if self.owes_courtesy.get() {
            self.make_way();
        }
        Guard::of(&self.handle)
    }

    /// With more threads than cores, most are descheduled while pinned, and garbage piles up until
    /// each has had another turn. A thread that yields between its pins holds nothing back.
    #[cold]
    fn make_way(&self) {
        if !self.handle.is_pinned() {
            self.owes_courtesy.set(false);
            std::thread::yield_now();
        }
    }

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

    /// Adds to a batch that has no room, which is one that has been taken.
    #[cold]
    fn start_batch(&self, retired: Retired) {
        let mut batch = Vec::with_capacity(BATCH);
        batch.push(retired);
        // The allocator may have retired blocks meanwhile.
        let meanwhile = self.batch.replace(batch);
        if !meanwhile.is_empty() {
            self.hand_over(meanwhile, &Guard::of(&self.handle));
        }
    }

    #[inline(never)]
    fn hand_over(&self, batch: Vec<Retired>, guard: &Guard) {
        self.handed_over.set(self.handed_over.get().wrapping_add(1));
        hand_over(batch, guard);
        let stalled = self.stalled_batches() + 1;
        self.stall.set((EXPIRED.load(Relaxed), stalled));
        self.owes_courtesy.set((STALL..STALL + COURTESIES).contains(&stalled));
    }

    /// How many batches it has handed over since any expired.
    #[inline]
    fn stalled_batches(&self) -> usize {
        let (expired, batches) = self.stall.get();
        // Relaxed: only a hint.
        if expired == EXPIRED.load(Relaxed) { batches } else { 0 }
    }

    fn flush(&self) {
        let others = || HANDED_OVER.load(Relaxed).wrapping_sub(self.handed_over.get());
        let mut shared = 0;
        for _ in 0..GENERATIONS {
            let by_others = others();
            if !self.batch.borrow().is_empty() {
                self.hand_over(self.batch.take(), &Guard::of(&self.handle));
            }
            // Relaxed: a batch is counted before it joins the collector's queue, which orders the
            // count of every batch ahead of ours before this.
            let all_expired = self.expire_until(HANDED_OVER.load(Relaxed));
            let by_us = self.handed_over.get();
            self.finalize();
            let retired_more = self.handed_over.get() != by_us || !self.batch.borrow().is_empty();
            shared += usize::from(others() != by_others);
            if !(all_expired && retired_more) || shared == SHARED_GENERATIONS {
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
            if expired.wrapping_sub(wanted) as isize >= 0 {
                (0..rounds / TIDY_EVERY).for_each(|_| Guard::of(&self.handle).flush());
                return true;
            }
            idle = if before.replace(expired) == Some(expired) { idle + 1 } else { 0 };
            Guard::of(&self.handle).flush();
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
        defer(self.batch.take(), &Guard::of(&self.handle));
    }
}

/// Puts a batch in the guard's bag, which joins the collector's queue on a flush or an exit.
fn defer(batch: Vec<Retired>, guard: &Guard) {
    HANDED_OVER.fetch_add(1, Relaxed);
    guard.0.defer(move || {
        // SAFETY: no pin that began after a block's retirement reaches it, and the others are over.
        unsafe { finalize::expire(batch) };
        // Release: pairs with `expire_until`.
        EXPIRED.fetch_add(1, Release);
    });
}

fn hand_over(batch: Vec<Retired>, guard: &Guard) {
    defer(batch, guard);
    guard.flush();
}

pub(super) fn flush() {
    // An exiting thread has handed everything on.
    _ = PARTICIPANT.try_with(Participant::flush);
}

#[inline]
pub(super) fn backlog() -> usize {
    PARTICIPANT.try_with(Participant::stalled_batches).unwrap_or(0).saturating_mul(BATCH)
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
            let guard = Guard::of(&collector().register());
            // As for a `Participant` that goes.
            defer(Vec::new(), &guard);
            guard
        }

        let guard = PARTICIPANT.try_with(Participant::pin);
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
        let kept = PARTICIPANT.try_with(|participant| {
            let mut batch = participant.batch.borrow_mut();
            if batch.len() == batch.capacity() {
                drop(batch);
                return participant.start_batch(retired());
            }
            batch.push(retired());
            if batch.len() >= BATCH {
                let full = mem::take(&mut *batch);
                drop(batch);
                participant.hand_over(full, &self.guard);
            }
        });
        // This thread is exiting, and its batch is gone.
        kept.unwrap_or_else(|_| hand_over(vec![retired()], &self.guard));
    }
}
