//! Vector clocks over any number of real threads.

use ghostlin_engine::Join;

/// How many entries are held inline, and joined without a loop: enough for a harness's four
/// threads and its set-up.
pub(super) const NEAR: usize = 5;

/// Counts each thread's calls and returns. A long run takes them past 32 bits.
#[derive(Debug, Default)]
pub(super) struct Clock {
    pub near: [u64; NEAR],
    pub far: Vec<u64>,
}

impl Clock {
    #[inline(always)]
    pub fn set(&mut self, thread: usize, tick: u64) {
        match self.near.get_mut(thread) {
            Some(entry) => *entry = tick,
            None => widen(&mut self.far, thread + 1 - NEAR)[thread - NEAR] = tick,
        }
    }

    /// The entries up to the last that is not zero, gathered in `room` if there are many.
    #[inline(always)]
    pub fn entries<'a>(&'a self, room: &'a mut Vec<u64>) -> &'a [u64] {
        if self.far.is_empty() {
            let used = self.near.iter().rposition(|&tick| tick > 0).map_or(0, |last| last + 1);
            return &self.near[..used];
        }
        self.gather(room)
    }

    #[inline(never)]
    fn gather<'a>(&self, room: &'a mut Vec<u64>) -> &'a [u64] {
        room.clear();
        room.extend(self.near.iter().chain(&self.far));
        room
    }
}

fn widen(entries: &mut Vec<u64>, len: usize) -> &mut [u64] {
    entries.resize(len.max(entries.len()), 0);
    entries
}

#[inline(never)]
fn join_far(mine: &mut Vec<u64>, theirs: &[u64]) {
    let pairs = widen(mine, theirs.len()).iter_mut().zip(theirs);
    pairs.for_each(|(mine, &theirs)| *mine = theirs.max(*mine));
}

impl Join for Clock {
    #[inline(always)]
    fn join(&mut self, other: &Self) {
        self.near = std::array::from_fn(|thread| self.near[thread].max(other.near[thread]));
        if !other.far.is_empty() {
            join_far(&mut self.far, &other.far);
        }
    }
}

/// The stamps of some writes whose released clocks are within a thread's own. Stamp 0 stands for
/// a value that nobody in the session wrote, which has no clock.
pub(super) struct Acquired([u64; Self::LEN]);

impl Default for Acquired {
    fn default() -> Self {
        Self([0; Self::LEN])
    }
}

impl Acquired {
    const LEN: usize = 128;

    /// A write's stamp is odd.
    #[inline(always)]
    fn index(stamp: u64) -> usize {
        (stamp / 2) as usize % Self::LEN
    }

    #[inline(always)]
    pub fn contains(&self, stamp: u64) -> bool {
        stamp.min(stamp ^ self.0[Self::index(stamp)]) == 0
    }

    /// It may forget another.
    #[inline(always)]
    pub fn insert(&mut self, stamp: u64) {
        self.0[Self::index(stamp)] = stamp;
    }
}
