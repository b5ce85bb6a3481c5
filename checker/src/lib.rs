//! A linearizability checker for real-time and weak-memory histories.
//!
//! A [`History`] is linearizable when one total order of its operations follows a [`Model`],
//! respects happens-before, and meets the model's synchronisation requirements. [`check`] looks for that
//! order, and believes it only after a small verifier has replayed it.
//!
//! ```
//! use ghostlin_checker::{History, Operation, Options, Verdict, check};
//!
//! let mut history = History::new("stack");
//! history.push(Operation::new(0, "push", &[1.into()]).returning(().into()).times(0, 1))?;
//! history.push(Operation::new(1, "pop", &[]).returning(().into()).times(2, 3))?;
//!
//! let report = check(&history, &Options::default())?;
//! assert_eq!(report.verdict(), Verdict::Violation);
//! println!("{}", report.display(&history));
//! # Ok::<(), ghostlin_checker::Error>(())
//! ```

#![forbid(unsafe_code)]

mod buckets;
mod certify;
mod check;
mod clip;
mod decide;
mod effect;
mod erased;
mod error;
mod explain;
mod formats;
mod history;
mod independent;
mod initial_value;
mod members;
mod model;
pub mod models;
mod monitor;
mod omo;
mod options;
mod problem;
mod report;
mod rules;
mod search;
mod standstill;
#[doc(hidden)]
pub mod stream;
mod value;
mod verify;

pub use check::{check, check_with};
pub use error::Error;
pub use explain::Fault;
pub use formats::{Format, Reader};
pub use history::{History, Link, Operation};
pub use model::{Access, Change, Discipline, Model, Origin, Refusal, StateMerger, Step};
pub use omo::{Omo, Placements, Rule};
pub use options::Options;
pub use report::{Method, Report, Verdict};
pub use standstill::{Standstill, standstill, standstill_with};
pub use value::Value;
