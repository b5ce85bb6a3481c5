//! Splitting and merging blocks, which a writer does on its way down.
//!
//! Whoever rebuilds a branch mends its first child that is at a limit, and not the one that it came
//! for. A helper therefore does the work that the branch was frozen for, rather than undo it.

use std::ptr;

use super::Index;
use super::block::{Block, Contents, Entries, Seen, Slot};
use crate::backend::Backend;
use crate::sync::{Guard, Retry};

/// The blocks that one swing would put into the tree, and those that it would take out.
struct Plan<'g, K, B: Backend> {
    made: Vec<Block<'g, K, B>>,
    replaced: Vec<Block<'g, K, B>>,
}

impl<K: Ord, N, B: Backend> Index<K, N, B> {
    /// Makes one attempt to replace `block`. The caller then starts a round of `retry`.
    ///
    /// # Safety
    ///
    /// An index suits `K`, and `slot` has led to `block` under this pin. The block is a full root,
    /// or a branch that may gain or lose a child.
    #[cold]
    pub(super) unsafe fn rebuild<'g>(
        &'g self,
        slot: &Slot<K, B>,
        block: Block<'g, K, B>,
        retry: &Retry<B>,
        guard: &'g Guard<B>,
    ) {
        let is_root = ptr::eq(slot, &self.root);
        let mut plan = Plan { made: Vec::new(), replaced: Vec::new() };
        // SAFETY: the caller's promise. The swing takes out just the replaced blocks, which are
        // frozen, and if it fails nobody has seen the new ones.
        unsafe {
            let new = if is_root && block.is_full() {
                let only_child = Entries { keys: &block.keys()[..1], items: &[block.as_item()] };
                plan.mended(block.height() + 1, only_child, is_root)
            } else {
                plan.replaced.push(block);
                let mut children = Contents::new();
                block.freeze(&mut children);
                plan.mended(block.height(), children.entries(), is_root)
            };
            if retry.deciding(|| slot.swing(Seen::of(Some(block)), Seen::of(Some(new)))) {
                plan.replaced.iter().for_each(|block| block.retire(guard));
                self.inspect();
            } else {
                plan.made.iter().for_each(|block| block.free());
            }
        }
    }
}

impl<'g, K, B: Backend> Plan<'g, K, B> {
    /// A branch of these children, with one split or two merged. A root gives way to an only child.
    ///
    /// # Safety
    ///
    /// An index suits `K`, the children are allocated for `'g`, and an only child is full.
    unsafe fn mended(
        &mut self,
        height: u8,
        children: Entries<'_, K>,
        is_root: bool,
    ) -> Block<'g, K, B> {
        // SAFETY: the caller's promise.
        unsafe {
            let child = |at: usize| Block::<K, B>::from_item(children.items[at]);
            let count = children.items.len();
            let group = match (0..count).find(|&at| child(at).is_at_a_limit()) {
                None => return self.make(height, &[children]),
                Some(at) if child(at).is_full() => at..at + 1,
                Some(at) => at.max(1) - 1..at.max(1) + 1,
            };
            let mut pooled = Contents::new();
            for block in group.clone().map(child) {
                block.freeze(&mut pooled);
                self.replaced.push(block);
            }
            let (pooled, mut regrouped) = (pooled.entries(), Contents::new());
            let total = pooled.keys.len();
            let middle = if total < Block::<K, B>::full() { total } else { total / 2 };
            let first = self.make(height - 1, &[pooled.part(0..middle)]);
            if is_root && group.len() == count && middle == total {
                return first;
            }
            regrouped.push(&children.keys[group.start], first.as_item());
            if middle < total {
                let second = self.make(height - 1, &[pooled.part(middle..total)]);
                regrouped.push(&pooled.keys[middle], second.as_item());
            }
            self.make(height, &children.splice(group, regrouped.entries()))
        }
    }

    /// # Safety
    ///
    /// As for [`Block::new`].
    unsafe fn make(&mut self, height: u8, parts: &[Entries<'_, K>]) -> Block<'g, K, B> {
        // SAFETY: the caller's promise.
        let block = unsafe { Block::new(height, parts) };
        self.made.push(block);
        block
    }
}
