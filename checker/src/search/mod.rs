//! The complete search.

mod beam;
mod budget;
mod driver;
mod keys;
mod lanes;
mod lookahead;
mod memo;
mod outcome;
mod partition;
mod walk;

pub(crate) use budget::{Budget, Exhausted};
pub(crate) use driver::{Search, search};
pub(crate) use keys::{Schedule, Work, interleave};
pub(crate) use outcome::{DeadEnd, Outcome};
pub(crate) use partition::{search_parts, split};
