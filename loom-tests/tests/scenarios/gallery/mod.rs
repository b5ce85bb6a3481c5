//! The papers' other structures.

mod faults;
mod outcomes;
mod progress;
