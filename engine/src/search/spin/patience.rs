//! For how long a loop may spin alone before it is taken never to end.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::host::lock;
use crate::model::{MAX_TIME, Time};
use crate::settings::Settings;
use crate::site::Source;

/// How long a loop gets to end by the real clock. A program whose time is virtual cannot read that.
fn clock(settings: &Settings) -> Duration {
    if settings.orders_time { Duration::ZERO } else { Duration::from_millis(1_100) }
}

/// How many times `spin_limit` a loop gets to end by a count, if its rounds cost nothing.
const LONG_COUNT: u32 = 1_024;

/// Tells loops apart across searches: by the hint, the round's first access and the stack's depth,
/// since many may share the helper that has the hint.
pub(super) type LoopKey = (Source, Option<Source>, usize);

/// By loop: how often in a row it has been given time in vain. Each halves the time, so
/// that a harness whose calls rightly wait for ever does not sleep in every execution.
static WAITED_IN_VAIN: Mutex<BTreeMap<LoopKey, u32>> = Mutex::new(BTreeMap::new());

#[derive(Clone, Copy)]
pub(super) struct Patience {
    rounds: u32,
    /// If it also waits for long counts and for the clock: until when.
    deadline: Option<Instant>,
    /// The loop, if it is not known to end.
    key: Option<LoopKey>,
}

impl Patience {
    pub fn rounds(rounds: u32) -> Self {
        Self { rounds, deadline: None, key: None }
    }

    /// For a loop that is known to end.
    pub fn full(settings: &Settings) -> Self {
        let rounds = settings.loops.spin_limit;
        Self { rounds, deadline: Some(Instant::now() + 2 * clock(settings)), key: None }
    }

    /// For a loop that may end after a long count, or by the clock.
    pub fn long(settings: &Settings, key: LoopKey) -> Self {
        let rounds = settings.loops.spin_limit;
        let halvings = lock(&WAITED_IN_VAIN).get(&key).map_or(0, |&count| count.min(31));
        Self {
            rounds,
            deadline: Some(Instant::now() + clock(settings) / (1 << halvings)),
            key: Some(key),
        }
    }

    /// Whether the loop gets another round. The last `is_free` if it did not move its thread's clock,
    /// which is at `time`. A loop that `repeats` its state is not counting, as far as can be seen.
    pub fn lasts(self, rounds: u32, is_free: bool, repeats: bool, time: Time) -> bool {
        if time > MAX_TIME / 8 * 7 || rounds < self.rounds {
            return time <= MAX_TIME / 8 * 7;
        }
        let Some(deadline) = self.deadline else { return false };
        let can_count = match is_free {
            true => rounds < self.rounds.saturating_mul(LONG_COUNT),
            false => time < MAX_TIME / 4 * 3,
        };
        if can_count && !repeats {
            return true;
        }
        let has_time = Instant::now() < deadline;
        if has_time && !(can_count && is_free) {
            std::thread::sleep(Duration::from_millis(1));
        }
        has_time
    }

    pub fn has_run_out(self) {
        if let Some(key) = self.key {
            let mut waited = lock(&WAITED_IN_VAIN);
            let count = waited.entry(key).or_default();
            *count = count.saturating_add(1);
        }
    }

    pub fn has_sufficed(self) {
        if let Some(key) = self.key {
            lock(&WAITED_IN_VAIN).remove(&key);
        }
    }
}
