//! Faulty stacks, queues and locks.

mod linked_queue;
mod lock;
mod stack;

pub use linked_queue::{relaxed_tail_load, retired_under_tail};
pub use lock::{relaxed_unlock, weak_try_lock};
pub use stack::{immediate_reuse, lifo_queue, relaxed_push};
