//! A small state for two or three threads, and ways to search programs on it.

use std::num::NonZero;
use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};

use ghostlin_engine::primitives::{self, Explored};
use ghostlin_engine::{
    Fault, FaultKind, Findings, Limit, Options, Reduction, Strategy, explore, runtime,
};

pub type Atomic = primitives::AtomicUsize<Explored>;
pub type Mutex<T> = primitives::Mutex<T, Explored>;

#[derive(Default)]
pub struct Shared {
    pub flag: Atomic,
    pub other: Atomic,
    data: primitives::UnsafeCell<(), Explored>,
}

// SAFETY: the tests only mark accesses to the cell.
unsafe impl Sync for Shared {}

#[track_caller]
pub fn hint() {
    runtime::spin(None, Location::caller());
}

impl Shared {
    /// A non-atomic write.
    pub fn write(&self) {
        self.data.with_mut(|_| ());
    }

    pub fn read(&self) {
        self.data.with(|_| ());
    }

    pub fn publish(&self) {
        self.write();
        self.flag.store(1, Release);
    }

    pub fn is_raised(&self) -> bool {
        self.flag.load(Acquire) == 1
    }

    pub fn wait(&self) {
        while !self.is_raised() {
            hint();
        }
    }

    /// Waits for as long as `goes_on` says. Gives whether the flag was raised.
    pub fn wait_while(&self, mut goes_on: impl FnMut() -> bool) -> bool {
        while !self.is_raised() {
            if !goes_on() {
                return false;
            }
            hint();
        }
        true
    }

    pub fn wait_for(&self, rounds: usize) -> bool {
        let mut left = 0..rounds;
        self.wait_while(|| left.next().is_some())
    }
}

pub fn spawn<'scope>(
    scope: &'scope primitives::Scope<'scope, '_, Explored>,
    body: impl FnOnce() + Send + 'scope,
) {
    scope.spawn(body);
}

/// Runs `spawned` on a new thread, and `own` on this one.
pub fn pair(spawned: impl FnOnce(&Shared) + Send, own: impl FnOnce(&Shared)) {
    let shared = Shared::default();
    primitives::scope(|scope| {
        spawn(scope, || spawned(&shared));
        own(&shared);
    });
}

pub fn with(strategy: Strategy) -> Options {
    Options { strategy, workers: NonZero::new(1), ..Options::default() }
}

pub fn exhaustive() -> Options {
    with(Strategy::Exhaustive)
}

pub fn without(reduction: Reduction, mut options: Options) -> Options {
    options.settings.reductions = options.settings.reductions.without(reduction);
    options
}

/// The policies that let a loop read the same stale value for as long as it likes.
pub fn unfair_policies() -> [Options; 5] {
    [
        exhaustive(),
        with(Strategy::Preemptions(1)),
        without(Reduction::Interleavings, exhaustive()),
        with(Strategy::Random { seed: 1, runs: 1_000 }),
        with(Strategy::Pct { seed: 1, runs: 200, depth: 2 }),
    ]
}

pub fn all_policies() -> impl Iterator<Item = Options> {
    let turns = || with(Strategy::Schedules(2));
    unfair_policies().into_iter().chain([turns(), without(Reduction::Interleavings, turns())])
}

pub trait Program: Fn() + Clone + Send + Sync + 'static {}

impl<F: Fn() + Clone + Send + Sync + 'static> Program for F {}

pub fn search(options: &Options, program: impl Program) -> Findings<Fault> {
    explore(options, Arc::new(program))
}

/// Checks that the search finds a fault of this kind, and that its token finds it again.
#[track_caller]
pub fn assert_finds(kind: FaultKind, options: &Options, program: impl Program) -> Fault {
    let findings = search(options, program.clone());
    let Some(failure) = findings.failure else { panic!("{:?}: {findings:?}", options.strategy) };
    assert_eq!(failure.error.kind, kind, "{:?}: {:?}", options.strategy, failure.error);
    let mut again = options.clone();
    again.replay(failure.replay.expect("a token").to_string().parse().unwrap());
    let replayed = search(&again, program).failure.map(|it| it.error.kind);
    assert_eq!(replayed, Some(kind), "the replay of {:?}", options.strategy);
    failure.error
}

/// The limits of a search that finds no fault.
#[track_caller]
pub fn limits(options: &Options, program: impl Program) -> Vec<Limit> {
    let findings = search(options, program);
    assert!(findings.failure.is_none(), "{:?}: {:?}", options.strategy, findings.failure);
    findings.limits.into_iter().collect()
}

#[track_caller]
pub fn assert_passes(options: &Options, program: impl Program) {
    let limits = limits(options, program);
    assert!(!limits.iter().any(|it| it.ends_search()), "{:?}: {limits:?}", options.strategy);
}
