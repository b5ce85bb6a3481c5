//! Iterators that hold the last entry yielded at each end, and no pin.

use std::borrow::Borrow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};

use super::{Entry, SkipMap};
use crate::backend::{Backend, DefaultBackend};
use crate::drain::PopMut;
use crate::search::policy::{Policy, Template};
use crate::search::skiplist::{Claim, Side, Skiplist, reaches};

/// The entries of a [`SkipMap`], in order. A step from the back takes a search.
pub struct Iter<'a, K, V, B: Backend = DefaultBackend, P: Policy = Template> {
    list: &'a Skiplist<K, V, B, P>,
    front: Option<Claim<'a, K, V, B>>,
    back: Option<Claim<'a, K, V, B>>,
}

impl<'a, K: Ord, V, B: Backend, P: Policy> Iter<'a, K, V, B, P> {
    pub(super) fn new(list: &'a Skiplist<K, V, B, P>) -> Self {
        Self { list, front: None, back: None }
    }

    /// Moves one end inward, unless it would meet the other end or leave `range`.
    #[inline]
    fn advance<Q>(
        &mut self,
        side: Side,
        range: &impl RangeBounds<Q>,
    ) -> Option<Entry<'a, K, V, B, P>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let (start, end) = (range.start_bound(), range.end_bound());
        let (near, near_bound, far, far_bound, far_side) = match side {
            Side::Front => (&mut self.front, start, &self.back, end, Side::Back),
            Side::Back => (&mut self.back, end, &self.front, start, Side::Front),
        };
        // One share for the entry, and one for this end.
        let mut next = match near {
            Some(last) => self.list.step(side, last, 2),
            None => self.list.seek(side, near_bound, 2),
        }?;
        let limit =
            far.as_ref().map_or(far_bound, |far| Bound::Excluded(far.node().key().borrow()));
        reaches(far_side, limit, next.node().key().borrow()).then(|| {
            let claim = next.split();
            *near = Some(next);
            Entry { list: self.list, claim }
        })
    }
}

impl<'a, K: Ord, V, B: Backend, P: Policy> Iterator for Iter<'a, K, V, B, P> {
    type Item = Entry<'a, K, V, B, P>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.advance::<K>(Side::Front, &..)
    }
}

impl<K: Ord, V, B: Backend, P: Policy> DoubleEndedIterator for Iter<'_, K, V, B, P> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.advance::<K>(Side::Back, &..)
    }
}

impl<K, V, B: Backend, P: Policy> fmt::Debug for Iter<'_, K, V, B, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Iter { .. }")
    }
}

impl<'a, K: Ord, V, B: Backend, P: Policy> IntoIterator for &'a SkipMap<K, V, B, P> {
    type Item = Entry<'a, K, V, B, P>;
    type IntoIter = Iter<'a, K, V, B, P>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// The entries of a [`SkipMap`] in a range of keys, in order. A step from the back takes a search.
///
/// It crosses threads only if its map and its bounds can:
///
/// ```compile_fail,E0277
/// fn sent(_: impl Send) {}
/// let map = ghostlin_structures::SkipMap::<u8, std::rc::Rc<u8>>::new();
/// sent(map.range(1..2));
/// ```
pub struct Range<'a, Q: ?Sized, R, K, V, B: Backend = DefaultBackend, P: Policy = Template> {
    ends: Iter<'a, K, V, B, P>,
    range: R,
    compared_as: PhantomData<fn(&Q)>,
}

impl<'a, Q: ?Sized, R, K: Ord, V, B: Backend, P: Policy> Range<'a, Q, R, K, V, B, P> {
    pub(super) fn new(list: &'a Skiplist<K, V, B, P>, range: R) -> Self {
        Self { ends: Iter::new(list), range, compared_as: PhantomData }
    }
}

impl<'a, Q, R, K, V, B: Backend, P: Policy> Iterator for Range<'a, Q, R, K, V, B, P>
where
    K: Ord + Borrow<Q>,
    R: RangeBounds<Q>,
    Q: Ord + ?Sized,
{
    type Item = Entry<'a, K, V, B, P>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.ends.advance(Side::Front, &self.range)
    }
}

impl<Q, R, K, V, B: Backend, P: Policy> DoubleEndedIterator for Range<'_, Q, R, K, V, B, P>
where
    K: Ord + Borrow<Q>,
    R: RangeBounds<Q>,
    Q: Ord + ?Sized,
{
    fn next_back(&mut self) -> Option<Self::Item> {
        self.ends.advance(Side::Back, &self.range)
    }
}

impl<Q: ?Sized, R: fmt::Debug, K: fmt::Debug, V, B: Backend, P: Policy> fmt::Debug
    for Range<'_, Q, R, K, V, B, P>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Range")
            .field("range", &self.range)
            .field("head", &self.ends.front.as_ref().map(|claim| claim.node().key()))
            .field("tail", &self.ends.back.as_ref().map(|claim| claim.node().key()))
            .finish()
    }
}

/// The keys and values of a [`SkipMap`], moved out in order.
pub struct IntoIter<K, V, B: Backend = DefaultBackend, P: Policy = Template>(Skiplist<K, V, B, P>);

impl<K, V, B: Backend, P: Policy> std::panic::UnwindSafe for IntoIter<K, V, B, P> {}

impl<K, V, B: Backend, P: Policy> Iterator for IntoIter<K, V, B, P> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.0.pop_mut()
    }
}

impl<K, V, B: Backend, P: Policy> fmt::Debug for IntoIter<K, V, B, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("IntoIter { .. }")
    }
}

impl<K, V, B: Backend, P: Policy> IntoIterator for SkipMap<K, V, B, P> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V, B, P>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.list)
    }
}
