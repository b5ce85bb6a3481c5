//! Structures with the kinds of fault that have shipped elsewhere, each with a corrected twin.

pub mod arc;
pub mod list;
pub mod mpmc_queue;
pub mod ms_queue;
pub mod snapshot;
pub mod spinlock;
pub mod treiber_stack;
