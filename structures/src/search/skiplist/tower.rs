//! Building and marking towers.

use std::iter;
use std::sync::atomic::Ordering::Relaxed;

use super::search::Path;
use super::{Claim, MAX_HEIGHT, Skiplist, claim};
use crate::backend::Backend;
use crate::search::node::{Edge, NodeRef};
use crate::search::policy::Policy;
use crate::search::policy::sealed::Direction;

/// Each level above 0 of a tower, once.
#[inline(always)]
fn upper_levels<B: Backend>(height: usize, direction: Direction) -> impl Iterator<Item = usize> {
    let mut left: u32 = (1 << height) - 2;
    iter::from_fn(move || {
        let highest = left.checked_ilog2()?;
        let level = match direction {
            Direction::Down => highest,
            Direction::Any if !left.is_power_of_two() => {
                let skipped = B::choose(left.count_ones() as usize);
                (0..skipped).fold(left, |left, _| left & (left - 1)).trailing_zeros()
            }
            Direction::Up | Direction::Any => left.trailing_zeros(),
        };
        left ^= 1 << level;
        Some(level as usize)
    })
}

impl<K: Ord, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    /// A height for a new node, which searches from now on will cover, and whether it is to join the
    /// index.
    #[inline]
    pub(super) fn new_stature(&self, key: &K, path: &Path<'_, K, V, B>) -> (usize, bool) {
        let explored = self.shape.get().filter(|_| B::exploring()).map(|shape| {
            let (&lowest, choices) = (shape.heights.start(), shape.heights.clone().count());
            if choices == 1 { lowest } else { lowest + B::choose(choices) }
        });
        if self.is_indexed() {
            return (1, explored.map_or_else(|| self.fills_gap(key, path), |height| height > 1));
        }
        let mut levels = self.levels();
        let height =
            explored.unwrap_or_else(|| self.balancing_height(path, MAX_HEIGHT.min(levels + 1)));
        while levels < height {
            // Relaxed: the CAS that publishes the node releases this too.
            match self.height.compare_exchange(levels, height, Relaxed, Relaxed) {
                Ok(_) => break,
                Err(newer) => levels = newer,
            }
        }
        (height, false)
    }

    /// Links a node that is on level 0 into its other levels, until it is found marked.
    ///
    /// Each level gets one attempt. If that fails, another tower has just come or gone in the same
    /// gap, and this one stays as low as it is.
    ///
    /// # Safety
    ///
    /// This thread published the node, and `claim` holds the shares of its upper levels.
    #[inline]
    pub(super) unsafe fn link_upper_levels<'g>(
        &'g self,
        claim: &mut Claim<'_, K, V, B>,
        path: &Path<'g, K, V, B>,
    ) {
        // SAFETY: the claim outlives this call.
        let node = unsafe { claim.node().extend() };
        for level in upper_levels::<B>(node.height(), P::LINKING) {
            // SAFETY: the level is below the height.
            let own = unsafe { node.link(level) };
            // Going in front of a marked node with our key would hide it from the search that is
            // to unlink it.
            if path.window(level).succ.is_some_and(|succ| succ.key().cmp(node.key()).is_eq()) {
                return;
            }
            // Until the node joins the level, only a mark can change this link.
            let (old, new) = (own.load(), path.edge(level));
            let is_ready = !old.is_marked() && (old == new || own.swing(old, new));
            if !is_ready || !path.link(level).swing(new, Edge::to(Some(node))) {
                return;
            }
            claim.cede_share();
            self.inspect(None);
        }
        if !P::LINKS_UPWARD {
            claim::set_built(node);
        }
    }

    /// The first half of a removal. If the second never comes, the node is merely harder to find.
    #[inline]
    pub(super) fn mark_upper_levels(&self, node: NodeRef<'_, K, V, B>) {
        for level in upper_levels::<B>(node.height(), P::MARKING) {
            // SAFETY: the level is below the height.
            unsafe { node.link(level) }.mark();
            self.inspect(None);
        }
    }
}
