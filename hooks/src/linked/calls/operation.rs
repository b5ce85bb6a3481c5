//! What the patched standard library asks of the hooks. This file is also compiled into its `core`.

/// One request. It comes with an address, a size, two operands and two orderings, where they apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[allow(dead_code, reason = "the standard library makes them")]
pub enum Operation {
    Load,
    Store,
    Swap,
    Add,
    Sub,
    And,
    Nand,
    Or,
    Xor,
    Max,
    Min,
    UnsignedMax,
    UnsignedMin,
    /// The operands are the expected value and the new one.
    Exchange,
    WeakExchange,
    /// An `Arc` is cloned.
    Share,
    /// An `Arc` or a `Weak` is dropped.
    Leave,
    Lock,
    TryLock,
    Unlock,
    Park,
    /// The operand is in nanoseconds.
    ParkTimeout,
    Unpark,
    Fence,
    SpinHint,
    /// Gives a number for a new `ThreadId`.
    NewThreadId,
    /// The address and the first operand are a text that the test prints.
    Print,
    /// The same, for the message of a panic that is about to unwind.
    Panic,
    /// Inline assembly is about to run.
    Assembly,
}
