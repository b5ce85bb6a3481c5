//! Reuses small blocks instead of returning them to the allocator.
//!
//! A thread keeps up to two chains of free blocks for each size. Full chains pass through a
//! bounded depot, so blocks that consumers free get back to producers. Every block is an
//! allocation of its own, so whatever does not fit is simply freed. The depot is only ever
//! `try_lock`ed: nobody waits for it.
//!
//! New blocks are taken from the allocator in runs of one size, which then lie together. A large
//! skiplist's tall nodes, which every search visits, so share a few pages.
//!
//! The allocator may itself use the pool, so a shelf is in order whenever it is called.
//!
//! `--cfg ghostlin_no_pool` turns this off, so that a sanitizer sees every free.

use std::alloc::Layout;
use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::heap;
use crate::backend::scaled;

const GRAIN: usize = 8;
const CLASSES: usize = 32;
const CHAIN_LENGTH: usize = scaled(256, 2);
const DEPOT_CHAINS: usize = scaled(16, 1);
const LONGEST_RUN: usize = 128;

/// A free block: its first word links to the next one.
type Link = Option<NonNull<Free>>;
struct Free(Link);

/// One of the pooled sizes.
#[derive(Clone, Copy)]
struct Class(usize);

impl Class {
    #[inline(always)]
    fn of(layout: Layout) -> Option<Self> {
        let index = layout.size().wrapping_sub(1) / GRAIN;
        let pooled = index < CLASSES && layout.align() <= GRAIN && !cfg!(ghostlin_no_pool);
        pooled.then_some(Self(index))
    }

    #[inline(always)]
    fn layout(self) -> Layout {
        Layout::from_size_align((self.0 + 1) * GRAIN, GRAIN).expect("classes are small")
    }

    /// # Safety
    ///
    /// The caller owns the chain, and its blocks are of this class.
    unsafe fn release(self, mut chain: Link) {
        while let Some(block) = chain {
            // SAFETY: the caller's promise.
            unsafe {
                chain = block.as_ref().0;
                heap::free(block.cast(), self.layout());
            }
        }
    }
}

/// A thread's free blocks of one class.
struct Shelf {
    open: Cell<Link>,
    open_length: Cell<usize>,
    full: Cell<Link>,
    /// How many blocks it has taken from the allocator.
    fresh: Cell<usize>,
}

struct Shelves([Shelf; CLASSES]);

impl Drop for Shelves {
    fn drop(&mut self) {
        for (index, shelf) in self.0.iter().enumerate() {
            for chain in [shelf.open.take(), shelf.full.take()] {
                // SAFETY: a shelf owns its chains.
                unsafe { Class(index).release(chain) };
            }
        }
    }
}

thread_local! {
    static SHELVES: Shelves = const {
        Shelves([const {
            Shelf { open: Cell::new(None), open_length: Cell::new(0), full: Cell::new(None), fresh: Cell::new(0) }
        }; CLASSES])
    };
}

struct FullChain(NonNull<Free>);

// SAFETY: a chain is owned, untyped memory.
unsafe impl Send for FullChain {}

struct Depot {
    /// A hint that spares a growing structure the lock.
    stocked: AtomicBool,
    chains: Mutex<Vec<FullChain>>,
}

static DEPOTS: [Depot; CLASSES] =
    [const { Depot { stocked: AtomicBool::new(false), chains: Mutex::new(Vec::new()) } }; CLASSES];

impl Depot {
    fn take(&self) -> Link {
        if !self.stocked.load(Relaxed) {
            return None;
        }
        let mut chains = self.chains.try_lock().ok()?;
        let chain = chains.pop();
        self.stocked.store(!chains.is_empty(), Relaxed);
        chain.map(|chain| chain.0)
    }

    /// Gives the chain back if there is no room for it.
    fn put(&self, chain: NonNull<Free>) -> Link {
        match self.chains.try_lock() {
            Ok(mut chains) if chains.len() < DEPOT_CHAINS => {
                chains.push(FullChain(chain));
                self.stocked.store(true, Relaxed);
                None
            }
            _ => Some(chain),
        }
    }
}

