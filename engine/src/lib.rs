//! A model checker for C++20's memory model, without load buffering.
//!
//! Use it through `ghostlin` or `ghostlin-loom`. What those do not re-export may change in any
//! release.
//!
//! An access goes down through these modules, and none calls back up:
//!
//! | module | job |
//! |---|---|
//! | [`primitives`] | modelled atomics, cells, locks and threads |
//! | [`runtime`] | what explored code calls |
//! | [`search`] | which thread runs, and which message an access takes |
//! | [`execution`] | one execution's threads, and its checks for races and misuse of memory |
//! | [`model`] | messages, views and the `SeqCst` order: what an access may do |
//!
//! The layer above meets the engine at the [`seam`].

mod access;
pub mod execution;
mod explore;
mod fault;
pub mod fiber;
pub mod host;
mod ids;
pub mod job;
mod limit;
pub mod model;
pub mod panics;
pub mod primitives;
mod reductions;
pub mod report;
pub mod runtime;
pub mod seam;
pub mod search;
mod settings;
pub mod site;
mod stack;
mod token;

pub use access::{Access, Exchange, Patience, Reaction};
pub use explore::explore;
pub use fault::{Fault, FaultKind};
pub use ids::unique_id;
pub use limit::Limit;
pub use reductions::{Reduction, Reductions};
pub use settings::{Checkpoints, Options, Settings, Strategy};
pub use site::{Role, Site, Source, Weakening};
pub use token::{Replay, ReplayError};

/// This crate's `src` folder.
#[cfg(feature = "source")]
pub static SOURCE: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/src");
