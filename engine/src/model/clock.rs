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
    #[inline(always)]
    pub fn reach(&mut self, moment: Moment) {
        let unit = Self::unit(moment.thread);
        self.join(&Self(std::array::from_fn(|thread| unit[thread].wrapping_mul(moment.time))));
    }

    /// Adds one to a thread's entry, in the same way.
    #[inline(always)]
    pub fn advance(&mut self, thread: usize) {
        let unit = Self::unit(thread);
        self.0 = std::array::from_fn(|thread| self[thread].wrapping_add(unit[thread]));
    }

    /// The clock of a thread's first step alone.
    #[inline(always)]
    fn unit(thread: usize) -> &'static Self {
        static UNITS: [Clock; MAX_THREADS] = {
            let (mut units, mut thread) = ([Clock([0; MAX_THREADS]); MAX_THREADS], 0);
            while thread < MAX_THREADS {
                units[thread].0[thread] = 1;
                thread += 1;
            }
            units
        };
        &UNITS[thread % MAX_THREADS]
    }

    /// The first of this clock's latest steps that `view` does not cover.
    #[inline]
    pub fn beyond(&self, view: &Self) -> Option<Moment> {
        let mut latest = (0..MAX_THREADS).map(|thread| Moment { thread, time: self[thread] });
        if view.covers_all(self) { None } else { latest.find(|&it| !view.covers(it)) }
    }

    /// Whether this clock has reached any one of `other`'s entries.
    #[inline]
    pub fn covers_any(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).fold(false, |any, (mine, theirs)| any | (theirs <= mine))
    }

    #[inline]
    pub fn widened(&self) -> [u32; MAX_THREADS] {
        std::array::from_fn(|thread| self.0[thread].into())
    }
}

impl Join for Clock {
    /// Both are copied first, since the compiler uses vector instructions only if they cannot overlap.
    #[inline(always)]
    fn join(&mut self, other: &Self) {
        let (mut joined, other) = (self.0, other.0);
        for (mine, theirs) in joined.iter_mut().zip(other) {
            *mine += theirs.saturating_sub(*mine);
        }
        self.0 = joined;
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
