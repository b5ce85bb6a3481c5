//! Explores the code that the `Instrumented` backend stands in for: batching, finalizing, the pool
//! and sleeping, with crossbeam-epoch under them. It also plants faults in the skiplist's source.
//! Run `cargo test` in this folder.
//!
//! `build.rs` copies the real files, and these modules put them together as `structures/` does.

#![cfg(test)]

#[cfg(not(crossbeam_loom))]
compile_error!("crossbeam-epoch would go unexplored: `RUSTFLAGS` hides `.cargo/config.toml`");

/// Declares the copy of a real module.
macro_rules! real {
    ($($name:literal),*) => {$(
        include!(concat!(env!("OUT_DIR"), "/", $name, ".mod"));
    )*};
}

#[macro_use]
mod host;

mod backend;
mod scenarios;

real!("drain", "search");

mod queue {
    real!("mpmc", "patience", "spsc", "turn_sequencer");
}

mod sync {
    real!("futex", "park", "room");

    pub(crate) use futex::Futex;
    pub use ghostlin_structures::__private::*;
    pub(crate) use room::{Called, Line, Sleeper, WaitingRoom};
}

use backend::Backend;
use drain::IntoIter;
