//! A `SegQueue`, as an unbounded channel uses it. Each method commits its caller's event.

use super::SegQueue;
use super::ends::Lead;
use super::position::Position;
use super::segment::first_slot;
use crate::backend::Backend;
use crate::queue::{Element, Refusal};
use crate::sync::{Op, Spin};

/// Once it is sealed, it must be emptied before it is dropped, or it leaks what is left.
pub(crate) struct SealableSegments<T, B: Backend>(SegQueue<T, B>);

impl<T, B: Backend> SealableSegments<T, B> {
    pub fn new() -> Self {
        Self(SegQueue::with_backend())
    }

    /// It is 0 once the queue is sealed.
    pub fn len(&self) -> usize {
        match self.0.positions() {
            [_, Position::SEALED] => 0,
            [front, back] => front.distance_to(back, first_slot::<B>()),
        }
    }

    #[inline(always)]
    pub fn push(&self, element: Element<T, B>, op: &Op<B>) -> Result<(), (Element<T, B>, Refusal)> {
        let pushed = self.0.push_unless(|back| back == Position::SEALED, element, op);
        pushed.map_err(|element| (element, Refusal::Closed))
    }

    /// # Safety
    ///
    /// The queue is not sealed before this returns.
    #[inline(always)]
    pub unsafe fn pop(&self, op: &Op<B>) -> Result<Element<T, B>, Refusal> {
        let lead_over = |front| self.0.front.lead(front, &self.0.back);
        self.0.pop_within(lead_over, op).ok_or(Refusal::MustWait)
    }

    /// Seals the queue, and gives a function that takes out the next of the elements that are left.
    ///
    /// # Safety
    ///
    /// It is called once, and every pop happens before now.
    pub unsafe fn seal(
        &self,
        op: &Op<B>,
    ) -> impl Fn(&Op<B>) -> Option<Element<T, B>> + use<'_, T, B> {
        let mut spin = Spin::<B>::new();
        let back = loop {
            let back = self.0.back.end.position();
            if spin.deciding(|| self.0.back.end.seal(back)) {
                break back;
            }
            spin.wait();
        };
        op.commit();
        let lead_over = move |front| if front == back { Lead::None } else { Lead::Some };
        move |op| self.0.pop_within(lead_over, op)
    }
}

impl<T, B: Backend> Drop for SealableSegments<T, B> {
    fn drop(&mut self) {
        self.0.back.end.unseal(&mut self.0.front.end);
    }
}
