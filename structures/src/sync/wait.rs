//! Backing off, spinning and sleeping.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::time::Instant;

use parking_lot_core::{DEFAULT_PARK_TOKEN, DEFAULT_UNPARK_TOKEN, ParkResult};

use super::{Atomic, Ghost, const_unless_loom};
use crate::backend::{Backend, DefaultBackend, RawSpin};

/// Pauses after losing a race, for longer each time. It waits for nobody, so engines ignore it.
pub struct Backoff<B> {
    pauses: u32,
    backend: PhantomData<B>,
}

impl<B: Backend> Backoff<B> {
    const FIRST: u32 = 8;
    const LONGEST: u32 = 256;

    /// Starts at the shortest pause.
    #[inline(always)]
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        Self { pauses: Self::FIRST, backend: PhantomData }
    }

    /// Lets the winner keep the cache line for a while.
    #[inline]
    pub fn pause(&mut self) {
        if !B::exploring() {
            (0..self.pauses).for_each(|_| std::hint::spin_loop());
            self.pauses = (self.pauses * 2).min(Self::LONGEST);
        }
    }
}

/// A loop that cannot end until another thread writes. Create it just before the loop.
///
/// A round that changes no atomic must leave no other trace, such as a counter that ends the
/// loop: an engine takes such a round as never having happened.
pub struct Spin<B: Backend>(B::Spin);

impl<B: Backend> Spin<B> {
    /// Starts the first round.
    #[inline(always)]
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        Self(RawSpin::new())
    }

    /// Ends a fruitless round: spins at first, and later yields the processor.
    #[inline(always)]
    #[track_caller]
    pub fn wait(&mut self) {
        self.0.wait();
    }
}

/// This file, whose model of sleeping an audit of orderings leaves alone.
pub const FUTEX_SOURCE: &str = file!();

/// An atomic word that threads can sleep on.
pub struct Futex<B: Backend> {
    word: Atomic<usize, B>,
    /// Under exploration this counts wake-ups. Updating it stands for `parking_lot_core`'s bucket
    /// lock, which orders each sleeper's last look at the word against each wake-up.
    wake_ups: Ghost<Option<Atomic<usize, B>>, B>,
}

impl Futex<DefaultBackend> {
    const_unless_loom! {
        /// `new`, for `const` constructors.
        pub fn constant(value: usize) -> Self {
            cfg_select! {
                loom => Self::new(value),
                _ => Self { word: Atomic::constant(value), wake_ups: Ghost::ABSENT },
            }
        }
    }
}

impl<B: Backend> Futex<B> {
    /// A word with no sleepers.
    #[track_caller]
    pub fn new(value: usize) -> Self {
        Self {
            word: Atomic::new(value),
            wake_ups: Ghost::new(|| B::exploring().then(|| Atomic::new(0))),
        }
    }

    /// Sleeps until a wake-up, unless the word is no longer `expected`. Gives `false` if the
    /// deadline passed, which under exploration it always has.
    #[track_caller]
    pub fn sleep(&self, expected: usize, deadline: Option<Instant>) -> bool {
        let unchanged = || self.word.load(Relaxed) == expected;
        let Some(Some(wake_ups)) = self.wake_ups.get() else {
            // SAFETY: the key is an address inside `self`, and no callback panics or parks.
            let result = unsafe {
                parking_lot_core::park(
                    self.key(),
                    unchanged,
                    || (),
                    |_, _| (),
                    DEFAULT_PARK_TOKEN,
                    deadline,
                )
            };
            return result != ParkResult::TimedOut;
        };
        if deadline.is_some() {
            return false;
        }
        let seen = wake_ups.fetch_add(0, AcqRel);
        if unchanged() {
            let mut spin = Spin::<B>::new();
            while wake_ups.load(Acquire) == seen {
                spin.wait();
            }
        }
        true
    }

    /// Wakes every sleeper.
    pub fn wake_all(&self) {
        if let Some(Some(wake_ups)) = self.wake_ups.get() {
            wake_ups.fetch_add(1, AcqRel);
        } else {
            // SAFETY: the key is an address inside `self`.
            unsafe { parking_lot_core::unpark_all(self.key(), DEFAULT_UNPARK_TOKEN) };
        }
    }

    fn key(&self) -> usize {
        (&raw const self.word).addr()
    }
}

impl<B: Backend> Deref for Futex<B> {
    type Target = Atomic<usize, B>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.word
    }
}

impl<B: Backend> DerefMut for Futex<B> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.word
    }
}
