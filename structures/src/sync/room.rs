//! A line of sleeping threads, each with a request that whoever wakes it may work on first.
//!
//! Invariants:
//! 1. A sleeper lives on its thread's stack. The thread stays in [`Line::sleep`] until it has been
//!    woken, or has taken itself out of the line.
//! 2. While a sleeper is in the line, the lock guards its request. Whoever takes it out has the
//!    request to itself, and wakes it once.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Instant;

use super::park::{Lock, Locked, Unparker, park};
use super::{Atomic, Spin, UnsafeCell};
use crate::backend::Backend;

/// This thread, with a request.
pub(crate) struct Sleeper<R, B: Backend> {
    request: UnsafeCell<R, B>,
    woken: Atomic<bool, B>,
    unparker: Unparker,
}

impl<R, B: Backend> Sleeper<R, B> {
    /// # Panics
    ///
    /// If std has already let go of this thread, as it has in a C library's thread destructor.
    pub fn new(request: R) -> Self {
        let unparker = Unparker::of_this_thread::<B>();
        Self { request: UnsafeCell::new(request), woken: Atomic::new(false), unparker }
    }

    /// Gives `false` if the deadline passed first.
    fn wait(&self, deadline: Option<Instant>) -> bool {
        let mut round = Spin::<B>::new();
        // Acquire: pairs with the drop of `Called`.
        while !self.woken.load(Acquire) {
            if !park(&mut round, deadline) {
                return false;
            }
        }
        true
    }
}

struct Place<R, B: Backend>(NonNull<Sleeper<R, B>>);

// SAFETY: one thread at a time has the request (invariant 2), and the rest is thread-safe.
unsafe impl<R: Send, B: Backend> Send for Place<R, B> {}

/// Where threads sleep, in the order in which they came.
pub(crate) struct WaitingRoom<R, B: Backend>(Lock<VecDeque<Place<R, B>>, B>);

impl<R, B: Backend> WaitingRoom<R, B> {
    pub fn new() -> Self {
        Self(Lock::new(VecDeque::new()))
    }

    pub fn lock(&self) -> Line<'_, R, B> {
        Line { room: self, places: self.0.lock() }
    }
}

/// The sleepers of a locked room.
pub(crate) struct Line<'a, R, B: Backend> {
    room: &'a WaitingRoom<R, B>,
    places: Locked<'a, VecDeque<Place<R, B>>, B>,
}

impl<'a, R, B: Backend> Line<'a, R, B> {
    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    /// The sleepers' requests, the oldest first.
    pub fn requests(&self) -> impl Iterator<Item = &R> {
        // SAFETY: invariants 1 and 2.
        self.places.iter().map(|place| unsafe { &*place.0.as_ref().request.reading() })
    }

    pub fn call_oldest(&mut self) -> Option<Called<'a, R, B>> {
        self.places.pop_front().map(|place| Called(place, PhantomData))
    }

    /// Takes out every sleeper whose request is `wanted`.
    pub fn call_if(&mut self, wanted: impl Fn(&R) -> bool) -> Vec<Called<'a, R, B>> {
        let mut called = Vec::new();
        for _ in 0..self.places.len() {
            let is_wanted = self.requests().next().is_some_and(&wanted);
            match is_wanted {
                true => called.extend(self.call_oldest()),
                false => self.places.rotate_left(1),
            }
        }
        called
    }

    /// Joins the line, unlocks it, runs `meanwhile`, and sleeps. Gives the request as it was
    /// left. If the deadline passed first, it also gives the line, locked again.
    pub fn sleep(
        mut self,
        sleeper: Sleeper<R, B>,
        deadline: Option<Instant>,
        meanwhile: impl FnOnce(),
    ) -> (R, Option<Self>) {
        /// Nothing here should panic. If something does, the line must not keep our address.
        struct NoUnwinding<B: Backend>(PhantomData<B>);

        impl<B: Backend> Drop for NoUnwinding<B> {
            fn drop(&mut self) {
                // An engine runs no thread further once one has panicked.
                if !B::exploring() {
                    std::process::abort();
                }
            }
        }

        let (room, ours) = (self.room, NonNull::from(&sleeper));
        self.places.push_back(Place(ours));
        let in_line = NoUnwinding::<B>(PhantomData);
        drop(self);
        meanwhile();
        let mut left = None;
        if !sleeper.wait(deadline) {
            let mut line = room.lock();
            match line.places.iter().position(|place| place.0 == ours) {
                Some(index) => {
                    line.places.remove(index);
                    left = Some(line);
                }
                // We have been called, and the caller is not yet done with us.
                None => {
                    drop(line);
                    sleeper.wait(None);
                }
            }
        }
        std::mem::forget(in_line);
        (sleeper.request.into_inner(), left)
    }
}

/// A sleeper that has been taken out of its line. Dropping this wakes it, so unlock the line first.
#[must_use]
pub(crate) struct Called<'a, R, B: Backend>(Place<R, B>, PhantomData<&'a ()>);

impl<R, B: Backend> Called<'_, R, B> {
    #[track_caller]
    pub fn request(&mut self) -> &mut R {
        // SAFETY: invariants 1 and 2.
        unsafe { &mut *self.0.0.as_ref().request.writing() }
    }
}

impl<R, B: Backend> Drop for Called<'_, R, B> {
    fn drop(&mut self) {
        let sleeper = self.0.0.as_ptr();
        // SAFETY: invariant 1. The sleeper may be gone from the moment of the store.
        let unparker = unsafe {
            let unparker = (*sleeper).unparker.clone();
            // Release: hands the request back to `wait`.
            (*sleeper).woken.store(true, Release);
            unparker
        };
        unparker.unpark();
    }
}
