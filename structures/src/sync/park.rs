//! The two services of the operating system that sleeping rests on, and what stands for them where
//! a checker has to see every step.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::thread::{self, Thread};
use std::time::Instant;

use super::{Atomic, Ghost, Spin};
use crate::backend::Backend;

/// This file, whose stand-ins an audit of orderings leaves alone.
pub const FUTEX_SOURCE: &str = file!();

/// A mutex without poisoning.
pub(crate) struct Lock<T, B: Backend> {
    data: Mutex<T>,
    /// Where ghosts are kept this is taken first, so the mutex is never found locked.
    held: Ghost<Atomic<bool, B>, B>,
}

impl<T, B: Backend> Lock<T, B> {
    pub fn new(data: T) -> Self {
        Self { data: Mutex::new(data), held: Ghost::new(|| Atomic::new(false)) }
    }

    pub fn lock(&self) -> Locked<'_, T, B> {
        if let Some(held) = self.held.get() {
            let mut spin = Spin::<B>::new();
            while spin.deciding(|| held.compare_exchange(false, true, Acquire, Relaxed)).is_err() {
                spin.wait();
            }
        }
        let data = self.data.lock().unwrap_or_else(PoisonError::into_inner);
        Locked { data, _held: Held(self.held.get()) }
    }
}

pub(crate) struct Locked<'a, T, B: Backend> {
    data: MutexGuard<'a, T>,
    /// Dropped after the mutex's guard.
    _held: Held<'a, B>,
}

struct Held<'a, B: Backend>(Option<&'a Atomic<bool, B>>);

impl<B: Backend> Drop for Held<'_, B> {
    fn drop(&mut self) {
        if let Some(held) = self.0 {
            held.store(false, Release);
        }
    }
}

impl<T, B: Backend> Deref for Locked<'_, T, B> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.data
    }
}

impl<T, B: Backend> DerefMut for Locked<'_, T, B> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.data
    }
}

/// Ends one thread's `park`, or wakes one task.
#[derive(Default)]
pub(crate) enum Unparker {
    /// Under exploration there is no thread: the write that it waits for ends its `park`.
    #[default]
    Nobody,
    Thread(Thread),
    /// To clone, wake or drop it runs an executor's code, so none of that is done under a lock.
    Task(Waker),
}

impl Unparker {
    /// # Panics
    ///
    /// If std has already let go of this thread, as it has in a C library's thread destructor.
    pub fn of_this_thread<B: Backend>() -> Self {
        if B::exploring() { Self::Nobody } else { Self::Thread(thread::current()) }
    }

    pub fn unpark(self) {
        match self {
            Self::Nobody => {}
            Self::Thread(thread) => thread.unpark(),
            Self::Task(waker) => waker.wake(),
        }
    }
}

/// Ends a fruitless round of a waiting loop by sleeping, or gives `false` if the time is up. It may
/// return for no reason.
///
/// Under exploration a timed wait has one round, which finds what it waits for or does not.
#[track_caller]
pub(super) fn park<B: Backend>(round: &mut Spin<B>, deadline: Option<Instant>) -> bool {
    match deadline {
        None if B::exploring() => round.wait(),
        None => B::sleeping(thread::park),
        Some(_) if B::exploring() => return false,
        Some(deadline) => match deadline.saturating_duration_since(Instant::now()) {
            left if left.is_zero() => return false,
            left => B::sleeping(|| thread::park_timeout(left)),
        },
    }
    true
}
