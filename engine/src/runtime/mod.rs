//! What instrumented code calls while it is being explored.

mod access;
mod cells;
mod handle;
mod heap;
mod lent;
mod loops;
mod resources;
mod std_owners;
mod threads;
mod unmodified;

pub use access::*;
pub use cells::*;
pub use handle::Handle;
pub use heap::*;
pub use lent::lend_value;
pub use loops::*;
pub use resources::*;
pub use threads::*;
pub use unmodified::*;

pub use crate::execution::current::{is_exploring, with as with_execution};
pub use crate::search::{Guarantee, Pause, RoundStart};
