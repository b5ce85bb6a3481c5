//! Running a program on the engine's primitives.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::panic::Location;
use std::sync::atomic::Ordering::{self, Relaxed};
use std::sync::mpsc::{RecvTimeoutError, TryRecvError};
use std::sync::{Arc as StdArc, Mutex as StdMutex};
use std::time::Duration;

use ghostlin_engine::modelled_thread_local;
use ghostlin_engine::primitives::{
    Arc, AtomicU64, Barrier, Condvar, Mutex, RealToo, Retry, RwLock, UnsafeCell, Weak, mpsc,
    spawn_alike, thread,
};
use ghostlin_engine::runtime::{self, Guarantee};

use super::reference::program::*;

const A_WHILE: Duration = Duration::from_millis(1);

#[track_caller]
fn spin() {
    runtime::spin(None, Location::caller());
}

struct Data<P: RealToo>(UnsafeCell<(), P>);

// SAFETY: it holds nothing.
unsafe impl<P: RealToo> Sync for Data<P> {}

/// The value that the threads' `Arc`s share.
struct Owned<P: RealToo>(StdArc<Data<P>>);

modelled_thread_local!(static WAS_LAST: Cell<bool> = Cell::new(false));

impl<P: RealToo> Drop for Owned<P> {
    fn drop(&mut self) {
        self.0.0.with_mut(|_| ());
        WAS_LAST.with(|it| it.set(true));
    }
}

struct Shared<P: RealToo> {
    atomics: [AtomicU64<P>; ATOMICS],
    cell: StdArc<Data<P>>,
    mutex: Mutex<(), P>,
    rwlock: RwLock<(), P>,
    flag: Mutex<bool, P>,
    changed: Condvar<P>,
    barrier: Barrier<P>,
    first: thread::Thread<P>,
}

/// What one thread has. It is dropped only after every thread has ended.
struct Hand<P: RealToo> {
    results: Vec<u64>,
    sender: Option<mpsc::Sender<u64, P>>,
    receiver: Option<mpsc::Receiver<u64, P>>,
    arc: Option<Arc<Owned<P>, P>>,
    weak: Option<Weak<Owned<P>, P>>,
}

impl<P: RealToo> Hand<P> {
    fn leave(&mut self) -> Option<u64> {
        drop(self.arc.take()?);
        Some(WAS_LAST.with(Cell::get).into())
    }

    fn perform(&mut self, op: Op) -> Option<u64> {
        Some(match op {
            Op::Send(value) => return self.sender.as_ref()?.send(value).map(|()| None).unwrap(),
            Op::HangUp => return self.sender.take().and(None),
            Op::Recv => self.receiver.as_ref()?.recv().unwrap_or(DISCONNECTED),
            Op::TryRecv => match self.receiver.as_ref()?.try_recv() {
                Err(TryRecvError::Empty) => NOTHING,
                result => result.unwrap_or(DISCONNECTED),
            },
            Op::RecvTimeout => match self.receiver.as_ref()?.recv_timeout(A_WHILE) {
                Err(RecvTimeoutError::Timeout) => NOTHING,
                result => result.unwrap_or(DISCONNECTED),
            },
            Op::PollRecv => {
                let receiver = self.receiver.as_ref()?;
                wait_for(Mark::Bare, || match receiver.try_recv() {
                    Err(TryRecvError::Empty) => None,
                    result => Some(result.unwrap_or(DISCONNECTED)),
                })
            }
            Op::Leave => self.leave()?,
            Op::Downgrade => {
                self.weak = Some(Arc::downgrade(self.arc.as_ref()?));
                self.leave()?
            }
            Op::Upgrade => {
                self.arc = self.weak.take()?.upgrade();
                self.arc.is_some().into()
            }
            Op::StrongCount => Arc::strong_count(self.arc.as_ref()?) as u64,
            Op::WeakCount => Arc::weak_count(self.arc.as_ref()?) as u64,
            Op::GetMut => Arc::get_mut(self.arc.as_mut()?).is_some().into(),
            _ => unreachable!("{op:?} is on what the threads share"),
        })
    }
}

