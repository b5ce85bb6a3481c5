//! Lock-free collections.