impl Shelf {
    #[inline(always)]
    fn take(&self, class: Class) -> NonNull<Free> {
        let Some(block) = self.open.get() else { return self.restock(class) };
        // SAFETY: the shelf owns the block, and `put` wrote its link.
        self.open.set(unsafe { block.as_ref().0 });
        self.open_length.set(self.open_length.get() - 1);
        block
    }

    /// Gives the first block of a new chain, and opens the rest.
    fn restock(&self, class: Class) -> NonNull<Free> {
        let full = self.full.take().or_else(|| DEPOTS[class.0].take());
        let (first, length) = full.map_or_else(|| self.fresh_run(class), |it| (it, CHAIN_LENGTH));
        self.open_length.set(length - 1);
        // SAFETY: the chain is ours, and so is whatever the allocator has shelved meanwhile.
        unsafe { class.release(self.open.replace(first.as_ref().0)) };
        first
    }

    /// Runs grow with demand, so that a small structure leaves few blocks unused.
    fn fresh_run(&self, class: Class) -> (NonNull<Free>, usize) {
        let length = (self.fresh.get() / 16).clamp(1, LONGEST_RUN);
        self.fresh.set(self.fresh.get().saturating_add(length));
        let first = heap::allocate(class.layout()).cast::<Free>();
        // SAFETY: the blocks are ours, and every class has room for a link.
        unsafe {
            let last = (1..length).fold(first, |last, _| {
                let next = heap::allocate(class.layout()).cast();
                last.write(Free(Some(next)));
                next
            });
            last.write(Free(None));
        }
        (first, length)
    }

    /// # Safety
    ///
    /// The caller owns the block, which is of this shelf's class.
    #[inline(always)]
    unsafe fn put(&self, block: NonNull<Free>, class: Class) {
        if self.open_length.get() == CHAIN_LENGTH {
            // SAFETY: the caller's promise.
            return unsafe { self.start_chain(block, class) };
        }
        // SAFETY: the caller's promise; every class has room for a link.
        unsafe { block.write(Free(self.open.get())) };
        self.open.set(Some(block));
        self.open_length.set(self.open_length.get() + 1);
    }

    /// [`Self::put`], when the open chain is full.
    #[cold]
    unsafe fn start_chain(&self, block: NonNull<Free>, class: Class) {
        // SAFETY: as in `put`.
        unsafe { block.write(Free(None)) };
        self.open_length.set(1);
        if let Some(surplus) = self.full.replace(self.open.replace(Some(block))) {
            // SAFETY: the chain has left the shelf, and the depot did not take it.
            unsafe { class.release(DEPOTS[class.0].put(surplus)) };
        }
    }
}

#[inline(always)]
pub(super) fn allocate(layout: Layout) -> NonNull<u8> {
    let Some(class) = Class::of(layout) else {
        return heap::allocate(layout);
    };
    match SHELVES.try_with(|shelves| shelves.0[class.0].take(class)) {
        Ok(block) => block.cast(),
        Err(_) => heap::allocate(class.layout()),
    }
}

/// A large block is left to the allocator, which can supply pages that nobody has touched.
pub(super) fn allocate_zeroed(layout: Layout) -> NonNull<u8> {
    if Class::of(layout).is_none() {
        return heap::allocate_zeroed(layout);
    }
    let block = allocate(layout);
    // SAFETY: the block is ours, and has at least this size.
    unsafe { block.write_bytes(0, layout.size()) };
    block
}

/// # Safety
///
/// The caller owns the block, which came from [`allocate`] with this layout.
#[inline(always)]
pub(super) unsafe fn free(block: NonNull<u8>, layout: Layout) {
    let Some(class) = Class::of(layout) else {
        // SAFETY: an unpooled block has the layout that was asked for.
        return unsafe { heap::free(block, layout) };
    };
    // SAFETY: the caller's promise, and the same layout gives the same class.
    let shelved =
        SHELVES.try_with(|shelves| unsafe { shelves.0[class.0].put(block.cast(), class) });
    if shelved.is_err() {
        // SAFETY: this thread is exiting and did not take the block, which has its class's layout.
        unsafe { heap::free(block, class.layout()) };
    }
}
