//! The rule for loops, timed waits, and the limits that a result names, under each policy.

mod bounds;
mod limits;
mod state;
mod support;
mod timeouts;
mod waiting;
mod writing;
