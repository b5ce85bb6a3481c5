//! What the tests of several structures share.

mod census;
mod executor;
mod linked;
mod queue_elements;
#[cfg(target_os = "linux")]
mod sleeper;
mod transfer;

use std::panic::{AssertUnwindSafe, catch_unwind};

pub use census::{COMPARISONS, Census, Comparisons, Item, Probe, Temper};
pub use executor::{block_on, poll_once};
pub(crate) use linked::linked_collection_tests;
pub(crate) use queue_elements::{COUNT, Noted, describe, element_tests};
#[cfg(target_os = "linux")]
pub use sleeper::{Sleeper, check_sleeps};
pub use transfer::{check_transfer, polling};

/// Calls its function when it is dropped.
pub struct OnDrop(pub fn());

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0();
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(align(512))]
pub struct Aligned(pub u8);

pub fn panics<R>(action: impl FnOnce() -> R) -> bool {
    catch_unwind(AssertUnwindSafe(action)).is_err()
}
