//! Follows nodes from allocation to reclamation, to find use after free, use after retirement
//! and leaks.
//!
//! Memory stays mapped until the execution ends, so a fault is reported before it can do harm.
//! The plain fields of a freed block are overwritten.
//! A pin has no fence: that would hide missing orderings.

use std::alloc::Layout;
use std::ptr::NonNull;

use smallvec::SmallVec;

use super::poison;
use super::races::{MemoryAccess, Shadows};
use crate::fault::{Fault, FaultKind};
use crate::model::{Clock, Join, Memory};

/// Drops a retired block's contents, just before the block is freed.
pub type Finalizer = unsafe fn(NonNull<u8>);

/// Where blocks come from, and how they go back.
#[derive(Clone, Copy, Debug)]
pub struct Allocator {
    /// Takes a layout and the name of the type.
    pub allocate: fn(Layout, &'static str) -> NonNull<u8>,
    /// Takes a block back.
    pub free: unsafe fn(NonNull<u8>, Layout),
    /// The size of an atomic. A freed block keeps those bytes, so that an access to them is still
    /// reported as such.
    pub atomic_size: usize,
    /// The same for what tracks a cell.
    pub tracker_size: usize,
}

#[derive(Clone, Copy, Debug)]
enum Life {
    Live,
    Retired {
        by: MemoryAccess,
        view: Clock,
        finalizer: Option<Finalizer>,
    },
    /// Its grace period is over, and its contents may be dropped.
    Reclaimed,
    Freed(MemoryAccess),
}

#[derive(Debug)]
struct Block {
    start: NonNull<u8>,
    layout: Layout,
    type_name: &'static str,
    from: Allocator,
    life: Life,
}

impl Block {
    fn contains(&self, address: usize) -> bool {
        address.wrapping_sub(self.start.addr().get()) < self.layout.size()
    }
}

/// A retired block that its new owner must finalize.
pub(crate) struct Reclaimed {
    pub start: NonNull<u8>,
    pub finalizer: Option<Finalizer>,
}

#[derive(Debug, Default)]
pub(crate) struct Heap {
    blocks: Vec<Block>,
    /// Whether any block has been retired or freed.
    has_garbage: bool,
    /// Everything before an unpin. It happens before the reuse of a block.
    pub unpinned: Clock,
    /// The retirements of reused blocks. They happen before every later pin.
    pub reused: Clock,
}

impl Heap {
    /// Frees every block. Only for an execution that has ended.
    pub fn release(&mut self) {
        for block in self.blocks.drain(..) {
            // SAFETY: `allocate` made the block, which is retired or freed, and no thread is left.
            unsafe { (block.from.free)(block.start, block.layout) };
        }
    }

    /// Forgets every block, because halted threads may still point into them.
    pub fn clear(&mut self) {
        self.blocks.clear();
        (self.has_garbage, self.unpinned, self.reused) = Default::default();
    }

    pub fn allocate(
        &mut self,
        from: Allocator,
        layout: Layout,
        type_name: &'static str,
    ) -> NonNull<u8> {
        let start = (from.allocate)(layout, type_name);
        self.blocks.push(Block { start, layout, type_name, from, life: Life::Live });
        start
    }

    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    pub fn contains(&self, address: usize) -> bool {
        self.find(address).is_some()
    }

    /// The number of the block around `address`.
    pub fn find(&self, address: usize) -> Option<usize> {
        self.blocks.iter().position(|block| block.contains(address))
    }

    /// Names an address inside a block, as `Node#2+8`.
    pub fn name(&self, address: usize) -> Option<String> {
        let index = self.find(address)?;
        let block = &self.blocks[index];
        let path = block.type_name.split('<').next().unwrap_or_default();
        let name = path.rsplit("::").next().unwrap_or_default();
        let number =
            self.blocks[..=index].iter().filter(|b| b.type_name == block.type_name).count();
        Some(match address - block.start.addr().get() {
            0 => format!("{name}#{number}"),
            offset => format!("{name}#{number}+{offset}"),
        })
    }

    fn block_name(&self, block: &Block) -> String {
        self.name(block.start.addr().get()).unwrap_or_default()
    }

    /// Without any, no access needs a [`check`](Self::check).
    #[inline]
    pub fn has_garbage(&self) -> bool {
        self.has_garbage
    }

    /// Whether it is too late to reach a block, with or without a pin that has been held all along.
    pub fn is_gone(&self, block: usize, is_pinned: bool) -> bool {
        self.blocks.get(block).is_some_and(|block| match block.life {
            Life::Live => false,
            Life::Retired { .. } => !is_pinned,
            Life::Reclaimed | Life::Freed(_) => true,
        })
    }

