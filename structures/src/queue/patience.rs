//! How long a blocked thread stays awake before it sleeps.
//!
//! A wait spins for a few rounds, and then yields as often as its thread has earned. A wait that is
//! over quickly earns a little, and a long one halves the credit: either the peer is idle, or a
//! yield gave a whole time slice away, and sleep is better in both cases. The credit belongs to the
//! thread, so it takes no room in a slot and no shared cache line.
//!
//! Spinning is futile while the peer is waiting for this core, and so is all lingering in a future
//! whose peer is a task of this thread. Each is therefore a [`Gamble`].

use std::cell::Cell;
use std::marker::PhantomData;
use std::time::{Duration, Instant};
use std::{hint, thread};

use crate::backend::{Backend, scaled};
use crate::sync::Spin;

const SPINS: u32 = scaled(3, 1);
const FIRST_SPIN: u32 = 16;
const CREDIT_A_YIELD: u32 = 16;
const MOST_CREDIT: u32 = scaled(32 * CREDIT_A_YIELD, 4 * CREDIT_A_YIELD);
/// Well above the cost of sleeping and waking, and below a time slice.
const LONG: Duration = Duration::from_micros(500);

/// Together they outlast the waking of a peer that has gone to sleep.
const YIELDS_IN_A_POLL: u32 = 24;

thread_local! {
    static CREDIT: Cell<u32> = const { Cell::new(MOST_CREDIT / 4) };
    static SPINNING: Gamble = const { Gamble::skipped_at_most(63) };
    static LINGERING_IN_A_POLL: Gamble = const { Gamble::skipped_at_most(4095) };
}

/// Something that is tried less and less often while it keeps failing.
struct Gamble {
    /// How many chances to let pass after the next failure, and how many are still to pass.
    penalty: Cell<u32>,
    skips: Cell<u32>,
    most: u32,
}

impl Gamble {
    const fn skipped_at_most(most: u32) -> Self {
        Self { penalty: Cell::new(0), skips: Cell::new(0), most }
    }

    #[inline]
    fn is_due(&self) -> bool {
        self.skips.replace(self.skips.get().saturating_sub(1)) == 0
    }

    #[inline]
    fn settle(&self, has_paid: bool) {
        let penalty = self.penalty.get();
        self.penalty.set(if has_paid { penalty / 2 } else { self.most.min(2 * penalty + 1) });
        self.skips.set(if has_paid { 0 } else { penalty });
    }
}

/// Repeats `attempt` for some microseconds before a future has to be pending, if that has paid of late.
#[inline]
pub(crate) fn linger_in_poll<R, B: Backend>(mut attempt: impl FnMut() -> Option<R>) -> Option<R> {
    if B::exploring() || !LINGERING_IN_A_POLL.with(Gamble::is_due) {
        return None;
    }
    let mut result = None;
    if SPINNING.with(Gamble::is_due) {
        result = (0..SPINS).find_map(|round| (spin(round), attempt()).1);
        SPINNING.with(|it| it.settle(result.is_some()));
    }
    let mut is_quick = true;
    if result.is_none() {
        let start = Instant::now();
        for _ in 0..YIELDS_IN_A_POLL {
            thread::yield_now();
            (result, is_quick) = (attempt(), start.elapsed() < LONG);
            if result.is_some() || !is_quick {
                break;
            }
        }
    }
    LINGERING_IN_A_POLL.with(|it| it.settle(result.is_some() && is_quick));
    result
}

#[inline]
fn spin(round: u32) {
    (0..FIRST_SPIN << round).for_each(|_| hint::spin_loop());
}

/// When `timeout` runs out. A time too distant to represent never comes.
pub(crate) fn deadline_after(timeout: Duration) -> Option<Instant> {
    Instant::now().checked_add(timeout)
}

/// One wait. Drop it when the wait is over, sleep included.
pub(crate) struct Patience<B> {
    rounds: u32,
    has_spun: bool,
    deadline: Option<Instant>,
    stopped_spinning: Option<Instant>,
    backend: PhantomData<B>,
}

impl<B: Backend> Patience<B> {
    pub(crate) fn until(deadline: Option<Instant>) -> Self {
        Self { rounds: 0, has_spun: false, deadline, stopped_spinning: None, backend: PhantomData }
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
        if self.rounds == 0 {
            self.has_spun = SPINNING.with(Gamble::is_due);
            self.rounds = if self.has_spun { 0 } else { SPINS };
        }
        if self.rounds < SPINS {
            spin(self.rounds);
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
        if self.has_spun {
            SPINNING.with(|it| it.settle(self.stopped_spinning.is_none()));
        }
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
    fn a_gamble_that_fails_is_tried_ever_less_often_until_it_pays() {
        let gamble = Gamble::skipped_at_most(7);
        let skips_after = |has_paid| {
            gamble.settle(has_paid);
            (0..).take_while(|_| !gamble.is_due()).count()
        };
        let outcomes = [false, false, false, false, false, true, false];
        assert_eq!(outcomes.map(skips_after), [0, 1, 3, 7, 7, 0, 3]);
    }

    #[test]
    fn a_deadline_cuts_the_wait_short() {
        assert!(!Patience::<Native>::until(Some(Instant::now())).linger());
    }
}
