//! Atomic snapshots: arrays whose slots are written one at a time and read all at once.

mod jayanti;
mod slot;
#[cfg(feature = "std")]
mod versioned;

pub use jayanti::{Snapshot, SnapshotScanner, SnapshotWriter};
#[cfg(feature = "std")]
pub use versioned::VersionedSnapshot;

use crate::backend::Backend;
use crate::sync::{Datum, Ghost, Identity, Log};

fn new_log<B: Backend>(slots: usize) -> Log<B> {
    Log::with_parameters("snapshot", &[("slots", slots as i64)])
}

/// Names the write that a value came from. A slot's first value came from none.
struct Origin<B: Backend>(Ghost<Option<i64>, B>);

impl<B: Backend> Origin<B> {
    fn initial() -> Self {
        Self(Ghost::new(|| None))
    }

    #[inline(always)]
    fn of(write: &Identity<B>) -> Self {
        Self(Ghost::new(|| write.get().copied()))
    }

    fn datum(&self) -> Datum {
        self.0.get().copied().flatten().map_or(Datum::Unit, Datum::Int)
    }
}

#[inline(always)]
#[track_caller]
fn slot_at<S>(slots: &[S], index: usize) -> &S {
    match slots.get(index) {
        Some(slot) => slot,
        None => panic!("there is no slot {index} in a snapshot of {} slots", slots.len()),
    }
}
