//! Comparisons and bytes, as counted. These tests have their own allocator, and need a process in
//! which no other thread is pinned, so they take turns.

#![cfg(not(loom))]

mod allocator;
mod memory;
mod orders;

use std::sync::{Mutex, MutexGuard, PoisonError};

fn take_a_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}
