//! A meeting point for a number of threads.

use std::fmt;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::sync::{self, BarrierWaitResult};

use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Patience, Reaction};

/// As in std.
pub struct Barrier<P: Platform> {
    arrivals: P::Word,
    threads: u64,
}

/// std makes its results only in its own barrier, and a follower's only with a second thread. So
/// the two are made once, and copied.
fn result(is_leader: bool) -> BarrierWaitResult {
    static RESULTS: sync::LazyLock<[BarrierWaitResult; 2]> = sync::LazyLock::new(|| {
        let barrier = sync::Barrier::new(2);
        let mut results = std::thread::scope(|scope| {
            let other = scope.spawn(|| barrier.wait());
            [barrier.wait(), other.join().expect("waiting does not panic")]
        });
        results.sort_by_key(BarrierWaitResult::is_leader);
        results
    });
    const {
        assert!(size_of::<BarrierWaitResult>() == 1 && !std::mem::needs_drop::<BarrierWaitResult>())
    };
    // SAFETY: a result is one byte with no destructor, so it owns nothing.
    unsafe { std::ptr::read(&RESULTS[usize::from(is_leader)]) }
}

impl<P: Platform> Barrier<P> {
    /// As in std.
    #[track_caller]
    pub fn new(threads: usize) -> Self {
        let wording = |_, wrote: Option<_>| wrote.map_or("leave {}", |_| "arrive at {}");
        Self { arrivals: P::Word::hidden(0).worded(wording), threads: threads.max(1) as u64 }
    }

    /// As in std. The last thread to arrive leads.
    #[track_caller]
    pub fn wait(&self) -> BarrierWaitResult {
        let place = self.arrivals.attempt(AcqRel, |old| Reaction::Write(old + 1)).0 + 1;
        let full = place.next_multiple_of(self.threads);
        if place < full {
            let react = |arrivals| if arrivals < full { Reaction::Wait } else { Reaction::Read };
            self.arrivals.wait(Acquire, Patience::Endless, react);
        }
        result(place == full)
    }
}

impl<P: Platform> fmt::Debug for Barrier<P> {
    opaque_debug!(Barrier);
}
