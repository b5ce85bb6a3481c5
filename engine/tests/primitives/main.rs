//! Each primitive orders what std's does, and no more; and the first failure is the one reported.

mod arc;
mod cells;
mod channels;
mod failures;
mod locks;
#[path = "../support/mod.rs"]
mod support;
mod threads;
