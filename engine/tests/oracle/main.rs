//! Holds each way of searching to a brute-force reading of C++20's axioms, both ways: it finds no
//! outcome or fault that they lack, and all of them unless it names a limit.
//!
//! `GHOSTLIN_SEEDS=100` runs a hundred times as many random programs. One that fails is shrunk.

mod families;
mod gates;
mod litmus;
mod load_buffering;
mod on_primitives;
mod policies;
mod random;
mod reference;
#[path = "../support/mod.rs"]
mod support;
