//! The complete search.

mod beam;
mod budget;
mod foresight;
mod keys;
mod lanes;
mod memo;
mod outcome;
mod partition;
mod turns;
mod walk;

pub(crate) use budget::{Budget, Exhausted};
pub(crate) use keys::{Schedule, Work, interleave};
pub(crate) use outcome::{DeadEnd, Outcome};
pub(crate) use partition::{search_parts, split};
pub(crate) use turns::{Search, search};
