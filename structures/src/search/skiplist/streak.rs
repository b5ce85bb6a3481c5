//! Noticing that a thread inserts its keys in order. It changes speed, and never a result.

use std::cell::Cell;

/// So many steps in one direction are hardly chance.
const STREAK: i8 = 6;

/// Notes an insertion, and says whether this thread's last few have all ascended or all descended.
#[inline]
pub(super) fn continues(key: u64) -> bool {
    thread_local!(static LAST: Cell<(u64, i8)> = const { Cell::new((0, 0)) });
    let (last, steps) = LAST.get();
    let steps = if key > last { steps.max(0) + 1 } else { steps.min(0) - 1 }.clamp(-STREAK, STREAK);
    LAST.set((key, steps));
    steps.abs() == STREAK
}

#[test]
fn a_turn_ends_a_streak() {
    let keys = (1..=200).chain((0..200).rev()).chain([7, 3, 9]);
    let outside: Vec<_> = keys.filter(|&key| !continues(key)).collect();
    assert_eq!(outside, [1, 2, 3, 4, 5, 199, 198, 197, 196, 195, 7, 3, 9]);
}
