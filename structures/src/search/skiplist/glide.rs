//! A descent for the common case: cheap keys, and no removal in the way.

use crate::compat::select_unpredictable;
use std::cmp::Ordering;
use std::mem::needs_drop;

use super::Skiplist;
use crate::backend::Backend;
use crate::search::policy::Policy;
use crate::search::walk::{Position, Window};

impl<K, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    /// A key that fits a register is compared faster than a wrong guess is undone. For a longer
    /// one, it is better that the processor guesses and runs ahead.
    const GLIDES: bool =
        P::LINKS_UPWARD && size_of::<K>() <= size_of::<u64>() && !needs_drop::<K>();

    /// Descends from the top of `levels` as far as level 0, a mark, or a key that `place` calls
    /// equal. For each level that it leaves, the last call of `note` has that level's window.
    ///
    /// It follows the edges that a search would, but picks right or down without a branch.
    ///
    /// # Safety
    ///
    /// This thread is pinned for `'g`, and `levels` is from 1 to the head's height.
    #[inline(always)]
    pub(super) unsafe fn glide<'g>(
        &'g self,
        levels: usize,
        place: impl Fn(&K) -> Ordering,
        mut note: impl FnMut(usize, Window<'g, K, V, B>),
    ) -> Position<'g, K, V, B> {
        // SAFETY: `pred` has joined every level below (invariant 8). Only unmarked edges are
        // followed, and those come from nodes that are on their level.
        unsafe {
            let mut at = Position::at(self.head(), levels - 1);
            while Self::GLIDES && at.level > 0 {
                let Position { pred, level, edge } = at;
                pred.link(level - 1).prefetch();
                let succ = edge.unmarked_target();
                note(level, Window { pred, succ });
                let (passed, ahead) = match succ.map(|node| (place(node.key()), node.tower())) {
                    None => (false, pred),
                    Some((Ordering::Equal, _)) => break,
                    Some((order, ahead)) => (order.is_lt(), ahead),
                };
                let pred = select_unpredictable(passed, ahead, pred);
                let next = Position::at(pred, level - usize::from(!passed));
                if next.edge.is_marked() {
                    return if passed { at } else { next };
                }
                at = next;
            }
            at
        }
    }
}
