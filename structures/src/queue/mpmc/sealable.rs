//! The ring of an `MpmcQueue`, as a bounded channel uses it. Each method commits its caller's event.
//!
//! Sealing skips two laps of push tickets. The ring then looks full to every push for ever, and can
//! be told from one that is full, in which the pushes lead by one lap.

use super::ring::{Claim, Miss, Ring};
use super::ticket::{Geometry, Side};
use crate::backend::Backend;
use crate::queue::{Effort, Element, Refusal};
use crate::sync::Op;

pub(crate) struct SealableRing<T, B: Backend>(Ring<T, B>);

impl<T, B: Backend> SealableRing<T, B> {
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        Self(Ring::new(Geometry::new(capacity, 1)))
    }

    pub fn capacity(&self) -> usize {
        self.0.geometry.capacity()
    }

    /// It is 0 once the ring is sealed.
    pub fn len(&self) -> usize {
        match self.0.surplus() {
            lead if lead > self.capacity() && self.is_sealed() => 0,
            lead => lead.min(self.capacity()),
        }
    }

    #[inline(always)]
    pub fn push(
        &self,
        element: Element<T, B>,
        effort: Effort,
        op: &Op<B>,
    ) -> Result<(), (Element<T, B>, Refusal)> {
        match self.claim(Side::Push, effort, op) {
            Ok(claim) => {
                claim.push(element);
                op.link();
                Ok(())
            }
            Err(refusal) => Err((element, refusal)),
        }
    }

    /// The ring must not be sealed.
    #[inline(always)]
    pub fn pop(&self, effort: Effort, op: &Op<B>) -> Result<Element<T, B>, Refusal> {
        let element = self.claim(Side::Pop, effort, op)?.pop();
        op.link();
        Ok(element)
    }

    /// Seals the ring, and gives a function that takes out the next of the elements that are left.
    /// Call it once, when there can be no more pops.
    pub fn seal(&self, op: &Op<B>) -> impl Fn() -> Option<Element<T, B>> + use<'_, T, B> {
        let back = self.0.skip_pushes();
        op.commit();
        move || {
            let is_left = self.0.unclaimed(Side::Pop) != back;
            is_left.then(|| self.0.reserve_next(Side::Pop).redeem().pop())
        }
    }

    #[inline(always)]
    fn claim(&self, side: Side, effort: Effort, op: &Op<B>) -> Result<Claim<'_, T, B>, Refusal> {
        let claim = match self.0.claim_first(side) {
            Ok(claim) => claim,
            Err(Miss::Early(_)) if effort == Effort::Glance => return Err(Refusal::Unsure),
            Err(miss) => self.retry_claim(side, miss, op)?,
        };
        op.commit();
        Ok(claim)
    }

    #[cold]
    fn retry_claim(&self, side: Side, miss: Miss, op: &Op<B>) -> Result<Claim<'_, T, B>, Refusal> {
        self.0.retry_claim(side, miss).map_err(|_| {
            op.commit();
            if side == Side::Push && self.is_sealed() {
                op.commit();
                return Refusal::Closed;
            }
            Refusal::MustWait
        })
    }

    /// The pops are read last. A stale count of them can make a ring seem sealed, so that is confirmed.
    fn is_sealed(&self) -> bool {
        let back = self.0.unclaimed(Side::Push);
        let is_far_behind = |front| self.0.geometry.lap_after(front).precedes(back);
        is_far_behind(self.0.unclaimed(Side::Pop)) && is_far_behind(self.0.newest_pop())
    }
}
