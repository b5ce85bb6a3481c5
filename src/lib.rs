//! Concurrent collections that check their own histories.
//!
//! - The collections, such as [`TreiberStack`], are drop-ins that record nothing by default.
//! - [`Recorded`] records one on real threads, and gives the verdict or the history.
//! - [`harness`] tests your own structure against a sequential model, and [`model`] has the atomics
//!   with which an [`Explorer`] can run it under weak memory.
//! - [`checker`] checks anybody's history.

mod engine;
mod ghost;
pub mod harness;
mod instrumented;
pub mod model;
mod recorded;
mod site;
pub mod subjects;
mod view;

pub use engine::{Engine, Exploration, Explorer, Failure, FaultKind, Limit, Replay, ReplayError};
pub use ghost::CheckedObject;
pub use ghostlin_checker::{self as checker, Value, Verdict};
pub use ghostlin_structures::*;
pub use instrumented::Instrumented;
pub use recorded::{Recordable, Recorded, RecordingError};
pub use site::{Role, Site, Weakening};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/testing-your-structure.md")]
struct Guide;
