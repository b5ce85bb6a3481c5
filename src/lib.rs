//! Concurrent collections that check their own histories.
//!
//! - The collections, such as [`TreiberStack`], are drop-ins that record nothing by default.
//! - [`Recorded`] records one on real threads, and gives the verdict or the history. It can check
//!   a run of any length while it runs.
//! - [`harness`] tests your own structure against a sequential model, and [`model`] has the atomics
//!   with which an [`Explorer`] can run it under weak memory.
//! - [`checker`] checks anybody's history.

// The gallery is written as a user's code is.
extern crate self as ghostlin;

mod explore;
mod gallery;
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
#[doc = include_str!("../docs/testing-your-structure.md")]
struct Guide;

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
