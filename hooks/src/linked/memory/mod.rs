//! The guest's memory. It checks each access, and puts everything back when a run is over.

mod access;
mod heap;
mod leaks;
mod shadow;
pub mod space;
mod stacks;
mod undo;

use std::io;
use std::ops::Range;

pub use access::{Access, Misuse, StackId, Verb};
pub use heap::{Block, Purpose};
pub use stacks::Sharing;

use self::heap::Heap;
use self::shadow::{Shadow, WORD};
use self::space::Region;
use self::stacks::Stack;
use self::undo::UndoLog;

/// No program has memory below this.
const FIRST_PAGE: usize = 4096;

#[derive(Default)]
pub struct Memory {
    /// By thread. They outlast a run, which uses the first `threads` of them.
    heaps: Vec<Heap>,
    stacks: Vec<Stack>,
    threads: usize,
    pub sharing: Sharing,
    shadow: Shadow,
    undo_log: UndoLog,
}

/// Whom an access may matter to, from the least to the most.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    OwnStack,
    /// So far, only to its own thread.
    Unshared,
    Shared,
}

impl Memory {
    /// Gives the next thread a stack and a heap.
    pub fn add_thread(&mut self) -> io::Result<()> {
        let thread = self.threads;
        if thread == self.heaps.len() {
            space::map(thread)?;
            self.heaps.push(Heap::new(thread));
            self.stacks.push(Stack::new(thread));
        }
        self.stacks[thread].is_alive = true;
        self.threads += 1;
        Ok(())
    }

    pub fn end_thread(&mut self, thread: usize) {
        self.stacks[thread].is_alive = false;
    }

    /// Puts the statics back, once the run is over. Its blocks stay, for a report.
    pub fn undo(&mut self) {
        self.undo_log.undo();
    }

    /// # Safety
    ///
    /// No thread of the run will run again.
    pub unsafe fn reset(&mut self) {
        self.undo();
        self.shadow.clear();
        for thread in 0..std::mem::take(&mut self.threads) {
            // SAFETY: the caller's promise.
            unsafe { (self.heaps[thread].clear(), self.stacks[thread].clear()) };
        }
    }

    /// Notes that a thread uses its stack down to `address`. Gives the part of it that now needs
    /// no check, if that has changed.
    #[inline(always)]
    pub fn reach_stack(&mut self, thread: usize, address: usize) -> Option<Range<usize>> {
        self.stacks[thread].reach(address).then(|| self.private_stack(thread))
    }

    pub fn private_stack(&self, thread: usize) -> Range<usize> {
        self.stacks[thread].private(self.sharing)
    }

    pub fn allocate(
        &mut self,
        size: usize,
        align: usize,
        purpose: Purpose,
        access: Access,
    ) -> Option<usize> {
        self.heaps[usize::from(access.thread)].allocate(size, align, purpose, access)
    }

    /// What the host has allocated is left alone, since the next run finds it again.
    pub fn free(&mut self, address: usize, access: Access, view: &[u32]) -> Result<(), Misuse> {
        let size = match self.block_at(address) {
            None if address == 0 => return Ok(()),
            None if space::may_be_hosts_block(address) => return Ok(()),
            None => return Err(Misuse::Wild),
            Some(block) if block.start != address => return Err(Misuse::OutOfBounds(*block)),
            Some(block) => block.size,
        };
        self.access(address, size, access, view)?;
        if let Region::Heap(thread) = space::region(address) {
            self.heaps[thread].find(address).into_iter().for_each(|it| it.freed = Some(access));
        }
        Ok(())
    }

    /// Checks that the bytes are there to be used.
    #[inline(always)]
    pub fn check_bounds(
        &mut self,
        address: usize,
        size: usize,
        access: Access,
        view: &[u32],
    ) -> Result<Region, Misuse> {
        let region = space::region(address);
        match region {
            Region::Heap(thread) => {
                let block = self.heaps.get_mut(thread).and_then(|heap| heap.find(address));
                let block = block.ok_or(Misuse::Wild)?;
                if block.freed.is_some() {
                    return Err(Misuse::Freed(*block));
                } else if (address - block.start).saturating_add(size) > block.size {
                    return Err(Misuse::OutOfBounds(*block));
                } else if !block.allocated.precedes(access.thread, view) {
                    return Err(Misuse::Race(block.allocated));
                }
            }
            Region::Stack(thread) if thread == access.thread.into() && !access.verb.is_atomic() => {
            }
            Region::Stack(thread) if thread >= self.threads => return Err(Misuse::Wild),
            Region::Stack(thread) if !self.stacks[thread].is_alive => {
                return Err(Misuse::DeadStack(thread));
            }
            Region::Stack(thread) if !self.sharing.include(thread, address) => {
                return Err(Misuse::Unchecked);
            }
            Region::Outside if address < FIRST_PAGE => return Err(Misuse::Wild),
            _ => {}
        }
        Ok(region)
    }

    /// Checks and records an access. A write outside the guest's own memory may crash here.
    #[inline(always)]
    pub fn access(
        &mut self,
        address: usize,
        size: usize,
        access: Access,
        view: &[u32],
    ) -> Result<Reach, Misuse> {
        let region = self.check_bounds(address, size, access, view)?;
        let is_own_stack = region == Region::Stack(access.thread.into());
        let mut reach = if is_own_stack { Reach::OwnStack } else { Reach::Unshared };
        // All that the first thread does alone happens before every other thread.
        let is_alone = self.threads == 1;
        if is_alone && !access.verb.writes() {
            return Ok(reach);
        }
        let is_undone = region == Region::Outside && access.verb.writes();
        let creates = is_undone || !is_alone && access.verb != Verb::Free;
        let (mut start, end) = (address, address.saturating_add(size));
        while start < end {
            let next = end.min((start | (WORD - 1)).saturating_add(1));
            if let Some(index) = self.shadow.find(start, creates) {
                let bytes = shadow::bytes(start, next - start);
                if !is_alone {
                    self.shadow.record(index, bytes, access, view).map_err(Misuse::Race)?;
                }
                if access.verb == Verb::Write {
                    // The next atomic access makes a new location, from the bytes that it finds.
                    self.shadow.end_atomics(index, bytes);
                }
                let word = self.shadow.word(index);
                reach = if word.is_shared { Reach::Shared } else { reach };
                if is_undone && bytes & !word.saved != 0 {
                    // SAFETY: the guest is about to write there. If it may not, this crashes as
                    // that would, and the crash is reported.
                    unsafe { self.undo_log.save(start, bytes & !word.saved) };
                    word.saved |= bytes;
                }
            }
            start = next;
        }
        Ok(reach)
    }

    /// The atomic location at an aligned address. `make` gives a new one, unless there is one of
    /// this size that `is_current`.
    #[inline(always)]
    pub fn atomic(
        &mut self,
        address: usize,
        size: usize,
        is_current: impl FnOnce(u32) -> bool,
        make: impl FnOnce() -> u32,
    ) -> u32 {
        let word = self.shadow.find(address, true).expect("it is created");
        let bytes = shadow::bytes(address, size);
        match self.shadow.atomic(word, bytes) {
            Some(location) if is_current(location) => location,
            _ => {
                let location = make();
                self.shadow.add_atomic(word, bytes, location);
                location
            }
        }
    }
}
