//! `ghostlin-loom` under loom's name, so that a `[patch]` swaps it in for a whole dependency tree.

pub use ghostlin_loom::*;
