//! The search.
//!
//! An execution is its events, what each read reads from, and each location's modification order.
//! The exhaustive search builds every such graph in one canonical order, so it meets each once.
//! The running thread keeps running. At a read it either takes a message that exists, or is
//! *deferred*: it sleeps until its location has a newer message, and may then take only those.
//! That is a sleep set, of messages rather than threads. A run in which an awaited write never
//! comes is redundant.
//!
//! | file | job |
//! |---|---|
//! | `picking` | which messages an access is offered |
//! | `reads`, `deferrals` | which reads are deferred |
//! | `scheduling` | which thread runs, and what happens when none can |
//! | `loops` | rounds that need not have happened |
//! | `symmetry`, `preemptions` | two filters on what is offered |
//! | `turns` | real schedules with few preemptions, in place of the one canonical order |
//! | `sampling` | random runs, in place of a search |
//! | `path`, `workers`, `checkpoint` | the walk over the choices, on several cores or processes |
//!
//! Every reduction keeps one rule, on which the rest relies: a read that may not take its
//! location's newest message, or whose run ends for taking it, is deferred as well. So the other
//! threads always get to run on beside any prefix of a thread.

mod checkpoint;
mod deferrals;
mod loops;
mod path;
mod picking;
mod preemptions;
mod reads;
mod sampling;
mod scheduling;
mod state;
mod symmetry;
mod turns;
mod workers;

pub use checkpoint::is_checkpoint;
pub(crate) use checkpoint::resume_settings;
pub(crate) use loops::{Ending, end_fruitless, end_turn, leave_loop};
pub(crate) use picking::{access, choose, choose_preemption};
pub(crate) use scheduling::{Program, await_turn, spawn, step_aside};
pub(crate) use state::{is_bounded, takes_turns};
pub(crate) use workers::explore;
