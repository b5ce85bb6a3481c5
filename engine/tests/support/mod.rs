//! The primitives under their usual names, and ways to judge a program.

#![allow(dead_code)]

use std::collections::BTreeSet;
use std::num::NonZero;
pub use std::sync::atomic::Ordering::*;
use std::sync::{Arc as StdArc, Mutex as StdMutex};

use ghostlin_engine::primitives::{self, Explored, Platform, RealToo};
use ghostlin_engine::{Fault, FaultKind, Findings, Options, Reduction, Strategy, explore, runtime};

pub type Arc<T> = primitives::Arc<T, Explored>;
pub type Atomic = primitives::AtomicUsize<Explored>;
pub type Barrier = primitives::Barrier<Explored>;
pub type Condvar = primitives::Condvar<Explored>;
pub type Mutex<T> = primitives::Mutex<T, Explored>;
pub type Once = primitives::Once<Explored>;
pub type OnceLock<T> = primitives::OnceLock<T, Explored>;
pub type RwLock<T> = primitives::RwLock<T, Explored>;
pub type UnsafeCell<T> = primitives::UnsafeCell<T, Explored>;

#[allow(unused_imports)]
pub mod mpsc {
    ghostlin_engine::channel_types!(ghostlin_engine::primitives::Explored);
}

#[allow(unused_imports)]
pub mod thread {
    ghostlin_engine::thread_types!(ghostlin_engine::primitives::Explored);

    pub fn spawn<T: 'static>(body: impl FnOnce() -> T + 'static) -> JoinHandle<T> {
        Builder::new().spawn(body).unwrap()
    }
}

/// The engine's own words and cells, on a platform that can have threads that are alike.
pub enum Twinned {}

impl Platform for Twinned {
    type Word = <Explored as Platform>::Word;
    type Tracker = <Explored as Platform>::Tracker;
    const EXCLUSIVE_CELLS: bool = false;
    const TIDIES_UP: bool = true;
    const STACK_UNIT: usize = 1;
}

impl RealToo for Twinned {}

#[track_caller]
pub fn spin() {
    runtime::spin(None, std::panic::Location::caller());
}

/// Non-atomic memory that threads may share.
#[derive(Default)]
pub struct Data(pub UnsafeCell<u32>);

// SAFETY: the engine checks each access.
unsafe impl Sync for Data {}

impl Data {
    #[track_caller]
    pub fn write(&self) {
        self.0.with_mut(|_| ());
    }
}

/// Runs `spawned` on a new thread and `own` on this one, beside data that they share.
pub fn pair<A: Send, B>(
    spawned: impl FnOnce(&Data) -> A + Send,
    own: impl FnOnce(&Data) -> B,
) -> (A, B) {
    let data = Data::default();
    thread::scope(|scope| {
        let other = scope.spawn(|| spawned(&data));
        let own = own(&data);
        (other.join().unwrap(), own)
    })
}

pub fn options(strategy: Strategy) -> Options {
    Options { strategy, workers: NonZero::new(1), ..Options::default() }
}

pub fn exhaustive() -> Options {
    options(Strategy::Exhaustive)
}

pub fn without(reduction: Reduction) -> Options {
    let mut options = exhaustive();
    options.settings.reductions = options.settings.reductions.without(reduction);
    options
}

/// The default search, and the one that tries every interleaving.
fn searches() -> [Options; 2] {
    [exhaustive(), without(Reduction::Interleavings)]
}

pub fn search(options: &Options, program: impl Fn() + Send + Sync + 'static) -> Findings<Fault> {
    explore(options, StdArc::new(program))
}

pub fn fault(options: &Options, program: impl Fn() + Send + Sync + 'static) -> Option<Fault> {
    search(options, program).failure.map(|failure| failure.error)
}

/// Gives the reason.
#[track_caller]
pub fn fails(kind: FaultKind, program: impl Fn() + Copy + Send + Sync + 'static) -> String {
    let [reduced, unreduced] = searches().map(|options| fault(&options, program));
    let kinds = [&reduced, &unreduced].map(|fault| fault.as_ref().map(|it| it.kind));
    assert_eq!(kinds, [Some(kind); 2], "{reduced:?}, {unreduced:?}");
    reduced.unwrap().reason
}

#[track_caller]
pub fn races(program: impl Fn() + Copy + Send + Sync + 'static) {
    fails(FaultKind::DataRace, program);
}

/// What a correct program can return.
#[track_caller]
pub fn outcomes_of<T: Ord + Send + 'static>(
    options: &Options,
    program: impl Fn() -> T + Send + Sync + 'static,
) -> Vec<T> {
    let seen = StdArc::new(StdMutex::new(BTreeSet::new()));
    let own = StdArc::clone(&seen);
    let fault = fault(options, move || {
        let outcome = program();
        own.lock().unwrap().insert(outcome);
    });
    assert!(fault.is_none(), "{fault:?}");
    std::mem::take(&mut *seen.lock().unwrap()).into_iter().collect()
}

#[track_caller]
pub fn outcomes<T: Ord + Send + std::fmt::Debug + 'static>(
    program: impl Fn() -> T + Copy + Send + Sync + 'static,
) -> Vec<T> {
    let [reduced, unreduced] = searches();
    let found = outcomes_of(&reduced, program);
    assert_eq!(found, outcomes_of(&unreduced, program));
    found
}

#[track_caller]
pub fn passes(program: impl Fn() + Copy + Send + Sync + 'static) {
    assert_eq!(outcomes(program), [()]);
}

/// Calls a function when it is dropped.
pub struct OnDrop<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

#[derive(Default)]
pub struct Shared {
    pub x: Atomic,
    pub y: Atomic,
    pub data: Data,
}

pub type Body = fn(&Shared);

/// Runs each body on a thread of its own, and gives what `y` is then.
pub fn final_y(bodies: &[Body]) -> usize {
    let shared = std::rc::Rc::new(Shared::default());
    let spawn = |&body: &Body| {
        let shared = shared.clone();
        thread::spawn(move || body(&shared))
    };
    Vec::from_iter(bodies.iter().map(spawn)).into_iter().for_each(|it| it.join().unwrap());
    shared.y.load(Relaxed)
}

/// The same as a program.
pub fn side_by_side(bodies: &[Body]) -> impl Fn() + Send + Sync + use<> {
    let bodies = bodies.to_vec();
    move || _ = final_y(&bodies)
}
