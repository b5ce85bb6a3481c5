//! The shape of a stress run.

/// The shape of a stress run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Workload {
    /// How many threads.
    pub threads: usize,
    /// How many operations in all.
    pub operations: usize,
    /// Seeds the choice of operations.
    pub seed: u64,
}

impl Workload {
    /// `operations` operations, shared among `threads` threads.
    pub fn new(threads: usize, operations: usize, seed: u64) -> Self {
        Self { threads, operations, seed }
    }

    /// How many of the operations fall to `thread`.
    pub fn share(&self, thread: usize) -> usize {
        let threads = self.threads.max(1);
        self.operations / threads + usize::from(thread < self.operations % threads)
    }
}
