//! Backing off and spinning.

use core::marker::PhantomData;

use crate::backend::{Backend, RawSpin};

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
            (0..self.pauses).for_each(|_| core::hint::spin_loop());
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

    /// As [`Retry::deciding`](super::Retry::deciding).
    #[inline(always)]
    pub fn deciding<R>(&self, attempt: impl FnOnce() -> R) -> R {
        self.0.decide(true);
        let result = attempt();
        self.0.decide(false);
        result
    }

    /// Ends a fruitless round: spins at first, and later yields the processor.
    #[inline(always)]
    #[track_caller]
    pub fn wait(&mut self) {
        self.0.wait();
    }
}
