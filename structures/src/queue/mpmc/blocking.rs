//! The operations that wait for room or for a value.
//!
//! Each makes one attempt inline, keeps trying while its patience lasts, and then sleeps.

use std::time::{Duration, Instant};

use super::MpmcQueue;
use super::ring::Claim;
use super::sleepers::Request;
use super::ticket::Side;
use crate::backend::Backend;
use crate::queue::Element;
use crate::queue::patience::{Patience, deadline_after};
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
        match self.claim_at_once(Side::Push) {
            Ok(claim) => self.finish_push(&op, claim, element),
            Err(_) => self.push_without_deadline(&op, element),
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
        let Ok(claim) = self.claim_at_once(Side::Pop) else {
            return self.pop_without_deadline(op);
        };
        op.commit();
        self.finish_pop(op, claim)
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
        match self.try_claim(Side::Push) {
            None if !timeout.is_zero() => {
                match self.wait_and_push(&op, element, deadline_after(timeout)) {
                    Ok(()) => {
                        op.returns(|| true);
                        Ok(())
                    }
                    Err(element) => self.push_or_refuse(op, self.try_claim(Side::Push), element),
                }
            }
            claim => self.push_or_refuse(op, claim, element),
        }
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
        match self.try_claim(Side::Pop) {
            None if !timeout.is_zero() => match self.wait_and_pop(op, deadline_after(timeout)) {
                Ok(value) => Some(value),
                Err(op) => self.pop_or_refuse(op, self.try_claim(Side::Pop)),
            },
            claim => self.pop_or_refuse(op, claim),
        }
    }

    fn try_claim(&self, side: Side) -> Option<Claim<'_, T, B>> {
        self.claim_at_once(side).map_or_else(|miss| self.retry_claim(side, miss), Some)
    }

    #[cold]
    fn push_without_deadline(&self, op: &Op<B>, element: Element<T, B>) {
        self.wait_and_push(op, element, None).ok().expect("only a deadline ends a wait early");
    }

    #[cold]
    fn pop_without_deadline(&self, op: Op<B>) -> T {
        self.wait_and_pop(op, None).ok().expect("only a deadline ends a wait early")
    }

    /// Gives the element back if the deadline passes.
    fn wait_and_push(
        &self,
        op: &Op<B>,
        element: Element<T, B>,
        deadline: Option<Instant>,
    ) -> Result<(), Element<T, B>> {
        let mut patience = Patience::until(deadline);
        if let Some(claim) = self.claim_awake(Side::Push, &mut patience) {
            self.finish_push(op, claim, element);
            return Ok(());
        }
        let request = self.sleepers.sleep(Side::Push, Some(element), deadline, &self.ring);
        if let Some(claim) = &request.served_at {
            op.commit_at(claim);
        }
        request.element.map_or(Ok(()), Err)
    }

    /// Gives the operation back if the deadline passes.
    fn wait_and_pop(&self, op: Op<B>, deadline: Option<Instant>) -> Result<T, Op<B>> {
        let mut patience = Patience::until(deadline);
        if let Some(claim) = self.claim_awake(Side::Pop, &mut patience) {
            op.commit();
            return Ok(self.finish_pop(op, claim));
        }
        let Request { element: Some((value, identity)), served_at: Some(claim) } =
            self.sleepers.sleep(Side::Pop, None, deadline, &self.ring)
        else {
            return Err(op);
        };
        op.commit_at(&claim);
        op.returns(|| &identity);
        Ok(value)
    }

    /// Polls the slot alone, which leaves the opposite counter in its owners' cache.
    fn claim_awake(&self, side: Side, patience: &mut Patience<B>) -> Option<Claim<'_, T, B>> {
        while patience.linger() {
            if let Ok(claim) = self.claim_at_once(side) {
                return Some(claim);
            }
        }
        None
    }
}
