//! The segmented queue, and the turn sequencer with the two queues that are built on it.

mod composition;
mod outcomes;
mod progress;
mod recorded;
mod specimens;
