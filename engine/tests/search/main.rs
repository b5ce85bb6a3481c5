//! The search, on programs written by hand. `oracle` holds it to the axioms on random ones.

mod halted;
mod limits;
mod reductions;
mod sampling;
#[path = "../support/mod.rs"]
mod support;
