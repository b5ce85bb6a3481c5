//! Queues, and the turn sequencer that the bounded ones are built on.

mod michael_scott;
mod mpmc;
mod patience;
mod sealable;
mod seg;
mod spsc;
mod turn_sequencer;

pub use michael_scott::MsQueue;
pub use mpmc::MpmcQueue;
pub(crate) use mpmc::SealableRing;
pub(crate) use patience::{Patience, deadline_after};
pub(crate) use sealable::{Effort, Refusal};
pub(crate) use seg::SealableSegments;
pub use seg::SegQueue;
pub(crate) use spsc::Element;
pub use spsc::{SpscConsumer, SpscProducer, SpscQueue};
pub use turn_sequencer::TurnSequencer;
