//! How long a blocked thread stays awake before it sleeps.
//!
//! A wait spins for a few rounds, then yields for as many as its thread has earned: one more for
//! each wait that ended awake, and half as many after one that had to sleep. The estimate belongs
//! to the thread, so it takes no room in a slot and no shared cache line.

use std::cell::Cell;
use std::marker::PhantomData;
use std::time::{Duration, Instant};
use std::{hint, thread};

use crate::backend::Backend;

const SPINS: u32 = 3;
const FIRST_SPIN: u32 = 16;
const MOST_YIELDS: u32 = 32;

thread_local!(static YIELDS: Cell<u32> = const { Cell::new(MOST_YIELDS / 4) });

/// When `timeout` runs out. A time too distant to represent never comes.
pub(super) fn deadline_after(timeout: Duration) -> Option<Instant> {
    Instant::now().checked_add(timeout)
}

/// The waking part of one wait.
pub(super) struct Patience<B> {
    rounds: u32,
    exhausted: bool,
    deadline: Option<Instant>,
    backend: PhantomData<B>,
}

impl<B: Backend> Patience<B> {
    /// Under exploration there is none: looking again would only repeat executions.
    pub(super) fn until(deadline: Option<Instant>) -> Self {
        Self { rounds: 0, exhausted: B::exploring(), deadline, backend: PhantomData }
    }

    /// Lets a little time pass, or gives `false` if it is time to sleep.
    pub(super) fn linger(&mut self) -> bool {
        if self.exhausted || self.deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            return false;
        }
        if self.rounds < SPINS {
            (0..FIRST_SPIN << self.rounds).for_each(|_| hint::spin_loop());
        } else if self.rounds < SPINS + YIELDS.get() {
            thread::yield_now();
        } else {
            YIELDS.set(YIELDS.get() / 2);
            self.exhausted = true;
        }
        self.rounds += 1;
        !self.exhausted
    }

    /// Ends a wait that got what it was waiting for.
    pub(super) fn rewarded(self) {
        if self.rounds > 0 && !self.exhausted {
            YIELDS.set((YIELDS.get() + 1).min(MOST_YIELDS));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Native;

    fn rounds_before_sleep() -> usize {
        let mut patience = Patience::<Native>::until(None);
        std::iter::from_fn(|| patience.linger().then_some(())).count()
    }

    #[test]
    fn sleeping_shortens_the_next_wait_and_success_lengthens_it() {
        let shrinking = [(); 6].map(|()| rounds_before_sleep() - SPINS as usize);
        assert_eq!(shrinking, [8, 4, 2, 1, 0, 0]);
        for _ in 0..2 * MOST_YIELDS {
            let mut patience = Patience::<Native>::until(None);
            assert!(patience.linger());
            patience.rewarded();
        }
        assert_eq!(rounds_before_sleep(), (SPINS + MOST_YIELDS) as usize);
    }

    #[test]
    fn a_deadline_cuts_the_wait_short() {
        assert!(!Patience::<Native>::until(Some(Instant::now())).linger());
    }
}
