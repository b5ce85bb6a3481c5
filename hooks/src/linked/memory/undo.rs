//! What the guest has overwritten outside its own stacks and heaps, which is mostly its statics.
//!
//! Only the bytes that it wrote are put back, so the host's statics need no care.

use super::shadow::{Bytes, WORD};

#[derive(Default)]
pub struct UndoLog(Vec<(usize, Bytes, [u8; WORD])>);

impl UndoLog {
    /// # Safety
    ///
    /// The word that holds `address` can be read, and these bytes of it stay writable.
    #[inline(always)]
    pub unsafe fn save(&mut self, address: usize, bytes: Bytes) {
        let word = address / WORD * WORD;
        // SAFETY: the caller's promise.
        let old = unsafe { (word as *const [u8; WORD]).read_volatile() };
        self.0.push((word, bytes, old));
    }

    /// What the words that were written hold now.
    pub fn values(&self) -> impl Iterator<Item = usize> {
        // SAFETY: `save` has read each of them.
        self.0.iter().map(|&(word, ..)| unsafe { (word as *const usize).read_volatile() })
    }

    pub fn undo(&mut self) {
        for (word, bytes, old) in self.0.drain(..) {
            for index in (0..WORD).filter(|index| bytes >> index & 1 == 1) {
                let byte = (word + index) as *mut u8;
                // SAFETY: the byte can be read. If the guest's write crashed, it is unchanged.
                unsafe {
                    if byte.read_volatile() != old[index] {
                        byte.write_volatile(old[index]);
                    }
                }
            }
        }
    }
}
