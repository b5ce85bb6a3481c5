//! Initialisation that happens once in each execution.
//!
//! As in std, the end of an initialiser releases, and every look at the state acquires. A caller
//! that finds the work done releases nothing.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::sync::{self, atomic::Ordering::Acquire};

use super::per_execution::PerExecution;
use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Access, Patience, Reaction};
use crate::site::Source;

const NEW: u64 = 0;
const RUNNING: u64 = 1;
const COMPLETE: u64 = 2;
const POISONED: u64 = 3;

fn wording(read: Option<u64>, wrote: Option<u64>) -> &'static str {
    match (read, wrote) {
        (_, Some(RUNNING)) => "start initialising {}",
        (_, Some(COMPLETE)) => "finish initialising {}",
        (_, Some(_)) => "poison {}",
        (Some(COMPLETE), _) => "find {} initialised",
        (Some(POISONED), _) => "find {} poisoned",
        _ => "find {} not initialised",
    }
}

/// What a call does about an earlier initialiser's panic.
#[derive(Clone, Copy)]
pub(super) enum OnPoison {
    Ignore,
    Panic(&'static str),
}

const ONCE_POISONED: OnPoison = OnPoison::Panic("Once instance has previously been poisoned");

/// How far one execution has got with an initialisation.
struct Progress<W>(W);

/// Ends an initialiser's turn with this state, also when it panics.
struct Turn<'a, W: Word>(&'a W, u64, Source);

impl<W: Word> Drop for Turn<'_, W> {
    fn drop(&mut self) {
        self.0.access(Access::Unlock(self.1), self.2);
    }
}

impl<W: Word> Progress<W> {
    pub fn new() -> Self {
        Self(W::hidden(NEW).worded(wording))
    }

    #[track_caller]
    fn is_complete(&self) -> bool {
        self.0.attempt(Acquire, |_| Reaction::Read).0 == COMPLETE
    }

    /// Waits until it is complete, or has `if_idle` to do because nobody is at work on it.
    #[track_caller]
    fn settle(&self, on_poison: OnPoison, if_idle: Reaction) -> u64 {
        let react = |state| match (state, on_poison) {
            (NEW, _) | (POISONED, OnPoison::Ignore) => if_idle,
            (RUNNING, _) => Reaction::Wait,
            _ => Reaction::Read,
        };
        match (self.0.wait(Acquire, Patience::Endless, react).0, on_poison) {
            (POISONED, OnPoison::Panic(message)) => panic!("{message}"),
            (state, _) => state,
        }
    }

    #[track_caller]
    pub fn call(&self, on_poison: OnPoison, init: impl FnOnce(&OnceState)) {
        let found = self.settle(on_poison, Reaction::Write(RUNNING));
        if found != COMPLETE {
            let mut turn = Turn(&self.0, POISONED, Location::caller());
            init(&OnceState { is_poisoned: found == POISONED });
            turn.1 = COMPLETE;
        }
    }
}

/// As in std.
#[derive(Debug)]
pub struct OnceState {
    is_poisoned: bool,
}

impl OnceState {
    /// As in std.
    pub fn is_poisoned(&self) -> bool {
        self.is_poisoned
    }
}

/// As in std. It starts afresh in each execution.
pub struct Once<P: Platform>(PerExecution<Progress<P::Word>>);

impl<P: Platform> Once<P> {
    /// As in std.
    #[expect(clippy::new_without_default, reason = "std's has none")]
    pub const fn new() -> Self {
        Self(PerExecution::new(Progress::new))
    }

    /// As in std.
    #[track_caller]
    pub fn call_once<F: FnOnce()>(&self, init: F) {
        self.0.call(ONCE_POISONED, |_| init());
    }

    /// As in std.
    #[track_caller]
    pub fn call_once_force<F: FnOnce(&OnceState)>(&self, init: F) {
        self.0.call(OnPoison::Ignore, init);
    }

    /// As in std.
    #[track_caller]
    pub fn is_completed(&self) -> bool {
        self.0.is_complete()
    }

    /// As in std.
    #[track_caller]
    pub fn wait(&self) {
        self.0.settle(ONCE_POISONED, Reaction::Wait);
    }

    /// As in std.
    #[track_caller]
    pub fn wait_force(&self) {
        self.0.settle(OnPoison::Ignore, Reaction::Wait);
    }
}

impl<P: Platform> UnwindSafe for Once<P> {}
impl<P: Platform> RefUnwindSafe for Once<P> {}

impl<P: Platform> fmt::Debug for Once<P> {
    opaque_debug!(Once);
}

/// One execution's value, and the word that guards it.
pub(super) struct Slot<T, W> {
    progress: Progress<W>,
    /// Only the thread whose turn it is sets this, so it never blocks.
    value: sync::OnceLock<T>,
}

