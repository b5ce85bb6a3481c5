//! The Treiber stack, the Michael–Scott queue, the spinlock, the engines and the harness.

mod engine;
mod harness;
mod loom_findings;
mod recorded;
mod specimens;
mod structures;
