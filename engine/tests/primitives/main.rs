//! Each primitive orders what std's does, and no more; and the first failure is the one reported.

mod arc;
mod atomics;
mod bounded_channels;
mod cells;
mod channels;
mod failures;
mod locks;
mod once;
#[path = "../support/mod.rs"]
mod support;
mod threads;
mod words;
