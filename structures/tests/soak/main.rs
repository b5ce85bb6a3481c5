//! Each structure on 8 threads that come and go: nothing is lost or doubled, and memory stays flat.
//!
//! `GHOSTLIN_SOAK` sets how many operations each test does.

#![cfg(not(loom))]

mod arc;
mod channel;
mod elimination_stack;
mod exchanger;
mod mpmc_queue;
mod ms_queue;
mod seg_queue;
mod skiplist_and_lists;
mod snapshot;
mod spin_lock;
mod spsc_queue;
mod treiber_stack;
mod turn_sequencer;
mod waves;
