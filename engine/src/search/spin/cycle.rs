//! Notices that a solo has come back to a state, by Brent's method.

use crate::search::threads::ThreadState;

/// The longest cycle that is noticed, in hints.
const LONGEST: u32 = 256;

/// How many bytes below a thread's frames hold what its last calls have left behind.
const RETURNED_FRAMES: usize = 512;

pub(super) struct Cycle {
    below: usize,
    kept: Vec<usize>,
    is_found: bool,
}

impl Cycle {
    /// A cycle of the thread's variables.
    pub fn of_frames() -> Self {
        Self { below: 0, kept: Vec::new(), is_found: false }
    }

    /// A cycle of those, and of what calls that have returned left on the stack. That often shows
    /// what the loop has read from elsewhere, such as the time.
    pub fn of_stack() -> Self {
        Self { below: RETURNED_FRAMES, ..Self::of_frames() }
    }

    /// Takes the thread's state after so many rounds.
    #[inline]
    pub fn follow(&mut self, thread: &ThreadState, rounds: u32) {
        let since_kept = rounds - (1 << rounds.ilog2());
        if self.is_found || since_kept > LONGEST {
            return;
        }
        match thread.words(self.below) {
            Some(words) if since_kept == 0 => self.kept = words.collect(),
            Some(words) => self.is_found = words.eq(self.kept.iter().copied()),
            None => {}
        }
    }

    pub fn is_found(&self) -> bool {
        self.is_found
    }
}
