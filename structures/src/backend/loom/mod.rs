//! Support for running under loom.

#[cfg(loom)]
mod atomic;
#[cfg(loom)]
mod backend;
mod repaired;

#[cfg(loom)]
pub use backend::Loom;
pub use repaired::{Repaired, unexplored};
