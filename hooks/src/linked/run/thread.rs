//! One guest thread.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::Range;

use smallvec::SmallVec;

use crate::linked::gate::Frame;
use crate::linked::memory::space;

/// The most thread-local variables in a program.
pub const LOCALS: usize = 4096;

/// The deepest frame that a report looks at.
const DEPTH: usize = 128;

#[derive(Default)]
pub struct Thread {
    /// What happens before its next step.
    pub view: Vec<u32>,
    /// The address of its [`Frame`] at its latest step, until it ends.
    pub frame: Option<usize>,
    /// The host's memory through which a closure and its result pass. It is not checked or undone.
    pub lent: Range<usize>,
    /// The addresses of its thread-locals, by number, and the numbers that have one.
    table: Vec<usize>,
    locals: Vec<usize>,
    /// Its thread-locals' destructors, and their arguments.
    pub destructors: Vec<(usize, usize)>,
    pub errno: Option<usize>,
    /// Whether it has made plain accesses since its last step, and whether one was a write.
    pub unreported: Option<bool>,
    /// How often it has changed what is not on its stack: memory, its clock, its random numbers.
    pub changes: u64,
    /// How many of its plain writes were to words that another thread uses.
    pub shared_writes: u64,
    /// The mutexes that it holds, each with `shared_writes` as it was then.
    pub locks: SmallVec<[(usize, u64); 2]>,
    /// Its accesses since it last changed anything or hinted, and how often it has made each.
    pub idle_accesses: SmallVec<[(u64, u8); 8]>,
    /// Its spin hints since its last step of another kind.
    pub hints: u32,
    pub steps: u64,
    /// How often it has changed an atomic, other than a lock.
    pub atomic_changes: u64,
    pub deadline: Option<u64>,
    /// Its state when its last wait ran out, and how often in a row it was that.
    pub last_timeout: (u64, u32),
    pub clock_readings: u64,
    pub random_bytes: u64,
    pub thread_ids: u64,
}

impl Thread {
    /// Makes it new, in the old one's allocations.
    pub fn renew(&mut self) {
        let Self { mut view, mut table, mut locals, mut destructors, .. } = std::mem::take(self);
        table.resize(LOCALS, 0);
        locals.drain(..).for_each(|number| table[number] = 0);
        view.clear();
        destructors.clear();
        *self = Self { view, table, locals, destructors, ..Self::default() };
    }

    pub fn table_address(&self) -> usize {
        self.table.as_ptr() as usize
    }

    pub fn set_local(&mut self, number: usize, address: usize) {
        self.table[number] = address;
        self.locals.push(number);
    }

    /// Forgets one of its thread-locals, and gives its address.
    pub fn take_local(&mut self) -> Option<usize> {
        self.locals.pop().map(|number| std::mem::take(&mut self.table[number]))
    }
}

/// The return addresses of a thread that has left `frame`, innermost first.
///
/// # Safety
///
/// `frame` is the address of a [`Frame`], and the thread's stack is mapped.
pub unsafe fn call_stack(thread: usize, frame: usize) -> Vec<usize> {
    // SAFETY: the caller's promise.
    let Frame { mut frame_pointer, return_address, .. } = unsafe { *(frame as *const Frame) };
    let (mut addresses, stack) = (vec![return_address], space::stack(thread));
    while (stack.start..=stack.end - 16).contains(&frame_pointer) && addresses.len() < DEPTH {
        // SAFETY: both words are in the stack.
        let [outer, address] = unsafe { (frame_pointer as *const [usize; 2]).read_unaligned() };
        addresses.push(address);
        frame_pointer = if outer > frame_pointer { outer } else { 0 };
    }
    addresses
}

/// Hashes a thread's registers and stack with `more`, and gives the number of bytes too.
///
/// # Safety
///
/// The gate has left a frame of this thread at `frame`.
pub unsafe fn fingerprint(thread: usize, frame: usize, more: [u64; 2]) -> (u64, usize) {
    let length = space::stack(thread).end - frame;
    // SAFETY: it is the part of the stack that is in use, and its thread is stopped.
    let words = unsafe { std::slice::from_raw_parts(frame as *const u64, length / 8) };
    let mix = |hash: u64, word: &u64| {
        let product = u128::from(hash ^ word ^ 0xa076_1d64_78bd_642f) * 0xe703_7ed1_a0b4_28db;
        product as u64 ^ (product >> 64) as u64
    };
    let stack = words.iter().fold(0, mix);
    (BuildHasherDefault::<DefaultHasher>::new().hash_one((stack, length, more)), length)
}
