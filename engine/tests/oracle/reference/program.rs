//! Small programs: a few threads on three atomics, one cell, and one of each primitive.

use std::fmt;
use std::sync::atomic::Ordering::{self, *};

use fastrand::Rng;

pub const ATOMICS: usize = 3;

/// What an instruction gives when it finds nothing, or gives up.
pub const NOTHING: u64 = 99;
/// What a receiver gives when every sender is gone.
pub const DISCONNECTED: u64 = 98;

/// What each thread's instructions gave, and then the atomics' final values.
pub type Outcome = Vec<Vec<u64>>;

/// What tells the engine about a loop, besides its spin hint.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Bare,
    Retrying,
    Waiting,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lock {
    Mutex,
    TryMutex,
    /// Spins on `try_lock`.
    PollMutex,
    Read,
    TryRead,
    Write,
    TryWrite,
}

/// "It" is the instruction's atomic, and "the other" is the one next to that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Load,
    Store(u64),
    Add,
    Exchange(u64, u64),
    WeakExchange(u64, u64),
    Fence,
    /// An addition whose result nobody sees.
    Count,
    /// A load. If it gives zero, the next instruction is skipped.
    Branch,
    /// Zero or one, and then as `Branch`.
    Choose,
    Yield,
    ReadCell,
    WriteCell,

    /// `fetch_update`, which adds one to any value but 2.
    Update,
    /// A loop of a load and a weak CAS.
    Retry(Mark),
    /// A marked loop that reads both atomics until it has stayed the same.
    Snapshot,
    /// A marked loop of a CAS that counts its first failure in the other.
    Helping,
    /// A marked loop of a CAS that reads the cell after each failure.
    Peeking,
    /// A marked loop of a deciding CAS, which first reads the cell if it has loaded zero.
    Glancing,

    /// Spins until it is not zero.
    Await(Mark),
    /// The same with a timed sleep in place of the hint. Programs with this do not unpark.
    SleepyAwait,
    /// Swaps 1 in until that finds something else.
    TestAndSet,
    /// Waits, and gives how many rounds failed, or 2 if more did.
    CountedAwait,
    /// Spins for at most this many rounds, and gives the one that succeeded.
    Poll(u64),
    /// Spins for at most this many rounds, and gives the value.
    LongPoll(u64),
    /// Spins for this many rounds, and then waits at other lines with `Relaxed`.
    Fallback(u64),
    /// Waits, and in each third round also takes the other for a sign.
    Periodic,
    /// Waits, and raises the other for as long as each look lasts.
    Flicker,

    /// Holds a lock over this many of the next instructions, or skips them if it is not had.
    Hold(Lock, usize),
    /// Waits once on the condition variable, unless its flag is set.
    Wait,
    WaitTimeout,
    /// Timed waits until the flag is set. Programs with this have no other waits on it.
    PollFlag,
    /// Sets the flag under its mutex, and notifies one waiter.
    Signal,
    NotifyOne,
    NotifyAll,
    /// Of a barrier for two.
    Meet,
    /// Only the first thread parks and receives. In the others those do nothing.
    Park,
    ParkTimeout,
    Unpark,
    Send(u64),
    /// Drops this thread's sender.
    HangUp,
    Recv,
    TryRecv,
    RecvTimeout,
    /// Spins on `try_recv`.
    PollRecv,
    /// Drops this thread's `Arc`, whose value's destructor writes the cell.
    Leave,
    /// Replaces this thread's `Arc` by a `Weak`.
    Downgrade,
    /// The reverse. Without an owner it only drops the `Weak`.
    Upgrade,
    /// These three skip the next instruction unless the answer is "alone".
    StrongCount,
    WeakCount,
    GetMut,
}

impl Op {
    pub fn is_first_threads(self) -> bool {
        matches!(
            self,
            Self::Park
                | Self::ParkTimeout
                | Self::Recv
                | Self::TryRecv
                | Self::RecvTimeout
                | Self::PollRecv
        )
    }

