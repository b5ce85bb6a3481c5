//! Numbers that are never handed out twice.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A positive number that no other call gives. Threads take them in blocks, so that most calls
/// touch no shared counter.
#[inline]
pub fn unique_id() -> u64 {
    const BLOCK: u64 = 1024;
    static NEXT_BLOCK: AtomicU64 = AtomicU64::new(0);
    thread_local!(static LAST: Cell<u64> = const { Cell::new(0) });
    if LAST.get().is_multiple_of(BLOCK) {
        LAST.set(NEXT_BLOCK.fetch_add(BLOCK, Relaxed));
    }
    LAST.set(LAST.get() + 1);
    LAST.get()
}
