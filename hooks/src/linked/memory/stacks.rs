//! The guest's stacks, and which parts of them other threads reach.
//!
//! Most accesses are a thread's own to its stack, and most of those can race with nothing. They go
//! unchecked until a run shows that the part is shared. That search then starts again, wiser.

use std::ops::Range;

use super::space;

/// How far below its lowest known access a thread may have written.
const MARGIN: usize = 1024;

/// Which parts are checked. It grows in few steps, since each restarts a search.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Sharing {
    #[default]
    None,
    /// The first thread's stack, from this address up.
    First(usize),
    All,
}

impl Sharing {
    fn start(self, thread: usize) -> usize {
        match self {
            Self::First(start) if thread == 0 => start,
            Self::All => space::stack(thread).start,
            _ => space::stack(thread).end,
        }
    }

    /// Makes sure that accesses to `address` are checked, and gives whether they were already.
    #[inline]
    pub fn include(&mut self, thread: usize, address: usize) -> bool {
        // An unchecked access of 16 bytes may reach that far into the checked part.
        let was_checked = address >= self.start(thread) + 16;
        match self {
            _ if was_checked => {}
            Self::None if thread == 0 => *self = Self::First(address / 16 * 16 - 256),
            _ => *self = Self::All,
        }
        was_checked
    }
}

pub struct Stack {
    thread: usize,
    /// No access has gone below this.
    low: usize,
    pub is_alive: bool,
}

impl Stack {
    pub fn new(thread: usize) -> Self {
        Self { thread, low: space::stack(thread).end - MARGIN, is_alive: false }
    }

    /// Notes that the thread has used its stack down to `address`. Gives whether that is news.
    #[inline(always)]
    pub fn reach(&mut self, address: usize) -> bool {
        let is_news = address < self.low;
        if is_news {
            self.low = (address / MARGIN * MARGIN).max(space::stack(self.thread).start + MARGIN);
        }
        is_news
    }

    /// The part that is known to be in use, and needs no check.
    pub fn private(&self, sharing: Sharing) -> Range<usize> {
        self.low..sharing.start(self.thread).max(self.low)
    }

    /// What a run leaves in dead slots would make the next run's states differ.
    ///
    /// # Safety
    ///
    /// The run is over.
    pub unsafe fn clear(&mut self) {
        // SAFETY: the caller's promise.
        unsafe { space::clear(self.low - MARGIN..space::stack(self.thread).end) };
        *self = Self::new(self.thread);
    }
}
