//! Queues.

mod michael_scott;

pub use michael_scott::MsQueue;