    /// Whether, having given this, it skips the next instruction.
    pub fn skips(self, result: Option<u64>) -> bool {
        match self {
            Self::Branch | Self::Choose => result == Some(0),
            Self::StrongCount | Self::GetMut => result != Some(1),
            Self::WeakCount => result != Some(0),
            _ => false,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub op: Op,
    pub at: usize,
    /// A load or a store takes the half of it that applies.
    pub order: Ordering,
}

impl Instruction {
    pub fn other(self) -> usize {
        usize::from(self.at == 0)
    }

    pub fn load_order(self) -> Ordering {
        match self.order {
            Release => Relaxed,
            AcqRel => Acquire,
            order => order,
        }
    }

    pub fn store_order(self) -> Ordering {
        match self.order {
            Acquire => Relaxed,
            AcqRel => Release,
            order => order,
        }
    }

    pub fn fence_order(self) -> Ordering {
        if self.order == Relaxed { SeqCst } else { self.order }
    }
}

/// The first thread starts the others, runs its own instructions, and joins them.
#[derive(Clone, Debug)]
pub struct Program {
    pub threads: Vec<Vec<Instruction>>,
    /// How many of the last threads are declared to be alike.
    pub twins: usize,
}

impl Program {
    /// Two or three threads that take about `length` instructions in all from `ops`.
    pub fn random(seed: u64, ops: &[Op], length: usize) -> Self {
        let mut random = Rng::with_seed(seed);
        let (count, strength) = (random.usize(2..=3), random.usize(..4));
        let orders: [&[Ordering]; 4] = [
            &[Relaxed, Relaxed, AcqRel],
            &[Relaxed, Acquire, Release, AcqRel, AcqRel],
            &[Relaxed, AcqRel, SeqCst, SeqCst],
            &[AcqRel, SeqCst, SeqCst, SeqCst, SeqCst],
        ];
        let mut instruction = |thread: usize| {
            let suits = |op: &&Op| thread == 0 || !op.is_first_threads();
            let op = *random.choice(ops.iter().filter(suits).collect::<Vec<_>>()).unwrap();
            Instruction {
                op,
                at: random.usize(..2),
                order: *random.choice(orders[strength]).unwrap(),
            }
        };
        let code = |thread| (0..length / count).map(|_| instruction(thread)).collect();
        Self { threads: (0..count).map(code).collect(), twins: 0 }
    }

    /// The first thread beside two copies of the last.
    pub fn with_twins(&self) -> Self {
        let last = self.threads.last().unwrap();
        Self { threads: vec![self.threads[0].clone(), last.clone(), last.clone()], twins: 2 }
    }

    pub fn count(&self, is_wanted: impl Fn(Op) -> bool) -> usize {
        self.threads.iter().flatten().filter(|it| is_wanted(it.op)).count()
    }

    /// How many spurious failures and timeouts let each instruction have one, as the oracle does.
    pub fn allowances(&self) -> (u32, u32) {
        let weak = self.count(|op| matches!(op, Op::WeakExchange(..)));
        let timed =
            self.count(|op| matches!(op, Op::ParkTimeout | Op::RecvTimeout | Op::WaitTimeout));
        (weak.max(1) as u32, timed.max(1) as u32)
    }

    /// Puts the twins' results in order, since nothing may depend on which is which.
    pub fn outcome(&self, mut results: Vec<Vec<u64>>, finals: Vec<u64>) -> Outcome {
        results[self.threads.len() - self.twins..].sort();
        results.push(finals);
        results
    }

    /// This program, less one instruction or one empty thread, or with one ordering `Relaxed`.
    pub fn smaller(&self) -> Vec<Self> {
        let first_twin = self.threads.len() - self.twins;
        let mut all = Vec::from_iter((self.twins > 0).then(|| Self { twins: 0, ..self.clone() }));
        for (thread, code) in self.threads.iter().enumerate().take(first_twin + 1) {
            let mut add = |edit: &dyn Fn(&mut Vec<Instruction>)| {
                let mut smaller = self.clone();
                let end = if thread == first_twin { self.threads.len() } else { thread + 1 };
                smaller.threads[thread..end].iter_mut().for_each(edit);
                all.push(smaller);
            };
            for (index, instruction) in code.iter().enumerate() {
                add(&|code| _ = code.remove(index));
                if instruction.order != Relaxed {
                    add(&|code| code[index].order = Relaxed);
                }
            }
            if code.is_empty() && (1..first_twin).contains(&thread) {
                all.push(self.clone());
                all.last_mut().unwrap().threads.remove(thread);
            }
        }
        all
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (thread, code) in self.threads.iter().enumerate() {
            let twin = if thread + self.twins >= self.threads.len() { ", a twin" } else { "" };
            write!(f, "thread {thread}{twin}:")?;
            for Instruction { op, at, order } in code {
                write!(f, " {op:?} {} {order:?};", ['x', 'y', 'z'][*at])?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
