//! Every structure under exploration and recorded, the specimens, the engines and the harness.

mod arc;
mod default_search;
mod elimination_stack;
mod engine;
mod exchanger;
mod harness;
mod harness_api;
mod list_and_skiplist;
mod loom_findings;
mod mpmc_queue;
mod ms_queue;
mod primitives;
mod progress;
mod recorded;
mod reductions;
mod reports;
mod seg_queue;
mod small_scenarios;
mod snapshot;
mod specimens;
mod spinlock;
mod spsc_queue;
mod streaming;
mod support;
mod treiber_stack;
mod turn_sequencer;
