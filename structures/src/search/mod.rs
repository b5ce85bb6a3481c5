//! Ordered sets and maps.
