//! Channels with faults in disconnecting and in waking.

pub mod first_block;
pub mod late_requeue;
