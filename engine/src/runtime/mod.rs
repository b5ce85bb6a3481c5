//! What instrumented code calls while it is being explored.

mod access;
mod belongings;
mod cells;
mod handle;
mod heap;
mod loops;
mod scheduler;
mod std_owners;
mod threads;

pub use access::*;
pub use belongings::*;
pub use cells::*;
pub use handle::Handle;
pub use heap::*;
pub use loops::*;
pub use scheduler::install_scheduler;
pub use threads::*;

pub use crate::execution::current::is_exploring;
