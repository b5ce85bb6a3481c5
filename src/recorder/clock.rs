//! Vector clocks over any number of real threads.

use ghostlin_engine::model::Join;
use smallvec::SmallVec;

/// A clock grows by a vector register at a time, so that a join has no odd entries left over.
const LANES: usize = 4;

/// Counts each thread's calls and returns.
#[derive(Clone, Debug, Default)]
pub(super) struct Clock(SmallVec<[[u32; LANES]; 2]>);

impl Clock {
    #[inline]
    pub fn clear(&mut self) {
        self.0.fill([0; LANES]);
    }

    /// Counts a step of `thread`, and gives the entries up to the last that is not zero.
    #[inline(always)]
    pub fn tick(&mut self, thread: usize) -> &[u32] {
        self.widen(thread / LANES + 1);
        let entries = self.0.as_flattened_mut();
        entries[thread] += 1;
        &entries[..=entries.iter().rposition(|&time| time > 0).unwrap_or(thread)]
    }

    #[inline]
    fn widen(&mut self, registers: usize) {
        while self.0.len() < registers {
            self.0.push([0; LANES]);
        }
    }
}

impl Join for Clock {
    #[inline(always)]
    fn join(&mut self, other: &Self) {
        self.widen(other.0.len());
        for (mine, theirs) in self.0.iter_mut().zip(&*other.0) {
            *mine = std::array::from_fn(|lane| mine[lane].max(theirs[lane]));
        }
    }
}
