//! A lock-free B+ tree from keys to nodes, which a skiplist of integers has in place of towers.
//!
//! A search through towers meets one cache miss after another, because each key lies in its own
//! node. Here copies of the keys lie side by side. It is only a shortcut to level 0, so a reader
//! may use a block that has been replaced, and never writes or restarts.
//!
//! A block's keys never change, nor does anything in a leaf. A write copies a leaf, and swings the
//! *slot* that leads to it. Before a branch is replaced its slots are *frozen*, by a mark, and any
//! writer that meets one finishes the job.
//!
//! Invariants (1 to 3 are also tested after every write, under exploration):
//! 1. Every leaf is equally deep, and the leaves' keys ascend strictly from left to right.
//! 2. A branch's key for a child is above all that lies to its left, and is the least that the
//!    child may hold. It is also the first key of a child that is a branch. Along the tree's left
//!    edge there is no least key, and what stands in for it decides nothing.
//! 3. No block is empty or more than full, and only the root may be less than scant.
//! 4. A frozen slot never changes, and a branch leaves the tree only with every slot frozen. So a
//!    slot that can be swung is in the tree, and covers the keys that it always did.
//! 5. A block is retired by the thread that takes it out of the tree. By 4, every block that a
//!    search reaches was in the tree at some moment since its thread pinned.

mod block;
mod invariants;
mod rank;
mod rebuild;
#[cfg(test)]
mod tests;

use std::marker::PhantomData;
use std::mem::needs_drop;
use std::ptr::NonNull;
use std::slice;

use block::{Block, CACHE_LINE, Entries, Item, Seen, Slot};
pub(super) use rank::Expect;
use rank::rank;

use super::link::prefetch;
use crate::backend::{Backend, Leftover};
use crate::sync::{Guard, Retry};

/// Whether an index can hold copies of `K`. That needs more than `Ord` promises: a copy must be as
/// good as the key, and comparing two must neither lie nor panic.
#[inline(always)]
pub(super) fn suits<K>() -> bool {
    macro_rules! is_one_of {
        ($($plain:ty),*) => { $(typeid::of::<K>() == typeid::of::<$plain>())||* };
    }
    (const { size_of::<K>() <= size_of::<u64>() && !needs_drop::<K>() })
        && (is_one_of!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize, char))
}

/// The bits of a key that suits an index. Within one sign, they ascend as the keys do.
#[inline(always)]
pub(super) fn bits<K>(key: &K) -> Option<u64> {
    suits::<K>().then(|| {
        let mut bits = 0_u64;
        // SAFETY: such a key is at most a word, and has no padding.
        unsafe { (&raw mut bits).cast::<K>().copy_from_nonoverlapping(key, 1) };
        bits
    })
}

/// It does not own the nodes, of type `N`, and never looks into them.
pub(super) struct Index<K, N, B: Backend> {
    root: Slot<K, B>,
    nodes: PhantomData<NonNull<N>>,
}

impl<K, N, B: Backend> Index<K, N, B> {
    pub fn new() -> Self {
        Self { root: Slot::new(Seen::of(None)), nodes: PhantomData }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.root.load().address() == 0
    }

    /// Forgets every node.
    pub fn clear(&mut self) {
        // SAFETY: `self` owns the tree, and lets go of it.
        unsafe {
            if let Some(root) = self.root.read_mut().block() {
                self.root.write_mut(Seen::of(None));
                root.free_tree();
            }
        }
    }
}

/// Starts to fetch where a walk from `start` may end. If that is close by, the nodes between them
/// were probably made in order, and lie between them too.
#[inline(always)]
fn prefetch_gap(start: Item, end: Item) {
    const LINES: usize = 7;
    prefetch(end.as_ptr());
    if start.addr().get().abs_diff(end.addr().get()) <= LINES * CACHE_LINE {
        let lowest = start.min(end).as_ptr();
        (1..LINES).for_each(|line| prefetch(lowest.wrapping_byte_add(line * CACHE_LINE)));
    }
}

impl<K: Ord, N, B: Backend> Index<K, N, B> {
    /// Offers `accept` the nodes whose keys are `before` some place, nearest first, until it takes
    /// one. Each was in the index at some moment since this thread pinned.
    ///
    /// # Safety
    ///
    /// This thread is pinned.
    #[inline(always)]
    pub unsafe fn nearest<R>(
        &self,
        expect: Expect,
        before: impl Fn(&K) -> bool,
        accept: impl Fn(NonNull<N>) -> Option<R>,
    ) -> Option<R> {
        // SAFETY: the caller's promise.
        unsafe {
            let (leaf, least) = self.leaf(expect, &before)?;
            let Entries { keys, items } = leaf.leaf_entries();
            let count = rank(keys, 0, expect, &before);
            if let Some(next) = items.get(count) {
                prefetch_gap(items[count.saturating_sub(1)], *next);
            }
            let nearest = items[..count].iter().rev().find_map(|node| accept(node.cast()));
            nearest.or_else(|| self.nearest_below(least?, &accept))
        }
    }

