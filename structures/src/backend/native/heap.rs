//! Blocks straight from the global allocator. Without `std` there is no pool in front of it.

use alloc::alloc::{Layout, alloc, alloc_zeroed, dealloc, handle_alloc_error};
use core::ptr::NonNull;

#[inline]
pub(super) fn allocate(layout: Layout) -> NonNull<u8> {
    allocate_with(alloc, layout)
}

pub(super) fn allocate_zeroed(layout: Layout) -> NonNull<u8> {
    allocate_with(alloc_zeroed, layout)
}

#[inline(always)]
fn allocate_with(allocator: unsafe fn(Layout) -> *mut u8, layout: Layout) -> NonNull<u8> {
    assert!(layout.size() != 0, "a block cannot be empty");
    // SAFETY: the size is not zero.
    NonNull::new(unsafe { allocator(layout) }).unwrap_or_else(|| handle_alloc_error(layout))
}

/// # Safety
///
/// The caller owns the block, which came from this module with this layout.
#[inline(always)]
pub(super) unsafe fn free(block: NonNull<u8>, layout: Layout) {
    // SAFETY: the caller's promise.
    unsafe { dealloc(block.as_ptr(), layout) }
}