    /// Checks an access to `address` by a thread whose outermost pin, if any, had the view `pin`.
    pub fn check(
        &self,
        address: usize,
        access: MemoryAccess,
        pin: Option<&Clock>,
    ) -> Result<(), Fault> {
        let Some(block) = self.blocks.iter().find(|block| block.contains(address)) else {
            return Ok(());
        };
        let (kind, by, how) = match (block.life, pin) {
            (Life::Freed(by), _) => (FaultKind::UseAfterFree, by, "after"),
            (Life::Retired { by, .. }, None) => {
                (FaultKind::UseAfterRetirement, by, "without a pin, after")
            }
            (Life::Retired { by, .. }, Some(pin)) if pin.covers(by.at) => {
                (FaultKind::UseAfterRetirement, by, "under a pin taken after")
            }
            _ => return Ok(()),
        };
        let name = self.block_name(block);
        let reason = format!("{} reaches {name} {how} {}", access.describe(), by.describe());
        Err(access.clashes_with(&by, kind, reason))
    }

    pub fn free(
        &mut self,
        start: NonNull<u8>,
        by: MemoryAccess,
        view: &Clock,
        shadows: &Shadows,
        memory: &Memory,
    ) -> Result<(), Fault> {
        let index = self.give_up(start, by, Life::Freed(by))?;
        let (block, mut kept) = (&self.blocks[index], SmallVec::<[_; 8]>::new());
        for (index, shadow) in shadows.iter().enumerate().filter(|it| block.contains(it.1.address))
        {
            if !shadow.is_covered_by(view) {
                return Err(shadows.fault(index, by, view));
            }
            // Locations are made in the order of their shadows.
            let is_atomic = memory.locations.binary_search_by_key(&index, |it| it.shadow).is_ok();
            let size = if is_atomic { block.from.atomic_size } else { block.from.tracker_size };
            kept.push(shadow.address..shadow.address + size);
        }
        // SAFETY: the block is this heap's until the execution ends, and its owner is done with it.
        unsafe { poison::overwrite(start, block.layout.size(), &mut kept) };
        Ok(())
    }

    pub fn retire(
        &mut self,
        Reclaimed { start, finalizer }: Reclaimed,
        by: MemoryAccess,
        view: &Clock,
        shadows: &Shadows,
    ) -> Result<(), Fault> {
        let index = self.give_up(start, by, Life::Retired { by, view: *view, finalizer })?;
        let block = &self.blocks[index];
        let mut inside = shadows.iter().enumerate().filter(|it| block.contains(it.1.address));
        inside.find_map(|(index, _)| shadows.unprotected(index, view)).map_or(Ok(()), |access| {
            let (described, name) = (access.describe(), self.block_name(block));
            let reason = format!(
                "{described} reaches {name} without a pin, and races with {}",
                by.describe()
            );
            Err(by.clashes_with(&access, FaultKind::UseAfterRetirement, reason))
        })
    }

    fn give_up(
        &mut self,
        start: NonNull<u8>,
        by: MemoryAccess,
        life: Life,
    ) -> Result<usize, Fault> {
        self.has_garbage = true;
        let index = self.blocks.iter().position(|block| block.start == start);
        let problem = match index.map(|index| (index, self.blocks[index].life)) {
            Some((index, Life::Live)) => {
                self.blocks[index].life = life;
                return Ok(index);
            }
            Some((index, _)) => {
                format!("gives up {} a second time", self.block_name(&self.blocks[index]))
            }
            None => "gives up memory that this execution did not allocate".to_owned(),
        };
        Err(Fault::new(FaultKind::UseAfterFree, format!("{} {problem}", by.describe())))
    }

    /// Takes a retired block that none of `pins` holds back, to be allocated again.
    pub fn reuse(&mut self, layout: Layout, pins: &[Clock]) -> Option<Reclaimed> {
        self.blocks.iter_mut().find_map(|block| match block.life {
            Life::Retired { by, view, finalizer }
                if block.layout == layout && pins.iter().all(|pin| pin.covers(by.at)) =>
            {
                self.reused.join(&view);
                block.life = Life::Live;
                Some(Reclaimed { start: block.start, finalizer })
            }
            _ => None,
        })
    }

    /// Takes any retired block, once every thread has finished.
    pub fn reclaim(&mut self) -> Option<Reclaimed> {
        self.blocks.iter_mut().find_map(|block| {
            let Life::Retired { finalizer, .. } = block.life else { return None };
            block.life = Life::Reclaimed;
            Some(Reclaimed { start: block.start, finalizer })
        })
    }

    pub fn check_leaks(&self) -> Result<(), Fault> {
        self.blocks.iter().find(|block| matches!(block.life, Life::Live)).map_or(Ok(()), |block| {
            let reason = format!("{} is never freed or retired", self.block_name(block));
            Err(Fault::new(FaultKind::Leak, reason))
        })
    }
}
