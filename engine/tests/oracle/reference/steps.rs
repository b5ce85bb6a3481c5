//! What each instruction does, as atomic accesses.
//!
//! A failed round of a loop is left out where it changes nothing: taking its reads from a graph
//! breaks no axiom. So a wait is one read, of a value that ends it. The primitives have the
//! orderings of std's source for Linux, without its fences and its futexes.

use std::sync::atomic::Ordering::{self, *};

use super::graph::Kind;
use super::program::{ATOMICS, DISCONNECTED, Instruction, Lock, NOTHING, Op, Program};

/// For each value: `None` if the step waits for another, or else what it writes and its ordering.
pub type Rule = Box<dyn Fn(u64) -> Option<(Option<u64>, Ordering)>>;

pub enum Step {
    Choose(u64),
    Local(Kind),
    Store {
        location: usize,
        value: u64,
        order: Ordering,
    },
    /// A thread that waits here goes on when the location that it `also_watches` is not zero.
    Read {
        location: usize,
        rule: Rule,
        also_watches: Option<usize>,
    },
    /// A loop that writes has used up its rounds, and would go on while this location is zero.
    Flickers {
        location: usize,
    },
    /// The round has failed without effect, so another graph covers what follows.
    Repeats,
}

impl Step {
    pub fn is_unconditional(&self) -> bool {
        matches!(self, Self::Choose(_) | Self::Local(_) | Self::Store { .. })
    }
}

// The primitives' locations. Each starts at zero, so a count is of what has left.
const MUTEX: usize = ATOMICS;
const RWLOCK: usize = ATOMICS + 1;
const FLAG_MUTEX: usize = ATOMICS + 2;
const FLAG: usize = ATOMICS + 3;
/// A bit for each thread that waits on the condition variable.
const WAITERS: usize = ATOMICS + 4;
const ARRIVALS: usize = ATOMICS + 5;
const PARKER: usize = ATOMICS + 6;
const OWNERS_LEFT: usize = ATOMICS + 7;
const WEAK: usize = ATOMICS + 8;
const SENDERS_LEFT: usize = ATOMICS + 9;
const TAIL: usize = ATOMICS + 10;
const FIRST_SLOT: usize = ATOMICS + 11;

const WRITER: u64 = 1 << 8;
const WRITER_WAITS: u64 = 1 << 9;
const WEAK_LOCKED: u64 = u64::MAX;

/// What a step gave, or else the step, if it is the first that the log does not have.
type Done<T = u64> = Result<T, Step>;

struct Thread<'a> {
    number: usize,
    threads: u64,
    slack: usize,
    log: std::slice::Iter<'a, u64>,
    results: Vec<u64>,
    received: u64,
    has_sender: bool,
    has_arc: bool,
    has_weak: bool,
}

/// Runs a thread along its log. Gives its results if it ends, and otherwise its next step.
pub fn next_step(program: &Program, number: usize, log: &[u64], slack: usize) -> Done<Vec<u64>> {
    let mut thread = Thread {
        number,
        threads: program.threads.len() as u64,
        slack,
        log: log.iter(),
        results: Vec::new(),
        received: 0,
        has_sender: true,
        has_arc: true,
        has_weak: false,
    };
    thread.run(&program.threads[number])?;
    Ok(thread.results)
}

