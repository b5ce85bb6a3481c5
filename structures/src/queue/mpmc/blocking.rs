//! The operations that wait for room or for a value.
//!
//! Each makes one attempt inline, keeps trying while its patience lasts, and then sleeps.

use std::time::{Duration, Instant};

use super::MpmcQueue;
use super::ring::Claim;
use super::ticket::Side;
use crate::backend::Backend;
use crate::queue::patience::{Patience, deadline_after};
use crate::queue::spsc::Element;
use crate::sync::Op;

impl<T, B: Backend> MpmcQueue<T, B> {
    /// Adds a value at the back, after waiting for room.
    ///
    /// ```
    /// let queue = ghostlin_structures::MpmcQueue::new(1);
    /// queue.push_blocking(1);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| assert_eq!(queue.pop(), Some(1)));
    ///     queue.push_blocking(2);
    /// });
    /// ```
    #[inline]
    pub fn push_blocking(&self, value: T) {
        let op = self.log.call("push_blocking");
        let element = (value, op.new_element());
        match self.ring.claim_if_ready(Side::Push) {
            Ok(claim) => Self::finish_push(&op, claim, element),
            Err(_) => self.wait_and_push(&op, element),
        }
        op.done();
    }

    /// Takes the front value, after waiting for one.
    ///
    /// ```
    /// let queue = ghostlin_structures::MpmcQueue::new(1);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| queue.push(1));
    ///     assert_eq!(queue.pop_blocking(), 1);
    /// });
    /// ```
    #[inline]
    pub fn pop_blocking(&self) -> T {
        let op = self.log.call("pop_blocking");
        let Ok(claim) = self.ring.claim_if_ready(Side::Pop) else {
            return self.wait_and_pop(op);
        };
        op.commit();
        Self::finish_pop(op, claim)
    }

    /// Adds a value at the back, or gives it back if the queue is still full after `timeout`.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let queue = ghostlin_structures::MpmcQueue::new(1);
    /// let results = [1, 2].map(|job| queue.push_timeout(job, Duration::from_millis(1)));
    /// assert_eq!(results, [Ok(()), Err(2)]);
    /// ```
    pub fn push_timeout(&self, value: T, timeout: Duration) -> Result<(), T> {
        let op = self.log.call("push_timeout");
        let element = (value, op.new_element());
        Self::push_or_refuse(op, self.claim_within(Side::Push, timeout), element)
    }

    /// Takes the front value, or gives `None` if the queue is still empty after `timeout`.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let queue = ghostlin_structures::MpmcQueue::new(1);
    /// assert_eq!(queue.pop_timeout(Duration::from_millis(1)), None);
    /// queue.push(1).unwrap();
    /// assert_eq!(queue.pop_timeout(Duration::from_millis(1)), Some(1));
    /// ```
    pub fn pop_timeout(&self, timeout: Duration) -> Option<T> {
        let op = self.log.call("pop_timeout");
        Self::pop_or_refuse(op, self.claim_within(Side::Pop, timeout))
    }

    #[cold]
    fn wait_and_push(&self, op: &Op<B>, element: Element<T, B>) {
        let claim = self.claim_by(Side::Push, None).expect("only a deadline ends a wait early");
        Self::finish_push(op, claim, element);
    }

    #[cold]
    fn wait_and_pop(&self, op: Op<B>) -> T {
        let mut patience = Patience::until(None);
        if let Some(claim) = self.claim_awake(Side::Pop, &mut patience) {
            op.commit();
            return Self::finish_pop(op, claim);
        }
        let reservation = self.ring.reserve_next(Side::Pop);
        op.commit();
        op.link();
        let ticket = reservation.ticket();
        if !self.ring.is_due(Side::Pop, ticket) {
            while !self.ring.is_ready(Side::Pop, ticket) {
                self.ring.sleep(Side::Pop, ticket, None);
            }
            op.commit_by_writer();
        }
        Self::finish_pop(op, reservation.redeem())
    }

    /// Reads the clock only if it has to wait.
    fn claim_within(&self, side: Side, timeout: Duration) -> Option<Claim<'_, T, B>> {
        self.ring.try_claim(side).ok().or_else(|| self.claim_by(side, deadline_after(timeout)))
    }

    /// Waits without a ticket. Gives `None` if the queue is full or empty after the deadline.
    fn claim_by(&self, side: Side, deadline: Option<Instant>) -> Option<Claim<'_, T, B>> {
        let mut patience = Patience::until(deadline);
        if let claim @ Some(_) = self.claim_awake(side, &mut patience) {
            return claim;
        }
        let mut in_time = true;
        loop {
            match self.ring.try_claim(side) {
                Err(ticket) if in_time => in_time = self.ring.sleep(side, ticket, deadline),
                result => return result.ok(),
            }
        }
    }

    /// Polls the slot alone, which leaves the opposite counter in its owners' cache.
    fn claim_awake(&self, side: Side, patience: &mut Patience<B>) -> Option<Claim<'_, T, B>> {
        while patience.linger() {
            if let Ok(claim) = self.ring.claim_if_ready(side) {
                return Some(claim);
            }
        }
        None
    }
}
