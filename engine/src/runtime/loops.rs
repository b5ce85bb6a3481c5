//! Spin hints, and the marks of loops that retry and loops that wait.

use crate::gate;
use crate::search::{self, Guarantee, RoundStart};
use crate::site::Source;

/// Starts a round of a loop that cannot end until another thread writes.
pub fn start_waiting() -> RoundStart {
    search::start_waiting()
}

/// Ends a round of a waiting loop. If the loop is marked, `start` is where the round began.
pub fn spin(start: Option<RoundStart>, source: Source) {
    gate::enter(|top| search::spin(top, start, source));
}

/// Starts a round of a loop that retries. `failed` is where the one before it began, if any did.
pub fn start_round(failed: Option<RoundStart>, guarantee: Guarantee, source: Source) -> RoundStart {
    search::start_round(failed, guarantee, source)
}

/// Says that if this thread's next compare-and-swap fails, so does the round that began at
/// `start`, with no further step on shared memory. `None` takes that back.
pub fn decide_round(round: Option<(&RoundStart, Guarantee)>) {
    search::decide_round(round);
}
