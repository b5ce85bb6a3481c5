//! A test that drives the engine itself: what [`crate::guest`] does when there is a guest.
//!
//! Such a test starts as the guest, like any other, and is given up where it first reaches Ghostlin.
//! It then runs once as the host, and hands only the code under test to the guest.

mod closures;
mod exploration;
mod session;

pub use closures::{as_host, call, label, lend, require_host, spawn};
pub use exploration::{explore, is_present};
pub use session::{announce, budget, count, run_unexplored};

pub use super::gate::is_guest;
