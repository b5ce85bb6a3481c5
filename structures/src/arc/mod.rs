//! Atomic reference counting.
