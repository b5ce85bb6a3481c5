//! Atomic snapshots of an array.
