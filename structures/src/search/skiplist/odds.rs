//! Whether a new node rises above a level: into the index, or one step up its tower. It changes
//! speed, and never a result.
//!
//! A *gap* is a run of nodes on one level of which none has risen. A node nearly always rises if
//! that splits a gap well, and does not if it would lie beside one that has risen, in a short gap. Gaps are then far more even than a fair
//! coin makes them, so a search meets fewer nodes.
//!
//! **Whatever the order of insertion**, a node that joins a long gap rises with odds of at least a
//! half, wherever in the gap it lies. So if `n` nodes make a gap long, a given `n + k` neighbours
//! end in one gap with a probability of at most 2<sup>-k</sup>. No node is certain to rise, so the
//! towers' heights fall off geometrically too. As in any skiplist, the order must not depend on the
//! coins.

use std::cell::Cell;

use super::Skiplist;
use super::search::Path;
use crate::backend::{Backend, scaled};
use crate::search::index;
use crate::search::node::NodeRef;
use crate::search::policy::Policy;

/// So many nodes make a gap long.
const LONG: usize = scaled(3, 0);
/// The same under the index, for nodes that arrive together. They lie together, and are quickly passed.
const LONG_IN_ORDER: usize = scaled(7, 0);
/// The same while memory is not being reclaimed, because each entry of the index retires a leaf.
const LONG_IN_A_STALL: usize = 18;
/// A stall counts once a thread has this many blocks waiting, and one for every so many entries.
const LEAST_BACKLOG: usize = 512;
const ENTRIES_A_BLOCK: usize = 48;

/// A shorter list is searched as quickly without an index, and is smaller.
const FEWEST_INDEXED: usize = scaled(8, 0);

/// Notes an insertion, and says whether this thread's last was about as near as a neighbour is.
#[inline]
fn is_near_the_last(key: u64, neighbours: impl Iterator<Item = u64>) -> bool {
    const REACH: u64 = 16;
    thread_local!(static LAST: Cell<u64> = const { Cell::new(0) });
    let step = key.abs_diff(LAST.replace(key));
    neighbours.map(|other| key.abs_diff(other)).min().is_some_and(|nearest| step / REACH <= nearest)
}

/// Whether a gap goes on for `count` nodes from `first`.
///
/// # Safety
///
/// This thread is pinned, and `first` is current on the level.
#[inline]
unsafe fn lasts<'g, K, V, B: Backend>(
    mut first: Option<NodeRef<'g, K, V, B>>,
    level: usize,
    count: usize,
) -> bool {
    let has_risen = |node: &NodeRef<'g, K, V, B>| node.height() > level + 1 || node.is_indexed();
    (0..count).all(|_| {
        let node = first.filter(|node| !has_risen(node));
        // SAFETY: each node is reached from a current one.
        node.inspect(|node| first = unsafe { node.link(level).load().target() }).is_some()
    })
}

impl<K: Ord, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    /// Whether a new node is to join the index.
    #[inline]
    pub(super) fn fills_gap(&self, key: &K, path: &Path<'_, K, V, B>) -> bool {
        if self.index.is_empty() && self.len() < FEWEST_INDEXED {
            return false;
        }
        let succ = path.window(0).succ;
        let passed = path.visits - usize::from(succ.is_some());
        let long = self.long_gap(key, path);
        let toss = B::random() >> 58;
        // SAFETY: the search found `succ` on level 0.
        let is_ahead = |count| unsafe { lasts(succ, 0, count) };
        match passed {
            _ if passed >= long || (long, passed) == (LONG, 2) => toss < 63,
            1 if long == LONG => toss < 44 && is_ahead(1),
            // The toss comes first, because to look ahead costs cache misses.
            _ => toss < 32 && is_ahead(long - passed),
        }
    }

    #[inline]
    fn long_gap(&self, key: &K, path: &Path<'_, K, V, B>) -> usize {
        let backlog = B::backlog();
        if backlog >= LEAST_BACKLOG && backlog >= self.len() / ENTRIES_A_BLOCK {
            return LONG_IN_A_STALL;
        }
        let neighbours = [path.pred(0), path.window(0).succ].into_iter().flatten();
        let neighbours = neighbours.filter_map(|node| index::bits(node.key()));
        match index::bits(key).is_some_and(|key| is_near_the_last(key, neighbours)) {
            true => LONG_IN_ORDER,
            false => LONG,
        }
    }

    /// A height for a new tower, up to `most`.
    #[inline]
    pub(super) fn balancing_height(&self, path: &Path<'_, K, V, B>, most: usize) -> usize {
        let random = B::random();
        let rises_to = |level: usize| {
            let toss = random.rotate_right(4 * level as u32) % 16;
            let is_low = |node: NodeRef<'_, K, V, B>| node.height() <= level;
            let succ = path.window(level - 1).succ;
            match [path.pred(level - 1), succ].map(|node| node.map(is_low)) {
                [Some(true), Some(true) | None] | [None, Some(true)] => toss < 14,
                [Some(true), Some(false)] => toss < 14 && self.follows_long_gap(path, level),
                // SAFETY: the search found `succ` on that level.
                [Some(false), Some(true)] => toss < 12 && unsafe { lasts(succ, level - 1, LONG) },
                _ => false,
            }
        };
        (1..most).find(|&level| !rises_to(level)).unwrap_or(most)
    }

    /// Whether the search passed a long gap below `level`. If it cannot tell, it says so.
    #[inline]
    fn follows_long_gap(&self, path: &Path<'_, K, V, B>, level: usize) -> bool {
        if !path.pred(level).is_none_or(Self::may_descend_from) {
            return true;
        }
        // SAFETY: that node has joined the level below (invariant 8), and is on it while unmarked.
        unsafe {
            let first = path.window(level).pred.link(level - 1).load();
            first.is_marked() || lasts(first.unmarked_target(), level - 1, LONG)
        }
    }
}

#[test]
fn a_key_is_near_the_last_if_few_neighbours_fit_between() {
    let near = |key, neighbour| is_near_the_last(key, [neighbour].into_iter());
    assert!(!near(1 << 32, (1 << 32) - 1));
    assert!(near((1 << 32) + 8, (1 << 32) + 7) && near(1 << 32, (1 << 32) + 1));
    assert!(!near(2 << 32, (2 << 32) + 1));
}
