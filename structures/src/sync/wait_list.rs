//! Threads and tasks that wait, each with a request that whoever wakes it may work on first.
//!
//! Invariants:
//! 1. A sleeper stays where it is, on its thread's stack or in a [`Waiter`], until it has been
//!    woken or has been withdrawn from its list.
//! 2. While a sleeper is in a list, its request and its unparker belong to the list. Whoever calls
//!    it has both to itself, and wakes it once.

use std::collections::VecDeque;
use std::mem;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Instant;

use super::park::{Unparker, park};
use super::{Atomic, Spin, UnsafeCell, allocate, reclaim};
use crate::backend::Backend;

/// A thread or a task, with a request.
pub(crate) struct Sleeper<R, B: Backend> {
    request: UnsafeCell<R, B>,
    woken: Atomic<bool, B>,
    unparker: std::cell::UnsafeCell<Unparker>,
}

impl<R, B: Backend> Sleeper<R, B> {
    /// This thread.
    ///
    /// # Panics
    ///
    /// As [`Unparker::of_this_thread`] does.
    pub fn new(request: R) -> Self {
        Self::woken_by(Unparker::of_this_thread::<B>(), request)
    }

    fn woken_by(unparker: Unparker, request: R) -> Self {
        let unparker = unparker.into();
        Self { request: UnsafeCell::new(request), woken: Atomic::new(false), unparker }
    }

    #[inline]
    pub fn is_woken(&self) -> bool {
        // Acquire: pairs with the drop of `Called`.
        self.woken.load(Acquire)
    }

    /// For a thread: sleeps until it is woken, or gives `false` if the deadline passed first.
    pub fn wait(&self, deadline: Option<Instant>) -> bool {
        let mut round = Spin::<B>::new();
        while !self.is_woken() {
            if !park(&mut round, deadline) {
                return false;
            }
        }
        true
    }

    pub fn into_request(self) -> R {
        self.request.into_inner()
    }
}

/// Where a sleeper is.
struct Place<R, B: Backend>(NonNull<Sleeper<R, B>>);

// SAFETY: one thread at a time has the request and the unparker (invariant 2).
unsafe impl<R: Send, B: Backend> Send for Place<R, B> {}
// SAFETY: a shared place gives access to neither.
unsafe impl<R: Send, B: Backend> Sync for Place<R, B> {}

/// A sleeper on the heap, which a future can keep between polls. It is leaked unless it is
/// [collected](Self::collect) or [withdrawn](WaitList::withdraw).
#[must_use]
pub(crate) struct Waiter<R, B: Backend>(Place<R, B>);

impl<R, B: Backend> Waiter<R, B> {
    #[inline]
    pub fn sleeper(&self) -> &Sleeper<R, B> {
        // SAFETY: only `self` frees it.
        unsafe { self.0.0.as_ref() }
    }

    /// For one that has been called: waits, awake, until its caller is done with the request.
    #[inline]
    pub fn collect(self) -> R {
        let mut spin = Spin::<B>::new();
        while !self.sleeper().is_woken() {
            spin.wait();
        }
        // SAFETY: it has been woken, so nobody else has its address.
        unsafe { reclaim::<_, B>(self.0.0.as_ptr()) }.into_request()
    }
}

/// Sleepers, in the order in which they came. Its owner keeps it under a lock.
pub(crate) struct WaitList<R, B: Backend>(VecDeque<Place<R, B>>);

impl<R, B: Backend> WaitList<R, B> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The sleepers' requests, the oldest first.
    pub fn requests(&self) -> impl Iterator<Item = &R> {
        // SAFETY: invariants 1 and 2.
        self.0.iter().map(|place| unsafe { &*place.0.as_ref().request.reading() })
    }

    pub fn call_oldest(&mut self) -> Option<Called<R, B>> {
        self.0.pop_front().map(Called)
    }

    /// # Safety
    ///
    /// The caller keeps invariant 1.
    pub(super) unsafe fn push(&mut self, sleeper: NonNull<Sleeper<R, B>>) {
        self.0.push_back(Place(sleeper));
    }

    /// Takes `sleeper` out without waking it, or gives `false` if it has been called.
    pub(super) fn remove(&mut self, sleeper: &Sleeper<R, B>) -> bool {
        self.position(sleeper).and_then(|index| self.0.remove(index)).is_some()
    }

    pub fn join(&mut self, unparker: Unparker, request: R) -> Waiter<R, B> {
        // SAFETY: an allocation is not null, and only the waiter frees it.
        unsafe {
            let sleeper = allocate::<_, B>(Sleeper::woken_by(unparker, request));
            let sleeper = NonNull::new_unchecked(sleeper);
            self.push(sleeper);
            Waiter(Place(sleeper))
        }
    }

    /// Takes `waiter` out, or gives it back if it has been called. Unlock the list before the
    /// sleeper, and with it the unparker, is dropped.
    pub fn withdraw(&mut self, waiter: Waiter<R, B>) -> Result<Sleeper<R, B>, Waiter<R, B>> {
        if !self.remove(waiter.sleeper()) {
            return Err(waiter);
        }
        // SAFETY: only this list had its address.
        Ok(unsafe { reclaim::<_, B>(waiter.0.0.as_ptr()) })
    }

    /// Swaps `waiter`'s unparker with this one, or gives `false` if it has been called.
    pub fn redirect(&mut self, waiter: &Waiter<R, B>, unparker: &mut Unparker) -> bool {
        let sleeper = waiter.sleeper();
        // SAFETY: invariant 2.
        let swap = |_| mem::swap(unsafe { &mut *sleeper.unparker.get() }, unparker);
        self.position(sleeper).map(swap).is_some()
    }

    /// It looks from both ends: the oldest time out first, and the newest find they need not wait.
    fn position(&self, sleeper: &Sleeper<R, B>) -> Option<usize> {
        let count = self.0.len();
        let mut inwards = (0..count.div_ceil(2)).flat_map(|index| [index, count - 1 - index]);
        inwards.find(|&index| self.0[index].0 == NonNull::from(sleeper))
    }
}

/// A sleeper that has been taken out of its list. Dropping this wakes it, so unlock the list first.
#[must_use]
pub(crate) struct Called<R, B: Backend>(Place<R, B>);

impl<R, B: Backend> Called<R, B> {
    #[track_caller]
    pub fn request(&mut self) -> &mut R {
        // SAFETY: invariants 1 and 2.
        unsafe { &mut *self.0.0.as_ref().request.writing() }
    }
}

impl<R, B: Backend> Drop for Called<R, B> {
    fn drop(&mut self) {
        let sleeper = self.0.0.as_ptr();
        // SAFETY: invariants 1 and 2. The sleeper may be gone from the moment of the store.
        let unparker = unsafe {
            let unparker = mem::take(&mut *(*sleeper).unparker.get());
            // Release: hands the request back to `is_woken`.
            (*sleeper).woken.store(true, Release);
            unparker
        };
        unparker.unpark();
    }
}
