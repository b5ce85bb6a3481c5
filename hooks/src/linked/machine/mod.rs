//! What decides which thread runs, and which message an atomic access takes.

pub mod clock;
mod engine;
mod long;

pub use engine::Engine;
use ghostlin_engine::{Access, Source};
pub use long::LongRuns;
use std::sync::atomic::Ordering;

/// Numbers an atomic location within a run.
pub type Location = u32;

/// The memory of one atomic.
#[derive(Clone, Copy)]
pub struct Word {
    pub address: usize,
    /// 1, 2, 4 or 8.
    pub size: usize,
}

/// One access in the order of a report.
#[derive(Clone, Copy)]
pub struct Placed {
    pub thread: usize,
    pub time: u32,
    /// Whether it has passed a load that is before it in the program.
    pub is_early: bool,
}

/// Threads are numbered in the order of their spawning. The duration of a timed wait is its
/// deadline on the [`clock`].
pub trait Machine: Sync {
    /// `word` is the guest's atomic that it stands for, if any.
    fn new_location(&self, value: u64, word: Option<Word>) -> Location;
    /// The last value in the location's modification order.
    fn newest(&self, location: Location) -> u64;
    /// Gives the value that the access found, and whether it wrote.
    fn access(&self, location: Location, access: Access, source: Source) -> (u64, bool);
    fn fence(&self, order: Ordering, source: Source);
    /// Ends a round of a waiting loop. `state` stands for all that only this thread can see.
    fn hint(&self, state: u64, source: Source);
    /// The running thread has made plain accesses since its last step, and perhaps writes.
    fn note_plain_accesses(&self, has_written: bool);
    /// Any number below `count`.
    fn choose(&self, count: usize) -> usize;
    /// `body` is given its thread's number.
    fn spawn(&self, body: Box<dyn FnOnce(usize)>);
    fn join(&self, thread: usize);
    /// What happens before the running thread's next step: a time for each thread.
    fn copy_view(&self, view: &mut Vec<u32>);
    /// The accesses so far, as near to a sequential interleaving as they allow.
    /// It is empty if they have run in such an order.
    fn sequence(&self) -> Vec<Placed> {
        Vec::new()
    }
    /// Ends the run.
    fn halt(&self) -> !;
}