    /// [`Self::nearest`], from the leaf to the left of the one that starts at `bound`.
    #[inline(never)]
    unsafe fn nearest_below<'g, R>(
        &'g self,
        mut bound: &'g K,
        accept: &impl Fn(NonNull<N>) -> Option<R>,
    ) -> Option<R> {
        loop {
            // SAFETY: the caller is pinned.
            let (leaf, least) = unsafe { self.leaf(Expect::Anywhere, |key| key < bound) }?;
            // SAFETY: it is a leaf.
            let Entries { keys, items } = unsafe { leaf.leaf_entries() };
            let count = rank(keys, 0, Expect::OftenLast, |key| key < bound);
            match items[..count].iter().rev().find_map(|node| accept(node.cast())) {
                None => bound = least?,
                nearest => return nearest,
            }
        }
    }

    /// Whether there are tens of thousands of nodes, which a cache is unlikely to hold.
    #[inline(always)]
    pub fn is_large(&self, _pinned: &Guard<B>) -> bool {
        // SAFETY: we are pinned.
        unsafe { self.root.load().block() }.is_some_and(|root| root.height() > 2)
    }

    /// The nodes that follow `key` in its leaf.
    ///
    /// # Safety
    ///
    /// This thread is pinned while they are used.
    #[inline(always)]
    pub unsafe fn following(&self, key: &K) -> impl Iterator<Item = NonNull<N>> {
        let before = |other: &K| other <= key;
        // SAFETY: the caller's promise.
        let items = unsafe {
            self.leaf(Expect::Anywhere, before).map_or(&[][..], |(leaf, _)| {
                let Entries { keys, items } = leaf.leaf_entries();
                &items[rank(keys, 0, Expect::Anywhere, before)..]
            })
        };
        items.iter().map(|node| node.cast())
    }

    /// The last leaf whose least key is `before` some place, and that key unless it is the first.
    #[inline(always)]
    unsafe fn leaf(
        &self,
        expect: Expect,
        before: impl Fn(&K) -> bool,
    ) -> Option<(Block<'_, K, B>, Option<&K>)> {
        // SAFETY: the caller is pinned (invariant 5), and only the root's slot can be empty.
        unsafe {
            let (mut block, mut least) = (self.root.load().block()?, None);
            while let Some(slots) = block.slots() {
                let keys = block.keys();
                let child = rank(keys, 1, expect, &before);
                least = crate::compat::select_unpredictable(child > 0, keys.get(child), least);
                block = slots[child].load().block().unwrap_unchecked();
                block.prefetch();
            }
            Some((block, least))
        }
    }

    /// Gives `key` the node that `choose` picks in view of its present one, in one step. Gives the
    /// node that it had and the one that it has now.
    ///
    /// # Safety
    ///
    /// An index [`suits`] `K`.
    pub unsafe fn update(
        &self,
        key: &K,
        choose: impl Fn(Option<NonNull<N>>) -> Option<NonNull<N>>,
        guard: &Guard<B>,
    ) -> [Option<NonNull<N>>; 2] {
        let mut retry = Retry::<B>::leaving(Leftover::Node);
        loop {
            retry.round();
            // SAFETY: the caller's promise. A copy that was not published is ours to free, and we
            // retire the leaf that we took out.
            unsafe {
                let Some((slot, leaf)) = self.leaf_to_write(key, &retry, guard) else { continue };
                let entries = leaf.map_or(Entries::NONE, |leaf| leaf.leaf_entries());
                let start = leaf
                    .map_or(0, |_| rank(entries.keys, 0, Expect::OftenLast, |other| other < key));
                let is_present = entries.keys.get(start) == Some(key);
                let old = is_present.then(|| entries.items[start].cast());
                let new = choose(old);
                if new == old {
                    return [old, new];
                }
                let item: Option<Item> = new.map(NonNull::cast);
                let items = item.as_slice();
                let entry = Entries { keys: &slice::from_ref(key)[..items.len()], items };
                let parts = entries.splice(start..start + usize::from(is_present), entry);
                let is_empty = parts.iter().all(|part| part.keys.is_empty());
                let copy = (!is_empty).then(|| Block::new(0, &parts));
                if retry.deciding(|| slot.swing(Seen::of(leaf), Seen::of(copy))) {
                    leaf.inspect(|leaf| leaf.retire(guard));
                    self.inspect();
                    return [old, new];
                }
                copy.inspect(|copy| copy.free());
            }
        }
    }

    /// The leaf for `key` and its slot, if the leaf may gain or lose an entry. Otherwise it tries to
    /// rebuild a block on the way, and the caller starts a round of `retry`.
    #[inline(always)]
    #[expect(clippy::type_complexity, reason = "an alias would say no more")]
    unsafe fn leaf_to_write<'g>(
        &'g self,
        key: &K,
        retry: &Retry<B>,
        guard: &'g Guard<B>,
    ) -> Option<(&'g Slot<K, B>, Option<Block<'g, K, B>>)> {
        // SAFETY: the caller's promise, invariant 5, and only the root's slot can be empty.
        unsafe {
            let mut slot = &self.root;
            let Some(mut block) = slot.load().block() else { return Some((slot, None)) };
            if block.is_full() {
                self.rebuild(slot, block, retry, guard);
                return None;
            }
            while let Some(slots) = block.slots() {
                let next = &slots[rank(block.keys(), 1, Expect::OftenLast, |least| least <= key)];
                let seen = next.load();
                let child = seen.block().unwrap_unchecked();
                if seen.is_marked() || child.is_at_a_limit() {
                    self.rebuild(slot, block, retry, guard);
                    return None;
                }
                (slot, block) = (next, child);
            }
            Some((slot, Some(block)))
        }
    }
}
