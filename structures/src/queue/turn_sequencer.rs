//! Folly's turn sequencer, with orderings after Park et al. (PLDI 2024), section 6.3.
//!
//! One word holds the current turn and a flag, which says that a thread may be asleep. The flag
//! changes only under the sleepers' lock. There are two ways to end a turn:
//!
//! - `complete` is a CAS, so it cannot miss the flag. It wakes only those whose turn has come.
//! - `hand_over` is a plain store. It is for a turn that was first *claimed* elsewhere, with a
//!   ticket, in a sequencer on which nobody sleeps.
//!
//! Ending a turn commits with that CAS or store, and a wait with its last load. Waiting blocks;
//! the rest is wait-free.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use super::patience::{Patience, deadline_after};
use crate::backend::{Backend, DefaultBackend};
use crate::sync::{Datum, Futex, Log, Spin};

const SLEEPERS: usize = 1;

/// A turn as the word holds it: twice its number. It wraps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Turn(usize);

impl Turn {
    #[inline(always)]
    pub(super) fn numbered(number: usize) -> Self {
        Self(number << 1)
    }

    /// `word` is even.
    #[inline(always)]
    pub(super) fn with_word(word: usize) -> Self {
        Self(word)
    }

    #[inline(always)]
    fn from_word(word: usize) -> Self {
        Self(word & !SLEEPERS)
    }

    #[inline(always)]
    pub(super) fn next(self) -> Self {
        Self(self.0.wrapping_add(2))
    }

    #[inline(always)]
    pub(super) fn is_odd(self) -> bool {
        self.0 & 2 != 0
    }

    #[inline(always)]
    pub(super) fn has_reached(self, turn: Self) -> bool {
        self.0.wrapping_sub(turn.0) as isize >= 0
    }

    /// Its number in events, where the turns just before the wrap are negative.
    fn signed(self) -> i64 {
        (self.0 as isize >> 1) as i64
    }
}

impl From<Turn> for Datum {
    fn from(turn: Turn) -> Self {
        Self::Int(turn.signed())
    }
}

/// A claimed turn that has begun.
#[must_use]
pub(super) struct Taken(Turn);

/// Lets threads act in a fixed order: turn 0, then turn 1, and so on. It is one word.
///
/// Whatever was done before a turn was completed is visible to those who wait for a later one. A
/// waiting thread spins for a time that adapts to how its recent waits ended, and then sleeps
/// until its own turn has come.
///
/// Turn numbers count modulo 2<sup>`usize::BITS` − 1</sup>, so a wrapping `usize` can supply them.
/// The half of that range that lies behind the current turn is the past.
///
/// | methods | consistency | progress |
/// |---|---|---|
/// | `current_turn`, `complete_turn` | linearizable | wait-free, but for waking sleepers |
/// | `wait_for_turn`, `wait_for_turn_timeout` | linearizable | blocking |
///
/// ```
/// # use ghostlin_structures::TurnSequencer;
/// let (turns, order) = (TurnSequencer::new(), std::sync::Mutex::new(Vec::new()));
/// std::thread::scope(|scope| {
///     for turn in [2, 0, 1] {
///         let (turns, order) = (&turns, &order);
///         scope.spawn(move || {
///             turns.wait_for_turn(turn);
///             order.lock().unwrap().push(turn);
///             turns.complete_turn(turn);
///         });
///     }
/// });
/// assert_eq!(order.into_inner().unwrap(), [0, 1, 2]);
/// ```
pub struct TurnSequencer<B: Backend = DefaultBackend> {
    word: Futex<B>,
    log: Log<B>,
}

impl<B: Backend> UnwindSafe for TurnSequencer<B> {}
impl<B: Backend> RefUnwindSafe for TurnSequencer<B> {}

impl TurnSequencer {
    /// Creates a sequencer at turn 0.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::TurnSequencer::new().current_turn(), 0);
    /// ```
    pub fn new() -> Self {
        Self::starting_at(0)
    }

    /// Creates a sequencer at the given turn.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::TurnSequencer::starting_at(7).current_turn(), 7);
    /// ```
    pub fn starting_at(turn: usize) -> Self {
        Self::with_backend(turn)
    }
}

impl<B: Backend> TurnSequencer<B> {
    /// Creates a sequencer at the given turn, on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{Native, TurnSequencer};
    /// assert_eq!(TurnSequencer::<Native>::with_backend(0).current_turn(), 0);
    /// ```
    pub fn with_backend(turn: usize) -> Self {
        Self::at(Turn::numbered(turn))
    }

    /// The first turn that has not been completed.
    ///
    /// ```
    /// # let turns = ghostlin_structures::TurnSequencer::new();
    /// turns.complete_turn(0);
    /// assert_eq!(turns.current_turn(), 1);
    /// ```
    #[inline]
    pub fn current_turn(&self) -> usize {
        self.current().0 >> 1
    }

    /// Blocks until every turn before this one has been completed.
    ///
    /// ```
    /// # let turns = ghostlin_structures::TurnSequencer::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| turns.complete_turn(0));
    ///     turns.wait_for_turn(1);
    ///     assert_eq!(turns.current_turn(), 1);
    /// });
    /// ```
    #[inline]
    pub fn wait_for_turn(&self, turn: usize) {
        self.wait(Turn::numbered(turn));
    }