fn retry_for(mark: Mark) -> Option<Retry> {
    match mark {
        Mark::Bare => None,
        Mark::Retrying => Some(Retry::new()),
        Mark::Waiting => Some(Retry::waiting()),
    }
}

#[inline(never)]
fn wait_for<T>(mark: Mark, mut look: impl FnMut() -> Option<T>) -> T {
    let mut retry = retry_for(mark);
    loop {
        if let Some(retry) = &mut retry {
            retry.round();
        }
        match look() {
            Some(result) => return result,
            None if mark == Mark::Waiting => {}
            None => spin(),
        }
    }
}

#[inline(never)]
fn retry_until(mark: Mark, mut attempt: impl FnMut() -> Option<u64>) -> u64 {
    let mut retry = retry_for(mark);
    loop {
        if let Some(retry) = &mut retry {
            retry.round();
        }
        if let Some(result) = attempt() {
            return result;
        }
    }
}

fn look<P: RealToo>(at: &AtomicU64<P>, order: Ordering) -> Option<u64> {
    Some(at.load(order)).filter(|&value| value != 0)
}

/// Gives the round that succeeded, and its value.
#[inline(never)]
fn poll<P: RealToo>(at: &AtomicU64<P>, order: Ordering, rounds: u64) -> Option<(u64, u64)> {
    for round in 0..rounds {
        match look(at, order) {
            Some(value) => return Some((round, value)),
            None => spin(),
        }
    }
    None
}

impl<P: RealToo> Shared<P> {
    fn run(&self, mut code: &[Instruction], hand: &mut Hand<P>) {
        while let Some((&instruction, rest)) = code.split_first() {
            if let Op::Hold(lock, length) = instruction.op {
                let inside;
                (inside, code) = rest.split_at(length.min(rest.len()));
                match lock {
                    Lock::Mutex => self.hold(self.mutex.lock().ok(), inside, hand),
                    Lock::TryMutex => self.hold(self.mutex.try_lock().ok(), inside, hand),
                    Lock::PollMutex => {
                        let guard = wait_for(Mark::Bare, || self.mutex.try_lock().ok());
                        self.hold(Some(guard), inside, hand);
                    }
                    Lock::Read => self.hold(self.rwlock.read().ok(), inside, hand),
                    Lock::TryRead => self.hold(self.rwlock.try_read().ok(), inside, hand),
                    Lock::Write => self.hold(self.rwlock.write().ok(), inside, hand),
                    Lock::TryWrite => self.hold(self.rwlock.try_write().ok(), inside, hand),
                }
            } else {
                let result = self.perform(instruction, hand);
                hand.results.extend(result);
                code = &rest[usize::from(instruction.op.skips(result)).min(rest.len())..];
            }
        }
    }

    fn hold<G>(&self, guard: Option<G>, inside: &[Instruction], hand: &mut Hand<P>) {
        hand.results.push(guard.is_some().into());
        if guard.is_some() {
            self.run(inside, hand);
        }
    }

    fn perform(&self, instruction: Instruction, hand: &mut Hand<P>) -> Option<u64> {
        let at = &self.atomics[instruction.at];
        match instruction.op {
            Op::Store(value) => at.store(value, instruction.store_order()),
            Op::Fence => runtime::fence(instruction.fence_order(), Location::caller()),
            Op::Count => at.count(4),
            Op::Yield => spin(),
            Op::ReadCell => self.cell.0.with(|_| ()),
            Op::WriteCell => self.cell.0.with_mut(|_| ()),
            Op::Signal => {
                *self.flag.lock().unwrap() = true;
                self.changed.notify_one();
            }
            Op::NotifyOne => self.changed.notify_one(),
            Op::NotifyAll => self.changed.notify_all(),
            Op::Park => thread::park::<P>(),
            Op::ParkTimeout => thread::park_timeout::<P>(A_WHILE),
            Op::Unpark => self.first.unpark(),
            _ => return self.ask(instruction).or_else(|| hand.perform(instruction.op)),
        }
        None
    }

