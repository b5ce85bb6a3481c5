//! One access to memory, and what can be wrong with it.

use super::heap::Block;

/// Names a call stack. Only a run that is traced keeps any, and the others use the default.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct StackId(pub u32);

#[derive(Clone, Copy, PartialEq)]
pub enum Verb {
    Read,
    Write,
    AtomicRead,
    AtomicWrite,
    Allocate,
    Free,
}

impl Verb {
    #[inline(always)]
    pub fn is_atomic(self) -> bool {
        matches!(self, Self::AtomicRead | Self::AtomicWrite)
    }

    #[inline(always)]
    pub fn writes(self) -> bool {
        !matches!(self, Self::Read | Self::AtomicRead)
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Write => "write",
            Self::AtomicRead => "atomic read",
            Self::AtomicWrite => "atomic write",
            Self::Allocate => "allocation",
            Self::Free => "free",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Access {
    /// A plain access is no step, and has the time of its thread's next one.
    pub time: u32,
    pub stack: StackId,
    pub thread: u16,
    pub verb: Verb,
}

impl Access {
    /// Whether it happens before what `thread` does now, with this view.
    #[inline(always)]
    pub fn precedes(&self, thread: u16, view: &[u32]) -> bool {
        self.thread == thread
            || view.get(usize::from(self.thread)).is_some_and(|&it| self.time <= it)
    }
}

/// Why an access may not be made.
pub enum Misuse {
    /// It is not ordered with this one.
    Race(Access),
    Freed(Block),
    /// It passes the end of this block, or is a free of its middle.
    OutOfBounds(Block),
    /// It reaches the stack of a thread that has ended.
    DeadStack(usize),
    /// It reaches nothing.
    Wild,
    /// It reaches a part of a stack whose accesses went unchecked, so the run must be made again.
    Unchecked,
}
