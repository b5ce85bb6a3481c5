//! What instrumented code calls while it is being explored.

mod access;
mod handle;
mod heap;
mod scheduler;
mod threads;

pub use access::*;
pub use handle::Handle;
pub use heap::*;
pub use scheduler::install_scheduler;
pub use threads::*;

pub use crate::execution::current::is_exploring;
