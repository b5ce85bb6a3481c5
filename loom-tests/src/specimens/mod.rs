//! Structures with the kinds of fault that have shipped elsewhere, each with a corrected twin.

pub mod arc;
pub mod bounded_buffer;
pub mod channel;
pub mod deque;
pub mod gallery;
pub mod list;
pub mod mpmc_queue;
pub mod ms_queue;
pub mod resizing_set;
pub mod snapshot;
pub mod spinlock;
pub mod spsc_ring;
pub mod tagged_stack;
pub mod treiber_stack;
pub mod weak_arc;
