//! A model checker for C++20's memory model.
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
//! | `search` | which thread runs, and which message an access takes |
//! | `execution` | one execution's threads, and its checks for races and misuse of memory |
//! | `model` | messages, views and the `SeqCst` order: what an access may do |
//!
//! A crate that uses the engine brings a [`Client`] to [`explore`].

mod access;
mod client;
#[cfg(unix)]
mod crashes;
mod execution;
mod explore;
mod fault;
mod fiber;
mod gate;
mod host;
mod ids;
mod in_place;
mod job;
mod limit;
mod model;
mod panic_count;
pub mod panics;
pub mod primitives;
mod reductions;
mod report;
pub mod runtime;
mod search;
mod settings;
pub mod site;
mod stack;
mod token;

pub use access::{Access, Exchange, Patience, Reaction};
pub use client::Client;
pub use execution::{Allocator, Execution, Verb, poison};
pub use explore::{explore, explore_with};
pub use fault::{Fault, FaultKind};
pub use ids::unique_id;
pub use job::{Failed, Findings};
pub use limit::Limit;
pub use model::{
    Clock, Event, EventId, Join, Keep, LocationId, MAX_THREADS, MAX_TIME, Memory, MessageId, Pick,
    Views,
};
pub use reductions::{Reduction, Reductions};
pub use report::Interleaving;
pub use search::external::{Leave, Scheduler, call_scheduler};
pub use search::{CheckpointError, validate_checkpoint};
pub use settings::{Checkpoints, LoopLimits, Options, Settings, Strategy};
pub use site::{Role, Site, Source, Weakening};
pub use token::{Replay, ReplayError};

/// This crate's `src` folder.
#[cfg(feature = "source")]
pub static SOURCE: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/src");
