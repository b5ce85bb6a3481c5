//! The search: which thread runs, and which message an access takes.
//!
//! The *driver* runs the program and asks a *policy* at each step. It does not know which one.
//!
//! | module | job |
//! |---|---|
//! | `driver`, `access` | run the threads, and perform their accesses |
//! | `policy` | one type for each way of searching |
//! | `reduce` | what the reduced policies leave out, and why they may |
//! | `buffering` | load buffering |
//! | `spin` | the rule for loops |
//! | `timeouts`, `stall` | waits that end early, and what happens when no thread can run |
//! | `run`, `threads` | what the search knows about the run under way |
//! | `path`, `workers`, `checkpoint` | the walk over the choices, on several cores or processes |

mod access;
mod buffering;
mod checkpoint;
mod driver;
mod path;
mod policy;
mod reduce;
mod run;
mod spin;
mod stall;
mod state;
mod threads;
mod timeouts;
mod workers;

pub(crate) use access::{access, fence, new_atomic};
pub(crate) use buffering::Plan;
pub(crate) use checkpoint::resume_settings;
pub use checkpoint::{CheckpointError, validate_checkpoint};
pub(crate) use driver::{
    Program, asks_identity, begin_thread, choose, counts_switches, declare_symmetric, end_thread,
    is_checked, join, pause, spawn, wakes_early, watch_ends,
};
pub use policy::external;
pub use run::Pause;
pub(crate) use run::Restart;
pub use spin::{Guarantee, RoundStart};
pub(crate) use spin::{decide_round, report_state, spin, start_round, start_waiting};
pub(crate) use timeouts::wakes_spuriously;
pub(crate) use workers::explore;
