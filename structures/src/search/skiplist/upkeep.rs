//! What follows a write on level 0, none of which changes the contents.
//!
//! A node may be removed while its inserter is still adding it to the upper levels. Rather than
//! work against each other, both swap the node's *baton* when they are done, and the second takes
//! the node off those levels.

use std::sync::atomic::Ordering::AcqRel;

use super::search::Path;
use super::{Claim, Skiplist};
use crate::backend::Backend;
use crate::search::node::{Edge, NodeRef};
use crate::search::policy::Policy;
use crate::search::walk::{Position, Window};
use crate::sync::Retry;

/// Whether the other of a node's inserter and remover is done with it.
#[inline(always)]
fn comes_second<K, V, B: Backend>(node: NodeRef<'_, K, V, B>) -> bool {
    // AcqRel: pairs with itself, so that the second sees the first's links or marks.
    node.baton().swap(true, AcqRel)
}

#[inline(always)]
fn is_tall<K, V, B: Backend>(node: NodeRef<'_, K, V, B>) -> bool {
    node.height() > 1 || node.is_indexed()
}

impl<K: Ord, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    /// Adds a node that is on level 0 to its other levels.
    ///
    /// # Safety
    ///
    /// This thread published the node, and `claim` holds the shares of its upper levels.
    #[inline]
    pub(super) unsafe fn raise<'g>(
        &'g self,
        claim: &mut Claim<'_, K, V, B>,
        path: &mut Path<'g, K, V, B>,
    ) {
        if !is_tall(claim.node()) {
            return;
        }
        // SAFETY: the caller's promise. The remover marks every level before it takes the baton.
        unsafe {
            if self.is_indexed() {
                self.add_to_index(claim, path.guard);
            } else {
                self.link_upper_levels(claim, path);
            }
            comes_second(claim.node()).then(|| self.lower(claim, path));
        }
    }

    /// Sees to it that a node leaves every level, and leaves `path` fit for its key.
    ///
    /// # Safety
    ///
    /// This thread has marked the node on level 0.
    #[inline]
    pub(super) unsafe fn unlink<'g>(
        &'g self,
        claim: &mut Claim<'_, K, V, B>,
        path: &mut Path<'g, K, V, B>,
    ) {
        // SAFETY: level 0 is marked last (invariant 6).
        unsafe {
            if is_tall(claim.node()) && comes_second(claim.node()) && self.lower(claim, path) {
                return;
            }
            self.unlink_from(0..1, claim, path);
        }
    }

    /// Takes a node off the upper levels, and says whether it has left level 0 on the way.
    ///
    /// # Safety
    ///
    /// The node is marked on all its levels.
    #[inline]
    unsafe fn lower<'g>(
        &'g self,
        claim: &mut Claim<'_, K, V, B>,
        path: &mut Path<'g, K, V, B>,
    ) -> bool {
        // SAFETY: the caller's promise.
        unsafe {
            if self.is_indexed() {
                self.remove_from_index(claim, path.guard);
                return false;
            }
            self.unlink_from(1..claim.node().height(), claim, path)
        }
    }

    /// Unlinks a node from these levels, and says whether that took a search, which covers them all.
    ///
    /// # Safety
    ///
    /// The node is marked on all its levels, among which these are.
    #[inline(always)]
    unsafe fn unlink_from<'g>(
        &'g self,
        levels: std::ops::Range<usize>,
        claim: &mut Claim<'_, K, V, B>,
        path: &mut Path<'g, K, V, B>,
    ) -> bool {
        for level in levels.rev() {
            // SAFETY: the caller's promise.
            if !path.covers(level) || !unsafe { self.unlink_nearby(claim, path, level) } {
                self.search_for(path, claim.node().key());
                return true;
            }
        }
        false
    }

    /// Unlinks a node from one level, going on from where `path` met that level. Gives `false` if
    /// the node in front of the window has been marked since.
    ///
    /// # Safety
    ///
    /// The node is marked on this level, which `path` covers.
    #[inline(always)]
    unsafe fn unlink_nearby<'g>(
        &'g self,
        claim: &mut Claim<'_, K, V, B>,
        path: &mut Path<'g, K, V, B>,
        level: usize,
    ) -> bool {
        let pred = path.window(level).pred;
        let mut retry = Retry::<B>::new();
        // SAFETY: we are pinned for `'g` and hold a claim. `pred` has joined the level, so it is on
        // it while unmarked. If we unlink the node, it was current and the level's share is ours.
        unsafe {
            let node: NodeRef<'g, K, V, B> = claim.node().extend();
            let window = loop {
                retry.round();
                let at = Position::at(pred, level);
                if at.edge.is_marked() {
                    return false;
                } else if at.edge == Edge::to(Some(node)) {
                    let next = node.link(level).load().unmarked();
                    if retry.deciding(|| pred.link(level).swing(at.edge, next)) {
                        claim.absorb_share();
                        self.inspect((level == 0).then_some(node));
                        break Window { pred, succ: next.target() };
                    }
                } else if let Some(window) = self.walk(at, &retry, |key| key.cmp(node.key())) {
                    break window;
                }
            };
            path.update(level, window);
        }
        true
    }
}
