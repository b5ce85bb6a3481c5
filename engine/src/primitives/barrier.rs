//! A meeting point for a number of threads.

use std::fmt;
use std::panic::Location;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::sync::{self, BarrierWaitResult};

use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Access, Patience, Reaction};

/// As in std.
pub struct Barrier<P: Platform> {
    arrivals: P::Word,
    threads: u64,
}

/// std makes its results only in its own barrier, and a follower's only with a second thread.
fn result(is_leader: bool) -> BarrierWaitResult {
    let barrier = sync::Barrier::new(if is_leader { 1 } else { 2 });
    if is_leader {
        return barrier.wait();
    }
    std::thread::scope(|scope| {
        let (other, own) = (scope.spawn(|| barrier.wait()), barrier.wait());
        if own.is_leader() { other.join().expect("waiting does not panic") } else { own }
    })
}

impl<P: Platform> Barrier<P> {
    /// As in std.
    pub fn new(threads: usize) -> Self {
        Self { arrivals: Word::hidden(0), threads: threads.max(1) as u64 }
    }

    /// As in std. The last thread to arrive leads.
    #[track_caller]
    pub fn wait(&self) -> BarrierWaitResult {
        let arrive = Access::Guarded(&|old| Reaction::Write(old + 1), AcqRel, Patience::None);
        let place = self.arrivals.access(arrive, Location::caller()).0 + 1;
        let full = place.next_multiple_of(self.threads);
        if place < full {
            let react = |arrivals| if arrivals < full { Reaction::Wait } else { Reaction::Read };
            self.arrivals
                .access(Access::Guarded(&react, Acquire, Patience::Endless), Location::caller());
        }
        result(place == full)
    }
}

impl<P: Platform> fmt::Debug for Barrier<P> {
    opaque_debug!(Barrier);
}
