//! What freed blocks are overwritten with, so that a read of a plain field shows.
//!
//! Each word becomes the address of a run of zeros. No program computes that number, and one that
//! follows it finds null instead of crashing the process.

use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::AtomicU8;

#[repr(align(256))]
struct Zeros([AtomicU8; 8192]);

static ZEROS: Zeros = Zeros([const { AtomicU8::new(0) }; 8192]);

/// The word. It is aligned for most types, and its low byte is no small number.
#[inline]
pub fn word() -> usize {
    ZEROS.0[0xC0..].as_ptr().expose_provenance()
}

/// Whether `value` is the word, perhaps with marks in its low bits.
#[inline]
pub fn is_word(value: u64) -> bool {
    value & !7 == word() as u64
}

/// Overwrites `size` bytes at `start`, but for the addresses in `kept`.
///
/// # Safety
///
/// Those bytes may be written.
pub(super) unsafe fn overwrite(start: NonNull<u8>, size: usize, kept: &mut [Range<usize>]) {
    let (bytes, first) = (word().to_ne_bytes(), start.addr().get());
    kept.sort_unstable_by_key(|range| range.start);
    let mut next = first;
    for range in kept.iter().chain([&(first + size..first + size)]) {
        for address in next..range.start {
            // SAFETY: the address is in the block.
            unsafe { start.add(address - first).write(bytes[address % bytes.len()]) };
        }
        next = next.max(range.end);
    }
}
