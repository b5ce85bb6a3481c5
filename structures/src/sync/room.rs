//! A wait list with a lock of its own, in which a thread can sleep without allocating.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::time::Instant;

use super::park::{Lock, Locked};
use super::{Sleeper, WaitList};
use crate::backend::Backend;

/// Where threads sleep, in the order in which they came.
pub(crate) struct WaitingRoom<R, B: Backend>(Lock<WaitList<R, B>, B>);

impl<R, B: Backend> WaitingRoom<R, B> {
    pub fn new() -> Self {
        Self(Lock::new(WaitList::new()))
    }

    pub fn lock(&self) -> Line<'_, R, B> {
        Line { room: self, list: self.0.lock() }
    }
}

/// The sleepers of a locked room.
pub(crate) struct Line<'a, R, B: Backend> {
    room: &'a WaitingRoom<R, B>,
    list: Locked<'a, WaitList<R, B>, B>,
}

impl<R, B: Backend> Line<'_, R, B> {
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

        let room = self.room;
        // SAFETY: we neither return nor unwind until the sleeper has been woken or removed.
        unsafe { self.push(NonNull::from(&sleeper)) };
        let in_line = NoUnwinding::<B>(PhantomData);
        drop(self);
        meanwhile();
        let mut left = None;
        if !sleeper.wait(deadline) {
            let mut line = room.lock();
            if line.remove(&sleeper) {
                left = Some(line);
            } else {
                // We have been called, and the caller is not yet done with us.
                drop(line);
                sleeper.wait(None);
            }
        }
        std::mem::forget(in_line);
        (sleeper.into_request(), left)
    }
}

impl<R, B: Backend> Deref for Line<'_, R, B> {
    type Target = WaitList<R, B>;

    fn deref(&self) -> &Self::Target {
        &self.list
    }
}

impl<R, B: Backend> DerefMut for Line<'_, R, B> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.list
    }
}
