//! The slots and the two ticket counters: the steps that the queue's operations are made of.
//!
//! Invariants:
//! 1. A counter only moves on, to a position below the capacity, so each ticket has at most one holder.
//! 2. A holder uses its turn once, and runs no code of the user's before it does.
//! 3. The holder of a [`Claim`] has seen its turn begin.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crossbeam_utils::CachePadded;

use super::ticket::{Geometry, Side, Ticket};
use crate::backend::Backend;
use crate::queue::{Element, SpscQueue};
use crate::sync::{Atomic, Backoff, Retry, Spin};

/// A ticket that this thread holds and can use now, with its slot.
#[must_use]
pub(super) struct Claim<'a, T, B: Backend> {
    side: Side,
    ticket: Ticket,
    slot: &'a SpscQueue<T, B>,
    geometry: Geometry,
}

impl<T, B: Backend> Claim<'_, T, B> {
    #[inline(always)]
    pub(super) fn push(self, element: Element<T, B>) {
        debug_assert!(self.side == Side::Push);
        // SAFETY: a push's turn is even, and ours alone (invariants 1 to 3).
        unsafe { self.slot.push_on(self.geometry.turn(Side::Push, self.ticket), element) }
    }

    #[inline(always)]
    pub(super) fn pop(self) -> Element<T, B> {
        let Self { side, ticket, slot, geometry } = self;
        debug_assert!(side == Side::Pop);
        let next = geometry.turn(Side::Push, geometry.lap_after(ticket));
        // SAFETY: a pop's turn is odd, and ours alone (invariants 1 to 3).
        unsafe { slot.pop_on(geometry.turn(Side::Pop, ticket), next) }
    }
}

/// A ticket that this thread holds, but whose turn may not have come.
#[must_use]
pub(super) struct Reservation<'a, T, B: Backend>(Claim<'a, T, B>);

impl<'a, T, B: Backend> Reservation<'a, T, B> {
    pub(super) fn ticket(&self) -> Ticket {
        self.0.ticket
    }

    /// Waits for the turn, awake.
    pub(super) fn redeem(self) -> Claim<'a, T, B> {
        let Claim { side, ticket, slot, geometry } = self.0;
        slot.turns().spin_until(geometry.turn(side, ticket));
        self.0
    }
}

pub(super) struct Ring<T, B: Backend> {
    pushes: CachePadded<Atomic<usize, B>>,
    pops: CachePadded<Atomic<usize, B>>,
    slots: Box<[SpscQueue<T, B>]>,
    pub(super) geometry: Geometry,
}

impl<T, B: Backend> Ring<T, B> {
    pub(super) fn new(geometry: Geometry) -> Self {
        let first = geometry.first();
        let slot = |_| SpscQueue::at(geometry.turn(Side::Push, first));
        Self {
            pushes: CachePadded::new(Atomic::new(first.0)),
            pops: CachePadded::new(Atomic::new(first.0)),
            slots: (0..geometry.capacity()).map(slot).collect(),
            geometry,
        }
    }

    /// The first ticket of this side that nobody has claimed.
    #[inline(always)]
    pub(super) fn unclaimed(&self, side: Side) -> Ticket {
        // SeqCst: "full", "empty" and the length each compare the two counters, and must agree on
        // one order of all claims. A sleeper's look for a claim needs it too.
        Ticket(self.counter(side).load(SeqCst))
    }

    /// The first pop that nobody has claimed, and never an older value. A load can miss the pop that
    /// made room for a push that it has seen, since that push did not acquire before its claim.
    #[cold]
    pub(super) fn newest_pop(&self) -> Ticket {
        // SeqCst: pairs with the claims, so no pop that the push has waited for comes after this.
        // Kept: it takes its place in the one order of all claims.
        Ticket(self.pops.fetch_add(0, SeqCst))
    }

