//! Vector clocks over the threads of one explored execution.

use std::ops::{Index, IndexMut};

use super::view::Join;

/// The most threads in an execution, the first included. A clock then fits two vector registers.
pub const MAX_THREADS: usize = 16;

pub type Time = u16;

/// The most steps of one thread.
pub const MAX_TIME: Time = 65_000;

/// One step of one thread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub thread: usize,
    pub time: Time,
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(16))]
pub struct Clock([Time; MAX_THREADS]);

impl Clock {
    /// Later than every step.
    pub const NEVER: Self = Self([Time::MAX; MAX_THREADS]);

    #[inline]
    pub fn covers(&self, moment: Moment) -> bool {
        moment.time <= self[moment.thread]
    }

    /// Whether this clock has reached every one of `other`'s entries.
    #[inline]
    pub fn covers_all(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).fold(true, |all, (mine, theirs)| all & (theirs <= mine))
    }

    /// Makes it cover `moment`. It is written whole, since a copy that followed the write of one
    /// entry would stall.
    #[inline]
    pub fn reach(&mut self, moment: Moment) {
        /// Each window of this picks out one thread.
        static MASKS: [Time; 2 * MAX_THREADS] = {
            let mut masks = [0; 2 * MAX_THREADS];
            masks[MAX_THREADS] = Time::MAX;
            masks
        };
        let mask = &MASKS[MAX_THREADS - moment.thread % MAX_THREADS..];
        self.join(&Self(std::array::from_fn(|thread| mask[thread] & moment.time)));
    }

    /// Whether this clock has reached any one of `other`'s entries.
    pub fn covers_any(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).fold(false, |any, (mine, theirs)| any | (theirs <= mine))
    }

    #[inline]
    pub fn widened(&self) -> [u32; MAX_THREADS] {
        std::array::from_fn(|thread| self.0[thread].into())
    }
}

impl Join for Clock {
    #[inline]
    fn join(&mut self, other: &Self) {
        for (mine, theirs) in self.0.iter_mut().zip(&other.0) {
            *mine = (*mine).max(*theirs);
        }
    }
}

impl Index<usize> for Clock {
    type Output = Time;

    #[inline]
    fn index(&self, thread: usize) -> &Time {
        &self.0[thread]
    }
}

impl IndexMut<usize> for Clock {
    #[inline]
    fn index_mut(&mut self, thread: usize) -> &mut Time {
        &mut self.0[thread]
    }
}
