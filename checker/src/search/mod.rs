//! The complete search.

mod beam;
mod budget;
mod foresight;
mod lanes;
mod memo;
mod outcome;
mod partition;
mod turns;
mod walk;

pub(crate) use budget::{Budget, Exhausted};
pub(crate) use outcome::{DeadEnd, Outcome};
pub(crate) use partition::{search_parts, split};
pub(crate) use turns::{Search, search};
