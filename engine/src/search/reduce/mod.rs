//! What the reduced policies leave out.
//!
//! Every reduction keeps one rule, on which the rest relies: a read that may not take its
//! location's newest message, or whose run ends for taking it, is postponed as well. So the other
//! threads always get to run on beside any prefix of a thread. Only [`Gates`] make an exception.

mod backtracking;
mod commuting;
mod frozen;
mod gates;
mod reads;
mod symmetry;

pub(super) use backtracking::{Backtracking, must_postpone, worthwhile_picks};
pub(super) use commuting::Commuting;
pub(super) use frozen::Frozen;
pub(super) use gates::{Gate, Gates};
pub(super) use reads::Read;
pub(super) use symmetry::Symmetry;
