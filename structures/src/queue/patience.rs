//! How long a blocked thread stays awake before it sleeps.
//!
//! A wait spins for a few rounds, and then yields as often as its thread has earned. A wait that is
//! over quickly earns a little, and a long one halves the credit: either the peer is idle, or a
//! yield gave a whole time slice away, and sleep is better in both cases. The credit belongs to the
//! thread, so it takes no room in a slot and no shared cache line.

use std::cell::Cell;
use std::marker::PhantomData;
use std::time::{Duration, Instant};
use std::{hint, thread};

use crate::backend::Backend;
use crate::sync::Spin;

const SPINS: u32 = 3;
const FIRST_SPIN: u32 = 16;
const CREDIT_A_YIELD: u32 = 16;
const MOST_CREDIT: u32 = 32 * CREDIT_A_YIELD;
/// Well above the cost of sleeping and waking, and below a time slice.
const LONG: Duration = Duration::from_micros(500);

thread_local!(static CREDIT: Cell<u32> = const { Cell::new(MOST_CREDIT / 4) });

/// When `timeout` runs out. A time too distant to represent never comes.
pub(crate) fn deadline_after(timeout: Duration) -> Option<Instant> {
    Instant::now().checked_add(timeout)
}

/// One wait. Drop it when the wait is over, sleep included.
pub(crate) struct Patience<B> {
    rounds: u32,
    deadline: Option<Instant>,
    stopped_spinning: Option<Instant>,
    backend: PhantomData<B>,
}

impl<B: Backend> Patience<B> {
    pub(crate) fn until(deadline: Option<Instant>) -> Self {
        Self { rounds: 0, deadline, stopped_spinning: None, backend: PhantomData }
    }

    /// Under exploration only a sleep runs out.
    pub(crate) fn is_past_deadline(&self) -> bool {
        !B::exploring() && self.deadline.is_some_and(|deadline| deadline <= Instant::now())
    }

    /// Lets a little time pass, or gives `false` if it is time to sleep.
    ///
    /// Under exploration a timed wait looks once more, which reaches the callers' code for a wait
    /// that ends awake. Any further look would only repeat executions.
    pub(crate) fn linger(&mut self) -> bool {
        if !B::SLEEPS && self.deadline.is_none() {
            Spin::<B>::new().wait();
            return true;
        }
        if B::exploring() {
            self.rounds += 1;
            return self.rounds == 1 && self.deadline.is_some();
        }
        if self.is_past_deadline() {
            return false;
        }
        if self.rounds < SPINS {
            (0..FIRST_SPIN << self.rounds).for_each(|_| hint::spin_loop());
        } else {
            self.stopped_spinning.get_or_insert_with(Instant::now);
            if self.rounds - SPINS >= CREDIT.get() / CREDIT_A_YIELD {
                return false;
            }
            thread::yield_now();
        }
        self.rounds += 1;
        true
    }
}

impl<B> Drop for Patience<B> {
    #[inline]
    fn drop(&mut self) {
        if let Some(since) = self.stopped_spinning {
            CREDIT.set(credit_after(CREDIT.get(), since.elapsed()));
        }
    }
}

fn credit_after(credit: u32, wait: Duration) -> u32 {
    if wait < LONG { (credit + 1).min(MOST_CREDIT) } else { credit / 2 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Native;

    #[test]
    fn long_waits_shorten_the_next() {
        let yields_before_a_long_sleep = |()| {
            let mut patience = Patience::<Native>::until(None);
            while patience.linger() {}
            thread::sleep(LONG);
            patience.rounds - SPINS
        };
        assert_eq!([(); 6].map(yields_before_a_long_sleep), [8, 4, 2, 1, 0, 0]);
    }

    #[test]
    fn short_waits_earn_credit_up_to_a_limit() {
        assert_eq!([0, MOST_CREDIT].map(|credit| credit_after(credit, LONG / 2)), [1, MOST_CREDIT]);
    }

    #[test]
    fn a_deadline_cuts_the_wait_short() {
        assert!(!Patience::<Native>::until(Some(Instant::now())).linger());
    }
}
