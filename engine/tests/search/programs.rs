//! Random programs with retry loops, waiting loops, locks, counts and planted faults.

use std::collections::BTreeSet;
use std::panic::Location;
use std::sync::atomic::Ordering::{self, *};
use std::sync::{Arc as StdArc, Mutex as StdMutex};

use fastrand::Rng;
use ghostlin_engine::primitives::{self, Explored, Retry};
use ghostlin_engine::{Execution, Fault, Findings, Layer, Options, explore, runtime};

type Atomic = primitives::AtomicU64<Explored>;
type Arc<T> = primitives::Arc<T, Explored>;

/// What a waiting loop has besides its spin hint.
#[derive(Clone, Copy, Debug)]
pub enum Mark {
    Bare,
    Retrying,
    Waiting,
}

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Load,
    Store(u64),
    Add,
    Exchange(u64, u64),
    Fence,
    Choose,
    /// Skips the next instruction if it loads zero.
    Branch,
    /// An addition whose result nobody sees.
    Count,
    /// `fetch_update`, whose failing reads are not offered.
    Update,
    /// A marked loop of a load and a weak CAS.
    Retry,
    /// A marked loop that reads both locations until the first has stayed the same.
    Snapshot,
    /// A marked loop that counts each failure in the other location.
    Helping,
    /// A marked loop that reads the cell after each failure: a fault, if that races.
    Peeking,
    /// Waits until the location is not zero.
    Await(Mark),
    /// The same lines with a bare hint, but it gives up after this many rounds.
    Poll(usize),
    /// Raises the other location, and lowers it again while this one is zero.
    Flicker,
    /// Adds to the number behind the mutex.
    Locked,
    TryLocked,
    /// Adds to the location while it holds the mutex.
    AddLocked,
    /// Writes the cell: a fault, if that races.
    Write,
    /// Drops this thread's share, and notes whether it was the last.
    Leave,
    /// Looks at the number of shares.
    Shares,
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    op: Op,
    location: usize,
    is_strong: bool,
    is_seq_cst: bool,
}

#[derive(Clone, Debug)]
pub struct Program {
    threads: Vec<Vec<Instruction>>,
    /// How many of the last threads are alike.
    alike: usize,
}

impl Program {
    /// Threads that take their instructions from `ops`, about `length` in all.
    pub fn random(seed: u64, ops: &[Op], length: usize, has_twins: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        let (count, strength) = (random.usize(2..=3), random.u8(..4));
        let alike = if has_twins { random.usize(2..=count) } else { 0 };
        let mut instruction = || Instruction {
            op: ops[random.usize(..ops.len())],
            location: random.usize(..2),
            is_strong: random.u8(..3) < strength,
            is_seq_cst: strength == 3 && random.bool(),
        };
        let mut threads: Vec<Vec<_>> =
            (0..count).map(|_| (0..length / count).map(|_| instruction()).collect()).collect();
        let last = threads[count - 1].clone();
        threads[count - alike..].fill(last);
        Self { threads, alike }
    }
}

/// Tells whether its holder was the last owner.
struct Share(StdArc<StdMutex<bool>>);

impl Drop for Share {
    fn drop(&mut self) {
        *self.0.lock().unwrap() = true;
    }
}

struct Shared {
    atomics: [Atomic; 2],
    mutex: primitives::Mutex<u64, Explored>,
    cell: primitives::UnsafeCell<(), Explored>,
    is_dropped: StdArc<StdMutex<bool>>,
    /// In place of spinning, a waiting loop gives its execution up after this many rounds.
    unrolling: Option<usize>,
    has_given_up: std::cell::Cell<bool>,
}

impl Shared {
    /// Ends a round of a waiting loop. Gives whether to make another.
    fn waits(&self, rounds: &mut usize) -> bool {
        *rounds += 1;
        match self.unrolling {
            Some(most) if *rounds >= most => self.has_given_up.set(true),
            Some(_) => {}
            None => runtime::spin(None, Location::caller()),
        }
        self.unrolling.is_none_or(|most| *rounds < most)
    }

