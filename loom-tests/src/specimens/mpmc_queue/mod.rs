//! Faulty bounded queues.

pub mod hasty_ring;
pub mod lost_wake_up;
