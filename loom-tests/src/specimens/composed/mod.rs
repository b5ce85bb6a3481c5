//! Faulty reference counts and snapshots.

mod arc;
mod snapshot;

pub use arc::relaxed_uniqueness_test;
pub use snapshot::{scan_without_forwarding, scan_without_seq_cst, two_writers_on_one_slot};
