//! The exchanger, the elimination stack, `Arc` and the snapshots, through their public interface.

#![cfg(not(loom))]

mod arc;
mod probe;
mod snapshot;
mod stack;
