//! The operations that look entries up, by key or by position.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::ops::Bound;

use super::search::Path;
use super::{Claim, Skiplist};
use crate::backend::{Backend, Records};
use crate::search::node::NodeRef;
use crate::search::policy::Policy;
use crate::search::walk::{self, Scan};
use crate::sync::{Datum, Guard, Op, Retry};

/// An end of the key order.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::search) enum Side {
    Front,
    Back,
}

/// Whether `key` is inside a range that `bound` limits on this side.
#[inline(always)]
pub(in crate::search) fn reaches<Q: Ord + ?Sized>(side: Side, bound: Bound<&Q>, key: &Q) -> bool {
    match (side, bound) {
        (_, Bound::Unbounded) => true,
        (Side::Front, Bound::Included(bound)) => key.cmp(bound).is_ge(),
        (Side::Front, Bound::Excluded(bound)) => key.cmp(bound).is_gt(),
        (Side::Back, Bound::Included(bound)) => key.cmp(bound).is_le(),
        (Side::Back, Bound::Excluded(bound)) => key.cmp(bound).is_lt(),
    }
}

/// How the log names an entry that was found by its position.
fn described<Q: ?Sized, K: Borrow<Q>, V, B: Records<Q>>(node: NodeRef<'_, K, V, B>) -> Datum {
    Datum::List(vec![B::describe(node.key().borrow()), node.identity().into()])
}

impl<K, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    pub fn is_empty(&self) -> bool {
        let _guard = Guard::<B>::pin();
        let op = self.log.call("is_empty");
        // SAFETY: we are pinned.
        let empty = unsafe { walk::is_empty(&self.head[0]) };
        op.returns(|| empty);
        empty
    }

    pub fn is_removed(&self, claim: &Claim<'_, K, V, B>) -> bool
    where
        B: Records<K>,
    {
        let op = self.call_on("is_removed", claim.node());
        let removed = claim.node().base().load().is_marked();
        op.returns(|| removed);
        removed
    }

    /// Opens an operation on one entry.
    #[inline(always)]
    pub(super) fn call_on(&self, name: &'static str, node: NodeRef<'_, K, V, B>) -> Op<B>
    where
        B: Records<K>,
    {
        self.log.call(name).with(|| B::describe(node.key())).with(|| node.identity())
    }

    /// Claims what a search found. `None` means that it is gone, and the search must be repeated.
    #[inline(always)]
    pub(super) fn claim(
        &self,
        found: Option<NodeRef<'_, K, V, B>>,
        shares: u32,
    ) -> Option<Option<Claim<'_, K, V, B>>> {
        // SAFETY: the claim borrows `self`.
        found.map_or(Some(None), |node| unsafe { Claim::acquire(node, shares) }.map(Some))
    }
}

