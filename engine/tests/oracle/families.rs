//! The instructions that each kind of random program is drawn from.

use super::reference::program::Lock::*;
use super::reference::program::Mark::*;
use super::reference::program::Op::{self, *};

pub const ATOMICS: &[Op] = &[
    Load,
    Load,
    Load,
    Store(1),
    Store(1),
    Store(2),
    Add,
    Exchange(0, 3),
    Exchange(1, 0),
    Fence,
    Fence,
    Branch,
];
pub const CHOICES: &[Op] =
    &[Load, Load, Store(1), Store(2), Choose, WeakExchange(0, 1), Exchange(1, 0), Yield];
pub const RACES: &[Op] = &[
    Store(1),
    Store(1),
    Add,
    Branch,
    Branch,
    Branch,
    Fence,
    Fence,
    Count,
    ReadCell,
    ReadCell,
    WriteCell,
    WriteCell,
    WriteCell,
    Peeking,
];
pub const COUNTS: &[Op] =
    &[Count, Count, Count, Leave, Leave, Load, Store(1), Fence, Fence, StrongCount];
pub const RETRIES: &[Op] = &[
    Load,
    Store(0),
    Store(2),
    Add,
    Update,
    Update,
    Retry(Retrying),
    Retry(Bare),
    Snapshot,
    Helping,
];
pub const WAITS: &[Op] = &[
    Load,
    Store(1),
    Store(1),
    Store(2),
    Store(0),
    Add,
    Add,
    Add,
    Await(Bare),
    Await(Waiting),
    Await(Retrying),
    TestAndSet,
    Hold(Mutex, 1),
];
pub const FALLBACKS: &[Op] = &[
    Load,
    Store(1),
    Store(1),
    Store(2),
    Add,
    Add,
    Yield,
    Poll(1),
    Poll(3),
    LongPoll(6),
    LongPoll(150),
    Fallback(1),
    Fallback(4),
    Periodic,
    CountedAwait,
    WriteCell,
];
pub const FLICKERS: &[Op] =
    &[Flicker, Flicker, Store(1), Store(1), Add, Load, Load, Exchange(32, 33), Await(Bare)];
pub const SLEEPS: &[Op] = &[
    Load,
    Store(1),
    Store(1),
    Add,
    Add,
    SleepyAwait,
    ParkTimeout,
    ParkTimeout,
    Await(Bare),
    WaitTimeout,
];
pub const MUTEXES: &[Op] = &[
    Hold(Mutex, 1),
    Hold(Mutex, 1),
    Hold(TryMutex, 1),
    Hold(TryMutex, 0),
    Add,
    Load,
    Store(1),
    Store(2),
    WriteCell,
];
pub const RWLOCKS: &[Op] = &[
    Hold(Read, 1),
    Hold(Read, 2),
    Hold(TryRead, 0),
    Hold(TryRead, 1),
    Hold(Write, 0),
    Hold(Write, 1),
    Hold(TryWrite, 0),
    Add,
    Load,
    Store(1),
    ReadCell,
    WriteCell,
];
pub const CONDITIONS: &[Op] =
    &[Wait, WaitTimeout, WaitTimeout, Signal, Signal, NotifyOne, NotifyAll, Load, Store(1), Add];
pub const MEETINGS: &[Op] = &[
    Meet,
    Meet,
    Park,
    ParkTimeout,
    ParkTimeout,
    Unpark,
    Unpark,
    Load,
    Load,
    Store(1),
    Store(2),
    Branch,
    WriteCell,
];
pub const CHANNELS: &[Op] = &[
    Send(1),
    Send(2),
    HangUp,
    Recv,
    TryRecv,
    TryRecv,
    RecvTimeout,
    Load,
    Load,
    Store(1),
    WriteCell,
];
pub const ARCS: &[Op] = &[
    Leave,
    Leave,
    Downgrade,
    Downgrade,
    Upgrade,
    Upgrade,
    StrongCount,
    WeakCount,
    GetMut,
    Load,
    Store(1),
    ReadCell,
];
