//! The upper level of a skiplist that has an [`Index`](index::Index) in place of towers.
//!
//! About two fifths of the nodes are in the index (see [`odds`](super::odds)), and it
//! holds a share in each. An entry needs no mark of its own: a search passes over one whose node is
//! marked on level 0.

use std::ptr::NonNull;

use super::{Claim, Skiplist, claim};
use crate::backend::Backend;
use crate::search::index::{self, Expect};
use crate::search::node::NodeRef;
use crate::search::policy::Policy;
use crate::search::walk::Position;
use crate::sync::Guard;

impl<K, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    /// A policy that asks for an order of work on towers gets towers.
    #[inline(always)]
    pub(super) fn is_indexed(&self) -> bool {
        (const { P::LINKS_UPWARD && P::MARKS_DOWNWARD })
            && index::suits::<K>()
            && self.shape.get().is_none_or(|shape| !shape.has_towers)
    }
}

impl<K: Ord, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    /// An unmarked edge on level 0: of the nearest indexed node that is `before` some place, or of
    /// the head.
    ///
    /// # Safety
    ///
    /// This thread is pinned for `'g`.
    #[inline(always)]
    pub(super) unsafe fn enter<'g>(
        &'g self,
        expect: Expect,
        before: impl Fn(&K) -> bool,
    ) -> Position<'g, K, V, B> {
        // SAFETY: the caller's promise. The node had the index's share at some moment since then.
        unsafe {
            let unmarked = |node| {
                let at = Position::at(NodeRef::new(node).tower(), 0);
                (!at.edge.is_marked()).then_some(at)
            };
            self.index
                .nearest(expect, before, unmarked)
                .unwrap_or_else(|| Position::at(self.head(), 0))
        }
    }

    /// What a scan calls at each node: it starts to fetch later ones, to wait for several at once.
    #[inline(always)]
    pub fn prefetcher(&self, guard: &Guard<B>) -> impl Fn(NodeRef<'_, K, V, B>) {
        let uses_index = self.is_indexed() && !B::exploring() && self.index.is_large(guard);
        move |node| {
            if !self.is_indexed() {
                node.prefetch_ahead();
            } else if uses_index && is_milestone(node) {
                self.prefetch_after(node.key(), guard);
            }
        }
    }

    #[inline(never)]
    fn prefetch_after(&self, key: &K, _pinned: &Guard<B>) {
        // SAFETY: we are pinned, and each node had the index's share at some moment since then.
        unsafe {
            for node in self.index.following(key).take(16) {
                NodeRef::new(node).base().prefetch();
            }
        }
    }

    /// Puts a node that is on level 0 into the index, in the place of any older one with its key.
    ///
    /// # Safety
    ///
    /// The list is indexed, this thread published the node, and `claim` holds the index's share.
    #[inline]
    pub(super) unsafe fn add_to_index(&self, claim: &mut Claim<'_, K, V, B>, guard: &Guard<B>) {
        // SAFETY: the caller's promise. The claim outlives this call, and the share of a node that
        // we displace is ours.
        unsafe {
            let node: NodeRef<'_, K, V, B> = claim.node().extend();
            let (ours, is_removed) =
                (NonNull::new(node.as_ptr()), || node.base().load().is_marked());
            // Of two nodes with one key, the older is marked.
            let choose = |rival: Option<_>| rival.filter(|_| is_removed()).or(ours);
            let [old, new] = self.index.update(node.key(), choose, guard);
            if new == ours {
                claim.cede_share();
                old.inspect(|&old| claim::release(NodeRef::new(old), 1));
            }
        }
    }

    /// Takes a node out of the index, if it is there.
    ///
    /// # Safety
    ///
    /// The list is indexed.
    #[inline]
    pub(super) unsafe fn remove_from_index(
        &self,
        claim: &mut Claim<'_, K, V, B>,
        guard: &Guard<B>,
    ) {
        let ours = NonNull::new(claim.node().as_ptr());
        let choose = |present: Option<_>| present.filter(|_| present != ours);
        // SAFETY: the caller's promise. If we took the node out, the index's share is ours.
        unsafe {
            if self.index.update(claim.node().key(), choose, guard)[0] == ours {
                claim.absorb_share();
            }
        }
    }
}

/// True of one node in 16, wherever they lie.
#[inline(always)]
fn is_milestone<K, V, B: Backend>(node: NodeRef<'_, K, V, B>) -> bool {
    (node.as_ptr().addr() as u32).wrapping_mul(0x9E37_79B9) >> 28 == 0
}
