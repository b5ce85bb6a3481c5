//! Concurrent collections that check their own histories.
