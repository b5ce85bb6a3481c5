//! Finds blocks that are neither freed nor reachable when a run has ended.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::Memory;
use super::heap::{Block, Purpose};
use super::shadow::WORD;
use super::space::{self, Region};

/// A pointer may carry a tag in the bits above these.
const ADDRESS_BITS: usize = (1 << 47) - 1;

/// # Safety
///
/// The range is mapped and aligned.
unsafe fn words(range: Range<usize>) -> impl Iterator<Item = usize> {
    // SAFETY: the caller's promise.
    range.step_by(WORD).map(|word| unsafe { (word as *const usize).read_volatile() })
}

impl Memory {
    /// The blocks that no word leads to from a static, or from a thread that still waits, whose
    /// stack is in use from the given address up. Any word that looks like a pointer counts.
    pub fn leaks(&self, waiting: impl Iterator<Item = (usize, usize)>) -> Vec<Block> {
        let blocks = self.heaps[..self.threads].iter().flat_map(|heap| &heap.blocks);
        let live = blocks.filter(|block| block.freed.is_none());
        if live.clone().next().is_none() {
            return Vec::new();
        }
        let mut work: Vec<usize> = self.undo_log.values().collect();
        let locals = live.clone().filter(|block| block.purpose == Purpose::ThreadLocal);
        work.extend(locals.map(|block| block.start));
        for (thread, start) in waiting {
            // SAFETY: it is a part of that thread's stack.
            work.extend(unsafe { words(start..space::stack(thread).end) });
        }
        let mut reached = FxHashSet::default();
        while let Some(word) = work.pop() {
            let block = self.block_at(word & ADDRESS_BITS).filter(|block| block.freed.is_none());
            if let Some(block) = block.filter(|block| reached.insert(block.start)) {
                // SAFETY: it is a block of a mapped heap.
                let inside = unsafe { words(block.start..block.start + block.size) };
                work.extend(
                    inside.filter(|word| space::region(word & ADDRESS_BITS) != Region::Outside),
                );
            }
        }
        live.filter(|block| !reached.contains(&block.start)).copied().collect()
    }

    /// The block that `address` points into, or just past.
    pub fn block_at(&self, address: usize) -> Option<&Block> {
        let Region::Heap(thread) = space::region(address) else { return None };
        let heap = self.heaps.get(thread)?;
        Some(&heap.blocks[heap.position(address)?]).filter(|it| address <= it.start + it.size)
    }
}
