//! The allocator under the pool, and a record of who may touch each block.
//!
//! Nothing goes back to the system before the execution ends, so a planted fault is reported where
//! it would otherwise corrupt the test.

pub use std::alloc::{Layout, handle_alloc_error};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ptr::NonNull;

use loom::cell::UnsafeCell;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Pool,
    Structure,
    System,
}

struct Block {
    start: *mut u8,
    layout: Layout,
    owner: Owner,
    /// A change of owner writes it, and every use reads it.
    cell: UnsafeCell<()>,
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: `record` was given this block, and the execution is over.
        unsafe { std::alloc::dealloc(self.start, self.layout) }
    }
}

per_execution! { static BLOCKS: RefCell<BTreeMap<usize, Block>> = RefCell::default(); }

pub fn create_statics() {
    BLOCKS.create();
}

fn record(start: *mut u8, layout: Layout) -> *mut u8 {
    let block = Block { start, layout, owner: Owner::Pool, cell: UnsafeCell::new(()) };
    BLOCKS.borrow_mut().insert(start.addr(), block);
    start
}

pub unsafe fn alloc(layout: Layout) -> *mut u8 {
    // SAFETY: the caller's promise.
    record(unsafe { std::alloc::alloc(layout) }, layout)
}

pub unsafe fn alloc_zeroed(layout: Layout) -> *mut u8 {
    // SAFETY: the caller's promise.
    record(unsafe { std::alloc::alloc_zeroed(layout) }, layout)
}

pub unsafe fn dealloc(block: *mut u8, layout: Layout) {
    assert_eq!(BLOCKS.borrow()[&block.addr()].layout, layout, "a block is freed as another size");
    pass(NonNull::new(block).unwrap(), Owner::Pool, Owner::System);
}

#[track_caller]
pub fn pass(block: NonNull<u8>, from: Owner, to: Owner) {
    let mut blocks = BLOCKS.borrow_mut();
    let block = blocks.get_mut(&block.addr().get()).expect("the block is the pool's");
    assert_eq!(block.owner, from, "a block has two owners");
    block.cell.with_mut(|_| block.owner = to);
}

/// Notes a use of whatever block holds this place, if any does.
#[track_caller]
pub fn touch<T>(place: &T) {
    let address = std::ptr::from_ref(place).addr();
    if let Some((start, block)) = BLOCKS.borrow().range(..=address).next_back()
        && address < start + block.layout.size()
    {
        assert_eq!(block.owner, Owner::Structure, "a block is used after it was freed");
        block.cell.with(|_| ());
    }
}

pub fn count(owner: Owner) -> usize {
    BLOCKS.borrow().values().filter(|block| block.owner == owner).count()
}
