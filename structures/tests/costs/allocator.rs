//! An allocator that counts each thread's bytes, and can call back into the collections.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// What this thread has allocated, less what it has freed.
    pub static HELD: Cell<isize> = const { Cell::new(0) };
    /// Runs in each call of the allocator but its own. A panic there aborts.
    pub static CALLBACK: Cell<Option<extern "C" fn()>> = const { Cell::new(None) };
}

struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

fn note(bytes: isize) {
    HELD.set(HELD.get() + bytes);
    if let Some(callback) = CALLBACK.take() {
        callback();
        CALLBACK.set(Some(callback));
    }
}

// SAFETY: it is the system allocator, and nothing unwinds out of it.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note(layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        note(-(layout.size() as isize));
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}