impl<K: Ord, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    /// Looks `key` up, and writes nothing.
    #[inline]
    pub fn peek<'g, Q>(&'g self, key: &Q, guard: &'g Guard<B>) -> Option<NodeRef<'g, K, V, B>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        let op = self.log.call("get").with(|| B::describe(key));
        let found = self.find(key, guard);
        op.returns(|| found.map(NodeRef::identity));
        found
    }

    #[inline]
    pub fn get<Q>(&self, key: &Q) -> Option<Claim<'_, K, V, B>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        let guard = Guard::pin();
        let op = self.log.call("get").with(|| B::describe(key));
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            let found = self.find(key, &guard);
            if let Some(claim) = self.claim(found, 1) {
                op.returns(|| found.map(NodeRef::identity));
                return claim;
            }
        }
    }

    /// The entry nearest to `side` that is inside `bound`.
    pub fn bound<Q>(&self, side: Side, bound: Bound<&Q>) -> Option<Claim<'_, K, V, B>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        B: Records<Q>,
    {
        let guard = Guard::pin();
        let op = self.call_bound(side, bound);
        let claim = self.claim_nearest(side, bound, 1, &guard);
        op.returns(|| claim.as_ref().map(|claim| described::<Q, K, V, B>(claim.node())));
        claim
    }

    #[inline(always)]
    fn call_bound<Q: ?Sized>(&self, side: Side, bound: Bound<&Q>) -> Op<B>
    where
        B: Records<Q>,
    {
        let [end, bounded] = match side {
            Side::Front => ["front", "lower_bound"],
            Side::Back => ["back", "upper_bound"],
        };
        let (Bound::Included(key) | Bound::Excluded(key)) = bound else {
            return self.log.call(end);
        };
        let included = matches!(bound, Bound::Included(_));
        self.log.call(bounded).with(|| B::describe(key)).with(|| included)
    }

    /// One end of a window on level 0. A walk that only reads would not do: past a marked node it
    /// can return an entry that was never the nearest.
    #[inline]
    fn nearest<'g, Q>(
        &'g self,
        path: &mut Path<'g, K, V, B>,
        side: Side,
        bound: Bound<&Q>,
    ) -> Option<NodeRef<'g, K, V, B>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.search(path, |key, level| match reaches(side, bound, key.borrow()) {
            inside if inside == (side == Side::Back) => Ordering::Less,
            // This is to be the answer, so it must be unmarked.
            true if level == 0 => Ordering::Equal,
            _ => Ordering::Greater,
        });
        match side {
            Side::Front => path.window(0).succ,
            Side::Back => path.pred(0),
        }
    }

    /// [`Self::bound`] as a step of an iteration, which is not an event.
    pub fn seek<Q>(&self, side: Side, bound: Bound<&Q>, shares: u32) -> Option<Claim<'_, K, V, B>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let guard = Guard::pin();
        let _upkeep = walk::upkeep(&self.log);
        self.claim_nearest(side, bound, shares, &guard)
    }

    fn claim_nearest<Q>(
        &self,
        side: Side,
        bound: Bound<&Q>,
        shares: u32,
        guard: &Guard<B>,
    ) -> Option<Claim<'_, K, V, B>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let path = &mut self.path(guard);
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            if let Some(claim) = self.claim(self.nearest(path, side, bound), shares) {
                return claim;
            }
        }
    }

    /// The neighbour of `claim`, going away from `side`.
    #[inline]
    pub fn step(
        &self,
        side: Side,
        claim: &Claim<'_, K, V, B>,
        shares: u32,
    ) -> Option<Claim<'_, K, V, B>> {
        if side == Side::Front {
            let guard = Guard::pin();
            // A claim keeps its own node allocated, but not the nodes that a frozen link leads to.
            let edge = claim.node().base().load();
            if !edge.is_marked() {
                self.prefetcher(&guard)(claim.node());
                // SAFETY: we are pinned, and the node was on level 0 after that.
                if let Some(next) = self.claim(unsafe { Scan::from(edge) }.next(), shares) {
                    return next;
                }
            }
        }
        self.seek(side, Bound::Excluded(claim.node().key()), shares)
    }

    /// The entries from `bound` on.
    pub fn scan<'g, Q>(&'g self, bound: Bound<&Q>, guard: &'g Guard<B>) -> Scan<'g, K, V, B>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let _upkeep = walk::upkeep(&self.log);
        let path = &mut self.path(guard);
        self.nearest(path, Side::Front, bound);
        // SAFETY: we are pinned for `'g`, and the window's end is current.
        unsafe { Scan::from(path.edge(0)) }
    }

    /// Finds the entry at one end and removes it, until both steps succeed.
    pub fn pop(&self, side: Side) -> Option<Claim<'_, K, V, B>>
    where
        K: Send + 'static,
        V: Send + 'static,
        B: Records<K>,
    {
        let guard = Guard::pin();
        let path = &mut self.path(&guard);
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            let op = self.call_bound::<K>(side, Bound::Unbounded);
            let end = self.nearest::<K>(path, side, Bound::Unbounded);
            op.returns(|| end.map(described::<K, K, V, B>));
            if let Some(claim) = self.remove_node(end?, path) {
                return Some(claim);
            }
        }
    }
}
