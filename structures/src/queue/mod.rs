//! Queues, and the turn sequencer that the bounded ones are built on.

mod seg;

pub use seg::SegQueue;

use crate::sync::Identity;

#[cfg(feature = "std")]
mod michael_scott;
#[cfg(feature = "std")]
mod mpmc;
#[cfg(feature = "std")]
mod patience;
#[cfg(feature = "std")]
mod sealable;
#[cfg(feature = "std")]
mod spsc;
#[cfg(feature = "std")]
mod turn_sequencer;

#[cfg(feature = "std")]
pub use michael_scott::MsQueue;
#[cfg(feature = "std")]
pub use mpmc::MpmcQueue;
#[cfg(feature = "std")]
pub(crate) use mpmc::SealableRing;
#[cfg(feature = "std")]
pub(crate) use patience::{Patience, deadline_after, linger_in_poll};
#[cfg(feature = "std")]
pub(crate) use sealable::{Effort, Refusal};
#[cfg(feature = "std")]
pub(crate) use seg::SealableSegments;
#[cfg(feature = "std")]
pub use spsc::{SpscConsumer, SpscProducer, SpscQueue};
#[cfg(feature = "std")]
pub use turn_sequencer::TurnSequencer;

/// A value, and its name in events.
pub(crate) type Element<T, B> = (T, Identity<B>);
