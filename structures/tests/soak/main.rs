//! Each structure on 8 threads that come and go: nothing is lost or doubled, and memory stays flat.
//!
//! `GHOSTLIN_SOAK` sets how many operations each test does.

mod composed;
mod first;
mod queues;
mod search;
mod soak;
