//! One thread's allocations. No address is used twice in a run, so every stale pointer is noticed.

use super::access::Access;
use super::space;

/// The room between two blocks, in which an overrun is noticed.
const GAP: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Allocation,
    ThreadLocal,
}

#[derive(Clone, Copy)]
pub struct Block {
    pub start: usize,
    pub size: usize,
    pub purpose: Purpose,
    pub allocated: Access,
    pub freed: Option<Access>,
}

pub struct Heap {
    thread: usize,
    /// By address.
    pub blocks: Vec<Block>,
    /// The block that was found last.
    recent: usize,
}

impl Heap {
    pub fn new(thread: usize) -> Self {
        Self { thread, blocks: Vec::new(), recent: 0 }
    }

    fn end(&self) -> usize {
        self.blocks.last().map_or(space::heap(self.thread).start, |last| last.start + last.size)
    }

    /// A zeroed block, if there is room.
    pub fn allocate(
        &mut self,
        size: usize,
        align: usize,
        purpose: Purpose,
        allocated: Access,
    ) -> Option<usize> {
        let start = (self.end() + GAP).checked_next_multiple_of(align.max(GAP))?;
        start.checked_add(size).filter(|&end| end <= space::heap(self.thread).end)?;
        self.blocks.push(Block { start, size, purpose, allocated, freed: None });
        Some(start)
    }

    /// The index of the last block that starts at or before `address`.
    pub fn position(&self, address: usize) -> Option<usize> {
        self.blocks.partition_point(|block| block.start <= address).checked_sub(1)
    }

    /// The last block that starts at or before `address`.
    #[inline(always)]
    pub fn find(&mut self, address: usize) -> Option<&mut Block> {
        let holds = |block: &Block| address.wrapping_sub(block.start) < block.size;
        if !self.blocks.get(self.recent).is_some_and(holds) {
            self.recent = self.position(address)?;
        }
        self.blocks.get_mut(self.recent)
    }

    /// # Safety
    ///
    /// The run that made the blocks is over.
    pub unsafe fn clear(&mut self) {
        // SAFETY: the caller's promise.
        unsafe { space::clear(space::heap(self.thread).start..self.end()) };
        self.blocks.clear();
    }
}