    /// The instructions on what is shared that have a result.
    fn ask(&self, instruction @ Instruction { op, order, .. }: Instruction) -> Option<u64> {
        let (at, other) = (&self.atomics[instruction.at], &self.atomics[instruction.other()]);
        let load = instruction.load_order();
        Some(match op {
            Op::Load | Op::Branch => at.load(load),
            Op::Add => at.fetch_add(1, order),
            Op::Exchange(old, new) => {
                at.compare_exchange(old, new, order, load).unwrap_or_else(|it| it)
            }
            Op::WeakExchange(old, new) => {
                let failed = |found| if found == old { NOTHING } else { found };
                at.compare_exchange_weak(old, new, order, load).unwrap_or_else(failed)
            }
            Op::Choose => runtime::choose(2) as u64,
            Op::Update => {
                at.fetch_update(order, load, |old| (old != 2).then_some(old + 1)).unwrap_or(2)
            }
            Op::Retry(mark) => retry_until(mark, || {
                let old = at.load(load);
                at.compare_exchange_weak(old, 2 * old + 1, order, load).ok()
            }),
            Op::Snapshot => retry_until(Mark::Retrying, || {
                let (first, second) = (at.load(load), other.load(load));
                (at.load(load) == first).then_some(100 * first + second)
            }),
            Op::Glancing => {
                let mut failed = None;
                retry_until(Mark::Bare, || {
                    let start =
                        runtime::start_round(failed, Guarantee::SameLocals, Location::caller());
                    let old = at.load(load);
                    if old == 0 {
                        self.cell.0.with(|_| ());
                    }
                    runtime::decide_round(Some((failed.insert(start), Guarantee::SameLocals)));
                    at.compare_exchange(old, old + 1, order, load).ok()
                })
            }
            Op::Helping | Op::Peeking => retry_until(Mark::Retrying, || {
                let old = at.load(load);
                let result = at.compare_exchange(old, 2 * old + 1, order, load).ok();
                if result.is_none() && op == Op::Peeking {
                    self.cell.0.with(|_| ());
                } else if result.is_none() && other.load(Relaxed) < 16 {
                    other.fetch_add(16, Relaxed);
                }
                result
            }),
            Op::Await(mark) => wait_for(mark, || look(at, load)),
            Op::SleepyAwait => retry_until(Mark::Bare, || {
                look(at, load).or_else(|| (thread::park_timeout::<P>(A_WHILE), None).1)
            }),
            Op::TestAndSet => {
                wait_for(Mark::Bare, || Some(at.swap(1, order)).filter(|&old| old != 1))
            }
            Op::CountedAwait => {
                let mut rounds = 0_u64;
                wait_for(Mark::Bare, || {
                    rounds += 1;
                    look(at, load).map(|_| 2.min(rounds - 1))
                })
            }
            Op::Poll(rounds) => poll(at, load, rounds).map_or(NOTHING, |it| it.0),
            Op::LongPoll(rounds) => poll(at, load, rounds).map_or(0, |it| it.1),
            Op::Fallback(rounds) => match poll(at, load, rounds) {
                Some((_, value)) => value,
                None => 100 + wait_for(Mark::Bare, || look(at, Relaxed)),
            },
            Op::Periodic => {
                let mut round = 0;
                wait_for(Mark::Bare, || {
                    round = (round + 1) % 3;
                    look(at, load).or_else(|| Some(100 + (round == 0).then(|| look(other, load))??))
                })
            }
            Op::Flicker => wait_for(Mark::Bare, || {
                other.fetch_add(32, order);
                (look(at, load), other.fetch_sub(32, order)).0
            }),
            Op::Wait | Op::WaitTimeout => match self.flag.lock().unwrap() {
                flag if *flag => 1,
                flag if op == Op::Wait => (*self.changed.wait(flag).unwrap()).into(),
                flag => {
                    let (flag, result) = self.changed.wait_timeout(flag, A_WHILE).unwrap();
                    u64::from(*flag) + 10 * u64::from(result.timed_out())
                }
            },
            Op::PollFlag => {
                let mut flag = self.flag.lock().unwrap();
                while !*flag {
                    flag = self.changed.wait_timeout(flag, A_WHILE).unwrap().0;
                }
                1
            }
            Op::Meet => self.barrier.wait().is_leader().into(),
            _ => return None,
        })
    }
}

