//! What the guest gets in place of atomics, libc and the kernel.
//!
//! Its calls come three ways: the patched std's through one function, in `requests`; the
//! instrumentation's, in `plain`; and those of libc, whose addresses `imports` replaces.

mod allocator;
mod atomics;
mod crashes;
mod futex;
mod imports;
mod libc_table;
mod operation;
mod plain;
mod requests;
mod spinning;
mod system;
mod thread_locals;
mod threads;
mod time;

pub use atomics::locate;
pub use threads::{Test, fail, run_main, run_test, set_end_thread, spawn};

/// Takes over the guest's calls of libc, and its crashes.
pub fn install() -> Result<(), String> {
    plain::install();
    crashes::install();
    imports::install(libc_table::treatment)
}
