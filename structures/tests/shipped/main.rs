//! Small programs on the collections as they ship: the native backend, with its pool, its sleeping
//! and crossbeam-epoch. They are meant for `cargo ghostlin test`, under which thresholds are small:
//! a batch has two blocks, and an index block four entries. `tests/unmodified/faults.tsv` plants the
//! faults that they must catch.

mod channel;
mod pool;
mod reclamation;
mod skiplist;
mod sleeping;
mod waiting;

use std::sync::Arc;
use std::thread;

/// Runs `here` on this thread and `there` on another.
fn race<S: Send + Sync + 'static, A, B: Send + 'static>(
    shared: &Arc<S>,
    here: impl FnOnce(&S) -> A,
    there: impl FnOnce(&S) -> B + Send + 'static,
) -> (A, B) {
    let theirs = Arc::clone(shared);
    let other = thread::spawn(move || there(&theirs));
    (here(shared), other.join().unwrap())
}
