//! Queues, and the turn sequencer that the bounded ones are built on.

mod michael_scott;
mod mpmc;
mod patience;
mod seg;
mod spsc;
mod turn_sequencer;

pub use michael_scott::MsQueue;
pub use mpmc::MpmcQueue;
pub use seg::SegQueue;
pub use spsc::{SpscConsumer, SpscProducer, SpscQueue};
pub use turn_sequencer::TurnSequencer;
