//! A model checker for weak memory, a linearizability checker, and concurrent collections that are
//! checked with both. The [`guide`] has a tutorial and a glossary.
//!
//! - [`harness`] tests your own structure for linearizability. [`model`] has the atomics with which an
//!   [`Explorer`] can run it where `cargo ghostlin test` is not available.
//! - The collections, such as [`SegQueue`], record nothing by default.
//! - [`Recorded`] records one on real threads, and gives the verdict or the history. It can check
//!   a run of any length while it runs.
//! - [`checker`] checks a history from any source.

// The gallery is written as a user's code is.
extern crate self as ghostlin;

mod explore;
mod gallery;
#[cfg(any(doc, doctest))]
pub mod guide;
pub mod harness;
mod instrumented;
pub mod model;
mod record;
mod recordable;
pub mod subjects;

pub use explore::{Engine, Exploration, Explorer, Failure, FaultKind, Limit, Remedy};
pub use ghostlin_checker::{self as checker, Value, Verdict};
pub use ghostlin_engine::{Reduction, Replay, ReplayError, Role, Site, Weakening};
pub use ghostlin_structures::*;
pub use instrumented::Instrumented;
pub use record::CheckedObject;
pub use record::recorded::{Recordable, Recorded, RecordingError};
pub use record::threads::live::Live;
pub use record::threads::streaming::{Progress, Streamed, Streaming};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/collections.md")]
struct Collections;

#[cfg(doctest)]
#[doc = include_str!("../docs/load-buffering.md")]
struct LoadBuffering;

#[cfg(doctest)]
#[doc = include_str!("../docs/long-runs.md")]
struct LongRuns;

#[cfg(doctest)]
#[doc = include_str!("../docs/reductions.md")]
struct Reductions;

#[cfg(doctest)]
#[doc = include_str!("../docs/engines.md")]
struct Engines;

#[cfg(doctest)]
#[doc = include_str!("../docs/loops.md")]
struct Loops;
