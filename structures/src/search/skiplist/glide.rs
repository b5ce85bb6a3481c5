//! A descent for the common case: cheap keys, and no removal in the way.

use std::hint::select_unpredictable;
use std::mem::needs_drop;

use super::Skiplist;
use crate::backend::Backend;
use crate::search::policy::Policy;
use crate::search::walk::Window;

impl<K, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    /// A key that fits a register is compared faster than a wrong guess is undone. For a longer
    /// one, it is better that the processor guesses and runs ahead.
    const GLIDES: bool =
        P::LINKS_UPWARD && size_of::<K>() <= size_of::<u64>() && !needs_drop::<K>();

    /// Gives the window on level 0 and the number of levels, or gives up at the first mark. Each
    /// level's last call of `note` has that level's window.
    ///
    /// It follows the edges that a search would, but loads both the edge to the right and the edge
    /// below before it compares, and then picks one without a branch.
    ///
    /// # Safety
    ///
    /// This thread is pinned for `'g`.
    #[inline(always)]
    pub(super) unsafe fn glide<'g>(
        &'g self,
        before: impl Fn(&K) -> bool,
        mut note: impl FnMut(usize, Window<'g, K, V, B>),
    ) -> Option<(Window<'g, K, V, B>, usize)> {
        if !Self::GLIDES {
            return None;
        }
        let levels = self.levels();
        let (mut pred, mut level) = (self.head(), levels - 1);
        // SAFETY: `pred` has joined every level below (invariant 8). Only unmarked edges are
        // followed, and those come from nodes that are on their level.
        unsafe {
            let mut edge = pred.link(level).load();
            while level > 0 {
                let below = pred.link(level - 1).load();
                below.prefetch();
                let succ = edge.unmarked_target();
                note(level, Window { pred, succ });
                let Some(node) = succ else {
                    (level, edge) = (level - 1, below.if_unmarked()?);
                    continue;
                };
                let right = node.link(level).load();
                let passed = before(node.key());
                pred = select_unpredictable(passed, node.tower(), pred);
                edge = select_unpredictable(passed, right, below);
                if below.is_marked() | right.is_marked() {
                    return None;
                }
                level -= usize::from(!passed);
            }
            while let Some(node) = edge.unmarked_target() {
                let right = node.base().load().if_unmarked()?;
                if !before(node.key()) {
                    break;
                }
                (pred, edge) = (node.tower(), right);
            }
            let window = Window { pred, succ: edge.unmarked_target() };
            note(0, window);
            Some((window, levels))
        }
    }
}
