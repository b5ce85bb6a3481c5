//! Stacks.

mod treiber;

pub use treiber::TreiberStack;
