//! Notices whether a solo comes back to a state.

use crate::search::threads::ThreadState;

/// The longest cycle that is noticed, in hints.
const LONGEST: u32 = 256;

/// How many bytes below a thread's frames hold what its last calls have left behind.
const RETURNED_FRAMES: usize = 512;

/// How many returns to a state are examined.
const RETURNS: u32 = 4;

/// Finds any cycle of a thread's state, by Brent's method.
#[derive(Default)]
pub(super) struct Cycle {
    kept: Vec<usize>,
    is_found: bool,
}

impl Cycle {
    /// Takes the thread's state after so many rounds. Gives whether it has repeated.
    #[inline]
    pub fn follow(&mut self, thread: &ThreadState, rounds: u32) -> bool {
        let since_kept = rounds - (1 << rounds.ilog2());
        match thread.words(0).filter(|_| !self.is_found && since_kept <= LONGEST) {
            Some(words) if since_kept == 0 => self.kept = words.collect(),
            Some(words) => self.is_found = words.eq(self.kept.iter().copied()),
            None => {}
        }
        self.is_found
    }
}

/// Double-checks a state that has repeated. Whenever the thread returns to it, what its calls have
/// left on its stack must be the same too, which often shows a count on the heap or the time. So
/// must the other stacks, since a scoped thread may count in its parent's.
pub(super) struct Returns {
    state: Vec<usize>,
    surroundings: Vec<usize>,
    count: u32,
    has_differed: bool,
}

fn surroundings(threads: &[ThreadState], current: usize) -> impl Iterator<Item = usize> {
    let below = move |index| if index == current { RETURNED_FRAMES } else { 0 };
    threads.iter().enumerate().filter_map(move |(index, it)| it.words(below(index))).flatten()
}

impl Returns {
    pub fn to_state_of(threads: &[ThreadState], current: usize) -> Self {
        Self {
            state: threads[current].words(0).into_iter().flatten().collect(),
            surroundings: surroundings(threads, current).collect(),
            count: 0,
            has_differed: false,
        }
    }

    /// Looks at the thread after so many rounds. Gives whether all has repeated so far.
    #[inline]
    pub fn follow(&mut self, threads: &[ThreadState], current: usize, rounds: u32) -> bool {
        let is_due = self.count < RETURNS || rounds.is_power_of_two();
        if is_due && threads[current].words(0).is_some_and(|it| it.eq(self.state.iter().copied())) {
            self.count += 1;
            self.has_differed |=
                !surroundings(threads, current).eq(self.surroundings.iter().copied());
        }
        self.count > 0 && !self.has_differed
    }
}