impl<T, W: Word> Slot<T, W> {
    pub fn new() -> Self {
        Self { progress: Progress::new(), value: sync::OnceLock::new() }
    }

    fn complete_value(&self) -> &T {
        self.value.get().expect("an initialiser that returns leaves a value")
    }

    #[track_caller]
    pub fn get_or_init(&self, on_poison: OnPoison, init: impl FnOnce() -> T) -> &T {
        self.progress.call(on_poison, |_| drop(self.value.set(init())));
        self.complete_value()
    }
}

/// As in std. It is empty at the start of each execution.
pub struct OnceLock<T, P: Platform>(PerExecution<Slot<T, P::Word>>);

impl<T, P: Platform> OnceLock<T, P> {
    /// As in std.
    pub const fn new() -> Self {
        Self(PerExecution::new(Slot::new))
    }

    /// As in std.
    #[track_caller]
    pub fn get(&self) -> Option<&T> {
        self.0.progress.is_complete().then(|| self.0.complete_value())
    }

    /// As in std.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.0.value.get_mut()
    }

    /// As in std.
    #[track_caller]
    pub fn wait(&self) -> &T {
        self.0.progress.settle(OnPoison::Ignore, Reaction::Wait);
        self.0.complete_value()
    }

    /// As in std.
    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), T> {
        let mut value = Some(value);
        self.get_or_init(|| value.take().expect("an initialiser runs once"));
        value.map_or(Ok(()), Err)
    }

    /// As in std.
    #[track_caller]
    pub fn get_or_init<F: FnOnce() -> T>(&self, init: F) -> &T {
        self.0.get_or_init(OnPoison::Ignore, init)
    }

    /// As in std.
    pub fn into_inner(mut self) -> Option<T> {
        self.0.value.take()
    }

    /// As in std.
    pub fn take(&mut self) -> Option<T> {
        std::mem::replace(&mut *self.0, Slot::new()).value.into_inner()
    }
}

impl<T: UnwindSafe, P: Platform> UnwindSafe for OnceLock<T, P> {}
impl<T: RefUnwindSafe + UnwindSafe, P: Platform> RefUnwindSafe for OnceLock<T, P> {}

impl<T, P: Platform> Default for OnceLock<T, P> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, P: Platform> From<T> for OnceLock<T, P> {
    #[track_caller]
    fn from(value: T) -> Self {
        let cell = Self::new();
        cell.get_or_init(|| value);
        cell
    }
}

impl<T: Clone, P: Platform> Clone for OnceLock<T, P> {
    #[track_caller]
    fn clone(&self) -> Self {
        self.get().cloned().map_or_else(Self::new, Self::from)
    }
}

impl<T: PartialEq, P: Platform> PartialEq for OnceLock<T, P> {
    #[track_caller]
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Eq, P: Platform> Eq for OnceLock<T, P> {}

impl<T, P: Platform> fmt::Debug for OnceLock<T, P> {
    opaque_debug!(OnceLock);
}

/// As in std. Each execution calls the initialiser anew, so that must be `Fn`.
pub struct LazyLock<T, F, P: Platform> {
    cell: OnceLock<T, P>,
    init: F,
}

impl<T, F: Fn() -> T, P: Platform> LazyLock<T, F, P> {
    /// As in std.
    pub const fn new(init: F) -> Self {
        Self { cell: OnceLock::new(), init }
    }

    /// As in std.
    #[track_caller]
    pub fn force(this: &Self) -> &T {
        let on_poison = OnPoison::Panic("LazyLock instance has previously been poisoned");
        this.cell.0.get_or_init(on_poison, &this.init)
    }

    /// As in std.
    #[track_caller]
    pub fn force_mut(this: &mut Self) -> &mut T {
        Self::force(this);
        Self::get_mut(this).expect("it has just been forced")
    }

    /// As in std.
    #[track_caller]
    pub fn get(this: &Self) -> Option<&T> {
        this.cell.get()
    }

    /// As in std.
    pub fn get_mut(this: &mut Self) -> Option<&mut T> {
        this.cell.get_mut()
    }
}

impl<T, F: Fn() -> T, P: Platform> Deref for LazyLock<T, F, P> {
    type Target = T;

    #[track_caller]
    fn deref(&self) -> &T {
        Self::force(self)
    }
}

impl<T, F: Fn() -> T, P: Platform> DerefMut for LazyLock<T, F, P> {
    #[track_caller]
    fn deref_mut(&mut self) -> &mut T {
        Self::force_mut(self)
    }
}

impl<T: Default, P: Platform> Default for LazyLock<T, fn() -> T, P> {
    fn default() -> Self {
        Self::new(T::default)
    }
}

impl<T, F, P: Platform> fmt::Debug for LazyLock<T, F, P> {
    opaque_debug!(LazyLock);
}
