//! Cheap random bits.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

/// A per-thread xorshift* generator. Its state has no destructor, so it outlives all that do.
#[inline]
pub(in crate::backend) fn random() -> u64 {
    thread_local!(static STATE: Cell<u64> = const { Cell::new(0) });
    let mut state = STATE.get();
    if state == 0 {
        state = RandomState::new().hash_one(0) | 1;
    }
    state ^= state >> 12;
    state ^= state << 25;
    state ^= state >> 27;
    STATE.set(state);
    state.wrapping_mul(0x2545_F491_4F6C_DD1D)
}
