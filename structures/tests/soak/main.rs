//! Each structure on 8 threads that come and go: nothing is lost or doubled, and memory stays flat.
//!
//! `GHOSTLIN_SOAK` sets how many operations each test does.

#![cfg(not(loom))]

mod classic;
mod composed;
mod queues;
mod search;
mod soak;