    /// Like [`wait_for_turn`](Self::wait_for_turn), but gives `false` if the time runs out first.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # let turns = ghostlin_structures::TurnSequencer::new();
    /// assert!(turns.wait_for_turn_timeout(0, Duration::ZERO));
    /// assert!(!turns.wait_for_turn_timeout(1, Duration::from_millis(1)));
    /// ```
    #[must_use]
    pub fn wait_for_turn_timeout(&self, turn: usize, timeout: Duration) -> bool {
        let turn = Turn::numbered(turn);
        let op = self.log.call("wait_for_turn_timeout").with(|| turn);
        let reached = self.wait_until(turn, deadline_after(timeout));
        op.commit();
        op.returns(|| reached);
        reached
    }

    /// Ends the current turn, and wakes whoever waits for the next.
    ///
    /// # Panics
    ///
    /// If `turn` is not the current turn. The sequencer is then unchanged.
    ///
    /// ```
    /// # let turns = ghostlin_structures::TurnSequencer::new();
    /// turns.complete_turn(0);
    /// turns.wait_for_turn(1);
    /// ```
    #[inline]
    pub fn complete_turn(&self, turn: usize) {
        self.complete(Turn::numbered(turn));
    }

    pub(super) fn at(first: Turn) -> Self {
        let log = Log::with_parameters("turn-sequencer", &[("first", first.signed())]);
        Self { word: Futex::new(first.0), log }
    }

    #[inline]
    pub(super) fn current(&self) -> Turn {
        let op = self.log.call("current_turn");
        let turn = self.observe();
        op.commit();
        op.returns(|| turn);
        turn
    }

    #[inline]
    pub(super) fn wait(&self, turn: Turn) {
        let op = self.log.call("wait_for_turn").with(|| turn);
        self.wait_until(turn, None);
        op.commit();
        op.done();
    }

    #[inline]
    pub(super) fn complete(&self, turn: Turn) {
        let op = self.log.call("complete_turn").with(|| turn);
        let (mut word, next) = (turn.0, turn.next());
        // Release: pairs with `observe`. Only an earlier turn's wake-up clears the flag, so this ends.
        while let Err(found) =
            self.word.compare_exchange(word, next.0 | word & SLEEPERS, Release, Relaxed)
        {
            let (wanted, current) = (turn.0 >> 1, found >> 1);
            assert!(wanted == current, "cannot complete turn {wanted} during turn {current}");
            word = found;
        }
        op.commit();
        if word & SLEEPERS != 0 {
            self.wake(next);
        }
        op.done();
    }

    /// The current turn or an earlier one, where nobody sleeps. It synchronises with nothing, and is
    /// no event.
    #[inline(always)]
    pub(super) fn peek(&self) -> Turn {
        Turn::with_word(self.word.load(Relaxed))
    }

    /// Enters a turn that this thread has claimed, and that `peek` has shown to have begun.
    #[inline(always)]
    pub(super) fn take(&self, turn: Turn) -> Taken {
        let op = self.log.call("wait_for_turn").with(|| turn);
        let current = self.observe();
        // Only a narrow counter can wrap all the way round between the look and the claim.
        if cfg!(debug_assertions) || usize::BITS < 64 {
            assert!(current == turn, "a claimed turn has not begun");
        }
        op.commit();
        op.done();
        Taken(current)
    }

    /// Ends a claimed turn without a read-modify-write. Any turns before `next` are skipped.
    #[inline(always)]
    pub(super) fn hand_over(&self, Taken(turn): Taken, next: Turn) {
        let op = self.log.call("complete_turn").with(|| turn).with(|| next);
        // Release: pairs with `observe`.
        self.word.store(next.0, Release);
        op.commit();
        op.done();
    }

    /// Stays awake until `peek` has reached `turn`.
    pub(super) fn spin_until(&self, turn: Turn) {
        let mut spin = Spin::<B>::new();
        while !self.peek().has_reached(turn) {
            spin.wait();
        }
    }

    #[inline]
    pub(super) fn current_mut(&mut self) -> Turn {
        Turn::from_word(self.word.read_mut())
    }

    #[inline]
    pub(super) fn set_mut(&mut self, turn: Turn) {
        self.word.write_mut(turn.0);
    }

    #[inline(always)]
    fn observe(&self) -> Turn {
        // Acquire: pairs with `complete` and `hand_over`.
        Turn::from_word(self.word.load(Acquire))
    }

    #[inline]
    fn wait_until(&self, turn: Turn, deadline: Option<Instant>) -> bool {
        let mut patience = Patience::<B>::until(deadline);
        while !self.observe().has_reached(turn) {
            if !patience.linger() && !self.sleep_before(turn, deadline) {
                return self.observe().has_reached(turn);
            }
        }
        true
    }

    /// Blocks until `turn` has come, or gives `false` if the deadline passed first.
    #[cold]
    fn sleep_before(&self, turn: Turn, deadline: Option<Instant>) -> bool {
        // Relaxed: an update sees every `complete` that did not see the flag.
        let is_early = || !Turn::from_word(self.word.fetch_or(SLEEPERS, Relaxed)).has_reached(turn);
        self.word.sleep(turn.0, deadline, is_early)
    }

    #[cold]
    #[inline(never)]
    fn wake(&self, current: Turn) {
        let clear_flag = || {
            // Relaxed: the lock orders the changes to the flag.
            if self.word.load(Relaxed) & SLEEPERS != 0 {
                self.word.fetch_sub(SLEEPERS, Relaxed);
            }
        };
        self.word.wake(current.0, clear_flag);
    }
}

impl Default for TurnSequencer {
    fn default() -> Self {
        Self::new()
    }
}

impl<B: Backend> fmt::Debug for TurnSequencer<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("TurnSequencer { .. }")
    }
}