fn hands<P: RealToo>(program: &Program, cell: &StdArc<Data<P>>) -> Vec<Hand<P>> {
    use Op::*;
    let count = program.threads.len();
    let uses = |ops: fn(Op) -> bool| program.count(ops) > 0;
    let has_channel =
        uses(|op| matches!(op, Send(_) | HangUp | Recv | TryRecv | RecvTimeout | PollRecv));
    let has_arc = uses(|op| matches!(op, Leave | Downgrade | StrongCount | WeakCount | GetMut));
    let (sender, mut receiver) = has_channel.then(mpsc::channel).unzip();
    let arc = has_arc.then(|| Arc::new(Owned(StdArc::clone(cell))));
    let hand = |(sender, arc)| Hand {
        results: Vec::new(),
        sender,
        receiver: receiver.take(),
        arc,
        weak: None,
    };
    vec![(sender, arc); count].into_iter().map(hand).collect()
}

fn run<P: RealToo>(program: &StdArc<Program>) -> Outcome {
    let cell = StdArc::new(Data(UnsafeCell::new(())));
    let hands =
        StdArc::new(StdMutex::new(Vec::from_iter(hands(program, &cell).into_iter().map(Some))));
    let shared = StdArc::new(Shared::<P> {
        atomics: [0; ATOMICS].map(AtomicU64::new),
        cell,
        mutex: Mutex::new(()),
        rwlock: RwLock::new(()),
        flag: Mutex::new(false),
        changed: Condvar::new(),
        barrier: Barrier::new(2),
        first: thread::current(),
    });
    let (code, common, taken) = (program.clone(), shared.clone(), hands.clone());
    let body = move |number: usize| {
        let mut hand = taken.lock().unwrap()[number].take().unwrap();
        common.run(&code.threads[number], &mut hand);
        taken.lock().unwrap()[number] = Some(hand);
    };
    let first_twin = program.threads.len() - program.twins;
    let start = |number, body: Box<dyn Fn(usize) + Send>| {
        thread::Builder::<P>::new().spawn(move || body(number))
    };
    let others =
        Vec::from_iter((1..first_twin).map(|it| start(it, Box::new(body.clone())).unwrap()));
    let twin = body.clone();
    let twins = spawn_alike::<_, P>(program.twins, move |index| twin(first_twin + index));
    body(0);
    others.into_iter().for_each(|other| other.join().unwrap());
    twins.join().unwrap();
    let hands = std::mem::take(&mut *hands.lock().unwrap());
    let results = hands.into_iter().flatten().map(|hand| hand.results).collect();
    program.outcome(results, shared.atomics.iter().map(|it| it.load(Relaxed)).collect())
}

/// Lets `search` explore the program. Gives its result, and the outcomes of all its runs.
pub fn observe<P: RealToo, R>(
    program: &Program,
    search: impl FnOnce(Box<dyn Fn() + Send + Sync>) -> R,
) -> (R, BTreeSet<Outcome>) {
    let (program, outcomes) =
        (StdArc::new(program.clone()), StdArc::new(StdMutex::new(BTreeSet::new())));
    let seen = outcomes.clone();
    let result = search(Box::new(move || {
        let outcome = run::<P>(&program);
        seen.lock().unwrap().insert(outcome);
    }));
    (result, std::mem::take(&mut outcomes.lock().unwrap()))
}
