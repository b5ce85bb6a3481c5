//! Where each guest thread has its stack and its heap.
//!
//! The addresses depend only on the thread's number, so they are the same in every run and in
//! every process, and a table that hashes them behaves alike.

use std::io;
use std::ops::Range;

/// The most threads in a run, the first included.
pub const MAX_THREADS: usize = 4096;

const START: usize = 1 << 44;
const SLOT: usize = 1 << 33;
const STACK: usize = 1 << 28;
const GUARD: usize = 1 << 16;

/// What an address belongs to.
#[derive(Clone, Copy, PartialEq)]
pub enum Region {
    Stack(usize),
    Heap(usize),
    /// Statics, and what the host has allocated.
    Outside,
}

#[inline(always)]
pub fn region(address: usize) -> Region {
    let offset = address.wrapping_sub(START);
    match offset / SLOT {
        MAX_THREADS.. => Region::Outside,
        thread if offset % SLOT < STACK => Region::Stack(thread),
        thread => Region::Heap(thread),
    }
}

/// Whether it is outside both the guest's memory and the binary, which holds the statics.
pub fn may_be_hosts_block(address: usize) -> bool {
    unsafe extern "C" {
        /// The linker puts it after the binary's last byte. The host's heap lies above.
        static _end: u8;
    }
    region(address) == Region::Outside && address >= &raw const _end as usize
}

pub fn stack(thread: usize) -> Range<usize> {
    let slot = START + thread * SLOT;
    slot + GUARD..slot + STACK
}

pub fn heap(thread: usize) -> Range<usize> {
    let slot = START + thread * SLOT;
    slot + STACK..slot + SLOT
}

/// Reserves a thread's addresses. They cost nothing until they are used.
pub fn map(thread: usize) -> io::Result<()> {
    let start = stack(thread).start;
    let flags =
        libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | libc::MAP_FIXED_NOREPLACE;
    let (length, protection) = (heap(thread).end - start, libc::PROT_READ | libc::PROT_WRITE);
    // SAFETY: the flags forbid replacing a mapping.
    let mapped = unsafe { libc::mmap(start as *mut _, length, protection, flags, -1, 0) };
    if mapped as usize == start { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// # Safety
///
/// The range lies in a mapped stack or heap that no guest is using, and so does the rest of its
/// first and last page.
pub unsafe fn clear(range: Range<usize>) {
    const PAGE: usize = 4096;
    // SAFETY: the caller's promise. Anonymous pages that are given back read as zeros.
    unsafe {
        if range.len() < 1 << 20 {
            (range.start as *mut u8).write_bytes(0, range.len());
        } else {
            let start = range.start / PAGE * PAGE;
            libc::madvise(start as *mut _, range.end - start, libc::MADV_DONTNEED);
        }
    }
}
