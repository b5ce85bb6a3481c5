//! Upkeep of the upper levels, none of which changes the contents.

use std::iter;
use std::sync::atomic::Ordering::Relaxed;

use super::search::Path;
use super::{Claim, MAX_HEIGHT, Skiplist, claim};
use crate::backend::Backend;
use crate::search::node::{Edge, NodeRef};
use crate::search::policy::Policy;
use crate::search::policy::sealed::Direction;
use crate::sync::Retry;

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
    /// A height for a new node, which searches from now on will cover.
    #[inline]
    pub(super) fn new_height(&self, path: &Path<'_, K, V, B>) -> usize {
        let mut levels = self.levels();
        let height = match self.explored_heights.get().filter(|_| B::exploring()) {
            Some(heights) if heights.start() == heights.end() => *heights.start(),
            Some(heights) => heights.start() + B::choose(heights.clone().count()),
            None => balancing_height(path, B::random(), MAX_HEIGHT.min(levels + 1)),
        };
        while levels < height {
            // Relaxed: the CAS that publishes the node releases this too.
            match self.height.compare_exchange(levels, height, Relaxed, Relaxed) {
                Ok(_) => break,
                Err(newer) => levels = newer,
            }
        }
        height
    }

    /// Links a node that is on level 0 into its other levels, until it is found marked.
    ///
    /// # Safety
    ///
    /// This thread published the node, and `claim` holds the shares of its upper levels.
    #[inline]
    pub(super) unsafe fn link_upper_levels<'g>(
        &'g self,
        claim: &mut Claim<'_, K, V, B>,
        path: &mut Path<'g, K, V, B>,
    ) {
        // SAFETY: the claim outlives this call.
        let node = unsafe { claim.node().extend() };
        for level in upper_levels::<B>(node.height(), P::LINKING) {
            // SAFETY: the level is below the height.
            let own = unsafe { node.link(level) };
            // The first round uses the path that it is given, and the others search anew.
            let mut retry = Retry::<B>::new();
            loop {
                // A successor with our key was marked before we were published. Going in front of
                // it would hide it from the search that is to unlink it.
                let succ = path.window(level).succ;
                // SAFETY: `succ` was found on this level.
                if succ.is_none_or(|succ| !unsafe { succ.link(level) }.load().is_marked()) {
                    // Until the node joins the level, only a mark can change this link.
                    let (old, new) = (own.load(), path.edge(level));
                    if old.is_marked() || (old != new && !own.swing(old, new)) {
                        return;
                    }
                    if retry.deciding(|| path.link(level).swing(new, Edge::to(Some(node)))) {
                        break;
                    }
                }
                retry.round();
                self.search_for(path, node.key());
            }
            claim.cede_share();
            self.inspect(None);
            // The remover may have been here before the node was.
            if own.load().is_marked() {
                self.search_for(path, node.key());
                return;
            }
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

    /// Unlinks a removed node from every level, and leaves `path` fit for its key.
    ///
    /// # Safety
    ///
    /// The node is marked on all its levels.
    #[inline]
    pub(super) unsafe fn unlink<'g>(
        &'g self,
        claim: &mut Claim<'_, K, V, B>,
        path: &mut Path<'g, K, V, B>,
    ) {
        // SAFETY: we are pinned for `'g` and hold a claim, so the node is not yet retired.
        let node: NodeRef<'g, K, V, B> = unsafe { claim.node().extend() };
        for level in (0..node.height()).rev() {
            // SAFETY: the level is below the height.
            let next = unsafe { node.link(level) }.load().unmarked();
            if path.window(level).succ != Some(node)
                || !path.link(level).swing(path.edge(level), next)
            {
                self.search_for(path, node.key());
                return;
            }
            // SAFETY: we unlinked the node, so it was current and the level's share is ours.
            unsafe {
                path.widen(level, next.target());
                claim.absorb_share();
            }
            self.inspect((level == 0).then_some(node));
        }
    }
}

/// A node nearly always rises above a level where neither neighbour does, and seldom otherwise.
///
/// The gaps are then far more even than a fair coin makes them, so a search meets fewer nodes.
/// Neither outcome is ever certain, so no choice of keys can flatten the list: at worst the odds
/// are those of a coin that lands one way in 16.
#[inline]
fn balancing_height<K, V, B: Backend>(path: &Path<'_, K, V, B>, random: u64, most: usize) -> usize {
    let rises_to = |level: usize| {
        let neighbours = [path.pred(level - 1), path.window(level - 1).succ];
        let fills_gap = neighbours.iter().any(Option::is_some)
            && neighbours.iter().flatten().all(|node| node.height() <= level);
        let sixteenths = if fills_gap { 14 } else { 1 };
        random.rotate_right(4 * level as u32) % 16 < sixteenths
    };
    (1..most).find(|&level| !rises_to(level)).unwrap_or(most)
}
