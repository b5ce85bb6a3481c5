//! The memory model: which messages an access may take, and what it then synchronises with.

#![allow(missing_docs)]

mod clock;
mod memory;
mod seq_cst;
mod sequence;
mod view;

pub use clock::{Clock, MAX_THREADS, MAX_TIME, Moment, Time};
pub use memory::{Event, EventId, FailedExchange, LocationId, Memory, MessageId, Pick};
pub(crate) use seq_cst::Candidate;
pub use sequence::Keep;
pub use view::{Join, Views};
pub(crate) use view::{acquires, releases};
