//! Every structure, through its public interface on real threads.

#![cfg(not(loom))]

mod arc;
mod auto_traits;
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
mod std_traits;
mod support;
mod treiber_stack;
mod turn_sequencer;
