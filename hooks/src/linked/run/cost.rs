//! What the budget is counted in. A unit takes roughly half a nanosecond, but a count does not
//! depend on the machine.

pub const SECOND: u64 = 2_000_000_000;

pub const RUN: u64 = 3_000;
pub const THREAD: u64 = 2_000;
pub const STEP: u64 = 250;
/// The engine looks back over a run at some steps, so each costs a unit more for so many before it.
pub const STEPS_A_UNIT: u64 = 4;
pub const ALLOCATION: u64 = 40;
pub const PANIC: u64 = 30_000;
pub const CHECKED_ACCESS: u64 = 45;
pub const PRIVATE_ACCESS: u64 = 5;
/// What a checked access costs for each word, and what hashing a stack does.
pub const CHECKED_WORD: u64 = 5;
pub const HASHED_WORD: u64 = 2;