    fn perform(
        &self,
        Instruction { op, location, is_strong, is_seq_cst }: Instruction,
        share: &mut Option<Arc<Share>>,
    ) -> u64 {
        let pick = |strong: Ordering| {
            if is_seq_cst {
                SeqCst
            } else if is_strong {
                strong
            } else {
                Relaxed
            }
        };
        let (load, store, update) = (pick(Acquire), pick(Release), pick(AcqRel));
        let (at, other) = (&self.atomics[location], &self.atomics[1 - location]);
        let mut retry =
            if let Op::Await(Mark::Waiting) = op { Retry::waiting() } else { Retry::new() };
        let mut rounds = 0;
        match op {
            Op::Load | Op::Branch => return at.load(load),
            Op::Store(value) => at.store(value, store),
            Op::Add => return at.fetch_add(1, update),
            Op::Exchange(old, new) => {
                return at.compare_exchange(old, new, update, load).unwrap_or_else(|it| it);
            }
            Op::Fence => {
                runtime::fence(if is_seq_cst { SeqCst } else { AcqRel }, Location::caller())
            }
            Op::Choose => return runtime::choose(2) as u64,
            Op::Count => at.count(4),
            Op::Update => {
                return at
                    .fetch_update(update, load, |old| (old != 2).then_some(old + 1))
                    .unwrap_or(9);
            }
            Op::Retry | Op::Helping | Op::Peeking => loop {
                retry.round();
                let old = at.load(load);
                let exchange = if let Op::Retry = op {
                    Atomic::compare_exchange_weak
                } else {
                    Atomic::compare_exchange
                };
                if exchange(at, old, 2 * old + 1, update, load).is_ok() {
                    return old;
                }
                // Bounded, so that two such loops cannot fail each other for ever.
                if matches!(op, Op::Helping) && other.load(Relaxed) < 16 {
                    other.fetch_add(16, Relaxed);
                } else if let Op::Peeking = op {
                    self.cell.with(|_| ());
                }
            },
            Op::Snapshot => loop {
                retry.round();
                let seen = (at.load(load), other.load(load));
                if at.load(load) == seen.0 {
                    return 100 * seen.0 + seen.1;
                }
            },
            Op::Await(_) | Op::Poll(_) => loop {
                if let Op::Await(Mark::Retrying | Mark::Waiting) = op {
                    retry.round();
                }
                let value = at.load(load);
                if value == 0 && matches!(op, Op::Poll(most) if rounds == most) {
                    return other.fetch_add(0, Relaxed) + 100;
                }
                if value != 0 || !self.waits(&mut rounds) {
                    return value;
                }
            },
            Op::Flicker => loop {
                other.fetch_add(32, update);
                let value = at.load(load);
                other.fetch_sub(32, update);
                if value != 0 || !self.waits(&mut rounds) {
                    return value;
                }
            },
            Op::Locked | Op::TryLocked => {
                let guard = if let Op::Locked = op {
                    self.mutex.lock().ok()
                } else {
                    self.mutex.try_lock().ok()
                };
                return guard.map_or(99, |mut guard| {
                    *guard += 1 + at.load(Relaxed);
                    *guard
                });
            }
            Op::AddLocked => return (self.mutex.lock(), at.fetch_add(1, update)).1,
            Op::Write => self.cell.with_mut(|_| ()),
            Op::Leave => {
                // No other thread runs between the last decrement and this look.
                let was_owner = share.take().is_some();
                return u64::from(was_owner && *self.is_dropped.lock().unwrap());
            }
            Op::Shares => return share.as_ref().map_or(0, Arc::strong_count) as u64,
        }
        0
    }

    fn run(&self, instructions: &[Instruction], mut share: Option<Arc<Share>>) -> Vec<u64> {
        let (mut results, mut skips) = (Vec::new(), false);
        for &instruction in instructions {
            if !std::mem::take(&mut skips) {
                results.push(self.perform(instruction, &mut share));
                skips = matches!(instruction.op, Op::Branch) && results.last() == Some(&0);
            }
        }
        results
    }
}

/// Each thread's results, those of threads that are alike in order, and then the final values.
pub type Outcome = Vec<Vec<u64>>;

struct Runner {
    program: Program,
    unrolling: Option<usize>,
    outcomes: StdMutex<BTreeSet<Outcome>>,
}

thread_local!(static OUTCOME: std::cell::Cell<Option<Outcome>> = const { std::cell::Cell::new(None) });

impl Layer for Runner {
    type Objection = Fault;

    fn run(&self) {
        let Program { threads, alike } = &self.program;
        let shared = std::rc::Rc::new(Shared {
            atomics: [0; 2].map(Atomic::new),
            mutex: primitives::Mutex::new(0),
            cell: primitives::UnsafeCell::new(()),
            is_dropped: StdArc::default(),
            unrolling: self.unrolling,
            has_given_up: false.into(),
        });
        let has_shares = threads.iter().flatten().any(|it| matches!(it.op, Op::Leave | Op::Shares));
        let share = has_shares.then(|| Arc::new(Share(StdArc::clone(&shared.is_dropped))));
        let shares = vec![share; threads.len()];
        let spawn = |(instructions, share): (Vec<_>, _)| {
            let shared = shared.clone();
            primitives::thread::Builder::<Explored>::new()
                .spawn(move || shared.run(&instructions, share))
                .unwrap()
        };
        let handles: Vec<_> = threads.iter().cloned().zip(shares).map(spawn).collect();
        let first_twin = threads.len() - alike;
        runtime::declare_alike(&Vec::from_iter(first_twin + 1..=threads.len()));
        let mut outcome: Outcome =
            handles.into_iter().map(|thread| thread.join().unwrap()).collect();
        outcome[first_twin..].sort();
        outcome.push(shared.atomics.iter().map(|atomic| atomic.load(Relaxed)).collect());
        OUTCOME.set((!shared.has_given_up.get()).then_some(outcome));
    }

    fn judge(&self, _: &Execution) -> Option<Fault> {
        self.outcomes.lock().unwrap().extend(OUTCOME.take());
        None
    }
}

impl Program {
    pub fn explore(
        &self,
        options: &Options,
        unrolling: Option<usize>,
    ) -> (Findings<Fault>, BTreeSet<Outcome>) {
        let runner =
            StdArc::new(Runner { program: self.clone(), unrolling, outcomes: StdMutex::default() });
        let findings = explore(options, StdArc::clone(&runner));
        assert!(
            !findings.limits.iter().any(|limit| limit.ends_search()),
            "{:?}: {self:?}",
            findings.limits
        );
        (findings, std::mem::take(&mut runner.outcomes.lock().unwrap()))
    }
}
