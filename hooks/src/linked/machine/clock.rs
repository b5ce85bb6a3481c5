//! The one clock of a run. It is virtual, so a sleep of an hour costs nothing.

use crate::linked::global::Global;

/// Nanoseconds since the run began.
static NOW: Global<u64> = Global::new();

pub fn now() -> u64 {
    NOW.with(|now| *now)
}

pub fn advance_to(time: u64) {
    NOW.with(|now| *now = time.max(*now));
}

pub fn reset() {
    NOW.with(|now| *now = 0);
}
