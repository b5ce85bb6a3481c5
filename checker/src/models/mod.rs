//! The built-in models.

mod arc;
mod bounded_queue;
mod channel;
mod container;
mod counter;
mod exchanger;
mod keyed;
mod kv;
mod map;
mod multi_register;
mod mutex;
mod ordered_map;
mod parsing;
mod queue;
mod register;
mod registry;
mod set;
mod snapshot;
mod stack;
#[cfg(test)]
mod testing;
mod turn_sequencer;
mod versioned_register;

pub use counter::Counter;
pub use kv::Kv;
pub use map::Map;
pub use multi_register::MultiRegister;
pub use mutex::Mutex;
pub use queue::Queue;
pub use register::CasRegister;
pub use registry::names;
pub(crate) use registry::{model_for, model_from};
pub use set::Set;
pub use stack::Stack;