impl Thread<'_> {
    fn step(&mut self, step: impl FnOnce() -> Step) -> Done {
        self.log.next().copied().ok_or_else(step)
    }

    fn choose(&mut self, count: u64) -> Done {
        self.step(|| Step::Choose(count))
    }

    fn cell(&mut self, writes: bool) -> Done {
        self.step(|| Step::Local(Kind::Plain { writes }))
    }

    fn store(&mut self, location: usize, value: u64, order: Ordering) -> Done {
        self.step(|| Step::Store { location, value, order })
    }

    fn read(
        &mut self,
        location: usize,
        rule: impl Fn(u64) -> Option<(Option<u64>, Ordering)> + 'static,
    ) -> Done {
        self.step(|| Step::Read { location, rule: Box::new(rule), also_watches: None })
    }

    fn load(&mut self, location: usize, order: Ordering) -> Done {
        self.read(location, move |_| Some((None, order)))
    }

    fn load_when(
        &mut self,
        location: usize,
        order: Ordering,
        ends: impl Fn(u64) -> bool + 'static,
    ) -> Done {
        self.read(location, move |old| ends(old).then_some((None, order)))
    }

    /// Waits for a value that `new` has an answer to.
    fn update_when(
        &mut self,
        location: usize,
        order: Ordering,
        new: impl Fn(u64) -> Option<u64> + 'static,
    ) -> Done {
        self.read(location, move |old| Some((Some(new(old)?), order)))
    }

    fn add(&mut self, location: usize, amount: i64, order: Ordering) -> Done {
        self.update_when(location, order, move |old| Some(old.wrapping_add_signed(amount)))
    }

    /// Is a load, with the second ordering, if `new` has no answer.
    fn try_update(
        &mut self,
        location: usize,
        [success, failure]: [Ordering; 2],
        new: impl Fn(u64) -> Option<u64> + 'static,
    ) -> Done {
        self.read(location, move |old| {
            Some(new(old).map_or((None, failure), |new| (Some(new), success)))
        })
    }

    fn run(&mut self, mut code: &[Instruction]) -> Done<()> {
        while let Some((&instruction, rest)) = code.split_first() {
            code = rest;
            if let Op::Hold(lock, length) = instruction.op {
                let inside;
                (inside, code) = rest.split_at(length.min(rest.len()));
                let is_held = self.lock(lock)?;
                self.results.push(is_held.into());
                if is_held {
                    self.run(inside)?;
                    self.unlock(lock)?;
                }
            } else if self.number == 0 || !instruction.op.is_first_threads() {
                let result = self.perform(instruction)?;
                self.results.extend(result);
                code = &rest[usize::from(instruction.op.skips(result)).min(rest.len())..];
            }
        }
        Ok(())
    }

    /// Gives the instruction's result, if it has one.
    fn perform(&mut self, instruction: Instruction) -> Done<Option<u64>> {
        let Instruction { op, at, order } = instruction;
        match op {
            Op::Store(value) => self.store(at, value, instruction.store_order())?,
            Op::Fence => self.step(|| Step::Local(Kind::Fence(instruction.fence_order())))?,
            Op::Count => self.add(at, 4, Relaxed)?,
            Op::Yield => 0,
            Op::ReadCell | Op::WriteCell => self.cell(op == Op::WriteCell)?,
            Op::Signal => {
                self.lock_mutex(FLAG_MUTEX)?;
                self.store(FLAG, 1, Relaxed)?;
                self.add(FLAG_MUTEX, -1, Release)?;
                self.notify_one()?
            }
            Op::NotifyOne => self.notify_one()?,
            Op::NotifyAll => {
                self.try_update(WAITERS, [Relaxed; 2], |all| (all != 0).then_some(0))?
            }
            Op::Park => self.update_when(PARKER, Acquire, |old| (old == 1).then_some(0))?,
            Op::ParkTimeout => {
                self.try_update(PARKER, [Acquire, Relaxed], |old| (old == 1).then_some(0))?
            }
            Op::Unpark => self.update_when(PARKER, Release, |_| Some(1))?,
            Op::Send(value) if self.has_sender => self.send(value)?,
            Op::HangUp if self.has_sender => {
                self.has_sender = false;
                let is_last = self.add(SENDERS_LEFT, 1, Release)? + 1 == self.threads;
                if is_last {
                    self.load(SENDERS_LEFT, Acquire).and_then(|_| self.send(DISCONNECTED))?
                } else {
                    0
                }
            }
            Op::Send(_) | Op::HangUp => 0,
            Op::Leave | Op::Downgrade | Op::StrongCount | Op::WeakCount | Op::GetMut
                if !self.has_arc =>
            {
                0
            }
            Op::Upgrade if !self.has_weak => 0,
            _ => {
                return self
                    .ask(op, at, instruction.other(), [order, instruction.load_order()])
                    .map(Some);
            }
        };
        Ok(None)
    }

    /// The instructions that have a result.
    fn ask(
        &mut self,
        op: Op,
        at: usize,
        other: usize,
        orders @ [order, load]: [Ordering; 2],
    ) -> Done {
        let is_set = |value| value != 0;
        Ok(match op {
            Op::Load | Op::Branch | Op::LongPoll(_) => self.load(at, load)?,
            Op::Add => self.add(at, 1, order)?,
            Op::Exchange(old, new) => {
                self.try_update(at, orders, move |it| (it == old).then_some(new))?
            }
            Op::WeakExchange(old, new) => match self.choose(2)? {
                0 => self.try_update(at, orders, move |it| (it == old).then_some(new))?,
                _ if self.load(at, load)? == old => NOTHING,
                _ => return Err(Step::Repeats),
            },
            Op::Choose => self.choose(2)?,
            Op::Update => self.after_load(at, orders, |old| (old != 2).then_some(old + 1))?,
            Op::Retry(_) => self.after_load(at, orders, |old| Some(2 * old + 1))?,
            Op::Snapshot => {
                match [self.load(at, load)?, self.load(other, load)?, self.load(at, load)?] {
                    [first, second, again] if first == again => 100 * first + second,
                    _ => return Err(Step::Repeats),
                }
            }
            Op::Glancing => {
                let old = self.load(at, load)?;
                if old == 0 {
                    self.cell(false)?;
                }
                match self.try_update(at, orders, move |it| (it == old).then_some(old + 1))? {
                    found if found == old => old,
                    _ => return Err(Step::Repeats),
                }
            }
            Op::Helping | Op::Peeking => loop {
                let old = self.load(at, load)?;
                if self.try_update(at, orders, move |it| (it == old).then_some(2 * old + 1))? == old
                {
                    break old;
                } else if op == Op::Peeking {
                    self.cell(false)?;
                } else if self.load(other, Relaxed)? < 16 {
                    self.add(other, 16, Relaxed)?;
                }
            },
            Op::Await(_) | Op::SleepyAwait => self.load_when(at, load, is_set)?,
            Op::TestAndSet => self.update_when(at, order, |old| (old != 1).then_some(1))?,
            Op::CountedAwait => match self.poll(at, load, 2)? {
                NOTHING => self.load_when(at, load, is_set).map(|_| 2)?,
                round => round,
            },
            Op::Poll(rounds) => self.poll(at, load, rounds)?,
            Op::Fallback(_) => match self.load(at, load)? {
                0 => 100 + self.load_when(at, Relaxed, is_set)?,
                value => value,
            },
            Op::Periodic => match self.load(at, load)? {
                0 => {
                    let rule = Box::new(move |value| is_set(value).then_some((None, load)));
                    100 + self.step(|| Step::Read {
                        location: other,
                        rule,
                        also_watches: Some(at),
                    })?
                }
                value => value,
            },
            Op::Flicker => {
                for _ in 0..2 + self.slack {
                    self.add(other, 32, order)?;
                    let value = self.load(at, load)?;
                    self.add(other, -32, order)?;
                    if value != 0 {
                        return Ok(value);
                    }
                }
                return Err(Step::Flickers { location: at });
            }
            Op::Wait | Op::WaitTimeout => self.wait(op == Op::WaitTimeout)?,
            Op::PollFlag => {
                self.load_when(FLAG, Relaxed, is_set)?;
                self.lock_mutex(FLAG_MUTEX)?;
                self.add(FLAG_MUTEX, -1, Release).map(|_| 1)?
            }
            Op::Meet => match self.add(ARRIVALS, 1, AcqRel)? {
                place if place % 2 == 1 => 1,
                place => {
                    self.load_when(ARRIVALS, Acquire, move |all| all >= place + 2).map(|_| 0)?
                }
            },
            Op::Recv | Op::PollRecv => self.receive(true)?,
            Op::TryRecv | Op::RecvTimeout => self.receive(false)?,
            _ => self.use_arc(op)?,
        })
    }

    /// The round of a CAS loop that ends it.
    fn after_load(
        &mut self,
        at: usize,
        orders: [Ordering; 2],
        new: fn(u64) -> Option<u64>,
    ) -> Done {
        let old = self.load(at, orders[1])?;
        if new(old).is_some()
            && self.try_update(at, orders, move |it| new(it).filter(|_| it == old))? != old
        {
            return Err(Step::Repeats);
        }
        Ok(old)
    }

    fn poll(&mut self, at: usize, order: Ordering, rounds: u64) -> Done {
        for round in 0..rounds {
            if self.load(at, order)? != 0 {
                return Ok(round);
            }
        }
        Ok(NOTHING)
    }

    fn lock_mutex(&mut self, mutex: usize) -> Done {
        self.update_when(mutex, Acquire, |old| (old == 0).then_some(1))
    }

    fn lock(&mut self, lock: Lock) -> Done<bool> {
        let share = |old| (old & (WRITER | WRITER_WAITS) == 0).then_some(old + 1);
        let own = |old| (old & !WRITER_WAITS == 0).then_some(WRITER);
        let attempt = [Acquire, Relaxed];
        Ok(match lock {
            Lock::Mutex | Lock::PollMutex => self.lock_mutex(MUTEX)? == 0,
            Lock::TryMutex => self.try_update(MUTEX, attempt, |old| (old == 0).then_some(1))? == 0,
            Lock::Read => share(self.update_when(RWLOCK, Acquire, share)?).is_some(),
            Lock::TryRead => share(self.try_update(RWLOCK, attempt, share)?).is_some(),
            Lock::TryWrite => own(self.try_update(RWLOCK, attempt, own)?).is_some(),
            Lock::Write => loop {
                let rule = move |old| match own(old) {
                    Some(new) => Some((Some(new), Acquire)),
                    None => share(old).map(|_| (Some(old | WRITER_WAITS), Relaxed)),
                };
                if own(self.read(RWLOCK, rule)?).is_some() {
                    break true;
                } else if self.slack > 0 && self.choose(2)? == 1 {
                    let lower = |old| (old & WRITER_WAITS != 0).then_some(old & !WRITER_WAITS);
                    self.try_update(RWLOCK, [Relaxed; 2], lower)?;
                    break own(self.update_when(RWLOCK, Acquire, own)?).is_some();
                }
            },
        })
    }

    fn unlock(&mut self, lock: Lock) -> Done {
        match lock {
            Lock::Mutex | Lock::TryMutex | Lock::PollMutex => self.add(MUTEX, -1, Release),
            Lock::Read | Lock::TryRead => self.add(RWLOCK, -1, Release),
            Lock::Write | Lock::TryWrite => self.add(RWLOCK, -(WRITER as i64), Release),
        }
    }

    /// Gives the flag, and 10 more if the wait ran out.
    fn wait(&mut self, is_timed: bool) -> Done {
        let (own, mut ran_out) = (1 << self.number, false);
        self.lock_mutex(FLAG_MUTEX)?;
        if self.load(FLAG, Relaxed)? == 0 {
            self.add(WAITERS, own as i64, Relaxed)?;
            self.add(FLAG_MUTEX, -1, Release)?;
            if is_timed {
                let leave = move |all| (all & own != 0).then_some(all & !own);
                ran_out = self.try_update(WAITERS, [Relaxed; 2], leave)? & own != 0;
            } else {
                self.load_when(WAITERS, Relaxed, move |all| all & own == 0)?;
            }
            self.lock_mutex(FLAG_MUTEX)?;
        }
        let flag = self.load(FLAG, Relaxed)?;
        self.add(FLAG_MUTEX, -1, Release)?;
        Ok(flag + 10 * u64::from(ran_out))
    }

    fn notify_one(&mut self) -> Done {
        let woken = 1 << self.choose(self.threads)?;
        let wake = move |all| (all & woken != 0).then_some(all & !woken);
        match self.try_update(WAITERS, [Relaxed; 2], wake)? {
            all if all & woken != 0 || all == 0 && woken == 1 => Ok(0),
            _ => Err(Step::Repeats),
        }
    }

    fn send(&mut self, value: u64) -> Done {
        let place = self.add(TAIL, 1, Acquire)?;
        self.store(FIRST_SLOT + place as usize, value, SeqCst)
    }

    /// A timed wait may run out at once, so it is the same as one that does not wait.
    fn receive(&mut self, waits: bool) -> Done {
        let slot = FIRST_SLOT + self.received as usize;
        let mut value = if waits { 0 } else { self.load(slot, SeqCst)? };
        if value == 0 && (waits || self.load(TAIL, Relaxed)? > self.received) {
            value = self.load_when(slot, Acquire, |value| value != 0)?;
        }
        self.received += u64::from(![0, DISCONNECTED].contains(&value));
        Ok(if value == 0 { NOTHING } else { value })
    }

    /// Gives 1 if it dropped the value.
    fn leave(&mut self) -> Done {
        self.has_arc = false;
        let is_last = self.add(OWNERS_LEFT, 1, Release)? + 1 == self.threads;
        if is_last {
            self.load(OWNERS_LEFT, Acquire)?;
            self.cell(true)?;
        }
        Ok(is_last.into())
    }

    fn use_arc(&mut self, op: Op) -> Done {
        let threads = self.threads;
        Ok(match op {
            Op::Leave => self.leave()?,
            Op::Downgrade => {
                self.update_when(WEAK, Acquire, |old| old.checked_add(1))?;
                self.has_weak = true;
                self.leave()?
            }
            Op::Upgrade => {
                let join = move |left| (1..threads).contains(&left).then(|| left - 1);
                self.has_arc = self.try_update(OWNERS_LEFT, [Acquire, Relaxed], join)? < threads;
                self.has_weak = false;
                self.add(WEAK, -1, Release)?;
                self.has_arc.into()
            }
            Op::StrongCount => threads - self.load(OWNERS_LEFT, Relaxed)?,
            Op::WeakCount => {
                Some(self.load(WEAK, Relaxed)?).filter(|&it| it != WEAK_LOCKED).unwrap_or(0)
            }
            Op::GetMut => {
                if self
                    .try_update(WEAK, [Acquire, Relaxed], |old| (old == 0).then_some(WEAK_LOCKED))?
                    != 0
                {
                    return Ok(0);
                }
                let order = move |left| if left + 1 == threads { Acquire } else { Relaxed };
                let left = self.read(OWNERS_LEFT, move |left| Some((None, order(left))))?;
                self.store(WEAK, 0, Release)?;
                u64::from(left + 1 == threads)
            }
            _ => unreachable!("{op:?} has no result"),
        })
    }
}