    /// Claims the next ticket if its turn has come, in one attempt.
    #[inline(always)]
    pub(super) fn claim_if_ready(&self, side: Side) -> Result<Claim<'_, T, B>, Miss> {
        let ticket = self.unclaimed(side);
        let (slot, geometry) = (self.slot(ticket), self.geometry);
        let (current, turn) = (slot.turns().peek(), geometry.turn(side, ticket));
        if current == turn {
            return self.take(Claim { side, ticket, slot, geometry }).ok_or(Miss::Overtaken);
        }
        Err(if current.has_reached(turn) { Miss::Overtaken } else { Miss::Early(ticket) })
    }

    /// The first attempt of a call that, if it is overtaken, only makes the same attempt again.
    #[inline(always)]
    pub(super) fn claim_first(&self, side: Side) -> Result<Claim<'_, T, B>, Miss> {
        let mut retry = Retry::<B>::new();
        retry.round();
        let claim = retry.deciding(|| self.claim_if_ready(side));
        if let Err(Miss::Overtaken) = claim {
            retry.round();
        }
        claim
    }

    /// After a first attempt has missed, claims the next ticket once its turn has come. Gives it
    /// unclaimed if the queue is full (for a push) or empty (for a pop) at the last access.
    ///
    /// A peer that is halfway is waited for without a ticket, so that a thread which yields here
    /// holds nobody up in its turn.
    #[inline(always)]
    pub(super) fn retry_claim(&self, side: Side, miss: Miss) -> Result<Claim<'_, T, B>, Ticket> {
        let refusal = |miss| match miss {
            Miss::Early(ticket) if !self.is_due(side, ticket) => Err(ticket),
            _ => Ok(()),
        };
        refusal(miss)?;
        let mut backoff = Backoff::<B>::new();
        let mut spin = Spin::<B>::new();
        loop {
            backoff.pause();
            match spin.deciding(|| self.claim_if_ready(side)) {
                Ok(claim) => return Ok(claim),
                Err(miss) => refusal(miss)?,
            }
            spin.wait();
        }
    }

    /// Claims the next ticket, however far off its turn is.
    pub(super) fn reserve_next(&self, side: Side) -> Reservation<'_, T, B> {
        let mut backoff = Backoff::<B>::new();
        let mut spin = Spin::<B>::new();
        loop {
            if let Some(reservation) = spin.deciding(|| self.reserve(side, self.unclaimed(side))) {
                return reservation;
            }
            backoff.pause();
            spin.wait();
        }
    }

    /// For a push: claims the pop that has to make room for it, unless another thread does.
    pub(super) fn reserve_eviction(&self, push: Ticket) -> Option<Reservation<'_, T, B>> {
        let oldest = self.geometry.awaited(Side::Push, push);
        let mut spin = Spin::<B>::new();
        loop {
            let front = self.unclaimed(Side::Pop);
            if front == oldest {
                return self.reserve(Side::Pop, oldest);
            }
            if oldest.precedes(front) {
                return None;
            }
            // An earlier forced push has yet to evict.
            spin.wait();
        }
    }

    /// Skips two laps of push tickets, whose turns can then never come. Gives the first of them.
    pub(super) fn skip_pushes(&self) -> Ticket {
        let two_laps = self.geometry.lap_after(self.geometry.lap_after(Ticket(0)));
        // SeqCst: pairs with `unclaimed`. Kept: it takes its place in the one order of all claims.
        Ticket(self.pushes.fetch_add(two_laps.0, SeqCst))
    }

    /// Whether the operation that `ticket` has to wait for has claimed its own.
    #[inline(always)]
    pub(super) fn is_due(&self, side: Side, ticket: Ticket) -> bool {
        self.geometry.awaited(side, ticket).precedes(self.unclaimed(side.opposite()))
    }

    /// Stays awake until `ticket`'s turn has come.
    pub(super) fn await_turn(&self, side: Side, ticket: Ticket) {
        self.slot(ticket).turns().spin_until(self.geometry.turn(side, ticket));
    }

    /// How many more pushes than pops had claimed a ticket at one instant, or 0 if fewer had.
    pub(super) fn surplus(&self) -> usize {
        let mut earlier = self.unclaimed(Side::Push);
        loop {
            let (front, back) = (self.unclaimed(Side::Pop), self.unclaimed(Side::Push));
            if back == earlier {
                return if front.precedes(back) { self.geometry.distance(front, back) } else { 0 };
            }
            earlier = back;
        }
    }

    #[inline]
    pub(super) fn push_mut(&mut self, value: T) -> Result<(), T> {
        let ticket = Ticket(self.pushes.read_mut());
        self.slots[self.geometry.slot(ticket)].push_mut(value)?;
        self.pushes.write_mut(self.geometry.next(ticket).0);
        Ok(())
    }

    #[inline]
    pub(super) fn pop_mut(&mut self) -> Option<T> {
        let (geometry, ticket) = (self.geometry, Ticket(self.pops.read_mut()));
        let next = geometry.turn(Side::Push, geometry.lap_after(ticket));
        let value = self.slots[geometry.slot(ticket)].pop_mut(next)?;
        self.pops.write_mut(geometry.next(ticket).0);
        Some(value)
    }

    /// Claims `ticket`, unless another thread has.
    fn reserve(&self, side: Side, ticket: Ticket) -> Option<Reservation<'_, T, B>> {
        let (slot, geometry) = (self.slot(ticket), self.geometry);
        self.take(Claim { side, ticket, slot, geometry }).map(Reservation)
    }

    #[inline(always)]
    fn take<'a>(&self, wanted: Claim<'a, T, B>) -> Option<Claim<'a, T, B>> {
        let (ticket, next) = (wanted.ticket.0, wanted.geometry.next(wanted.ticket).0);
        // SeqCst: pairs with `unclaimed`, and precedes the look for sleepers.
        let exchange = self.counter(wanted.side).compare_exchange(ticket, next, SeqCst, Relaxed);
        exchange.is_ok().then_some(wanted)
    }

    #[inline(always)]
    fn counter(&self, side: Side) -> &Atomic<usize, B> {
        match side {
            Side::Push => &self.pushes,
            Side::Pop => &self.pops,
        }
    }

    #[inline(always)]
    fn slot(&self, ticket: Ticket) -> &SpscQueue<T, B> {
        // SAFETY: every ticket's position is below the capacity (invariant 1).
        unsafe { self.slots.get_unchecked(self.geometry.slot(ticket)) }
    }
}

/// Why one attempt at a ticket failed.
#[derive(Clone, Copy)]
pub(super) enum Miss {
    /// Another thread claimed it, or is to have it.
    Overtaken,
    /// Its turn has not come.
    Early(Ticket),
}
