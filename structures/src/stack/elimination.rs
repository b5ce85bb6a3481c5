//! The elimination-backoff stack of Hendler, Shavit and Yerushalmi (2004), composed from a
//! Treiber stack and exchangers as in Park et al. (PLDI 2024), section 6.4.
//!
//! An operation that loses a race for the top backs off in an exchanger. If a push and a pop meet
//! there, the value changes hands and neither touches the stack.
//!
//! Invariant: a `Giver` brings `Some` and a `Taker` brings `None`, and only those two meet.
//!
//! An operation commits with the Treiber stack's. An eliminated pair commits, push first, with the
//! exchanger's `accept`, which for the thread that offered is an external linearization point.
//! Every operation is lock-free: a visit to an exchanger is bounded, and follows a lost race.

use std::fmt;

use crossbeam_utils::CachePadded;

use super::exchanger::{Role, Visit};
use super::{Exchanger, TreiberStack};
use crate::backend::{Backend, DefaultBackend};
use crate::drain::{PopMut, owning_iterator};
use crate::sync::{Backoff, Identity, Log, Op, const_unless_loom};

const EXCHANGERS: usize = 4;
/// How often an operation looks for a partner after its first lost race. This doubles with each.
const FIRST_PATIENCE: u32 = 64;
const MOST_DOUBLINGS: u32 = 4;

type Element<T, B> = (T, Identity<B>);
type MeetingPlace<T, B> = CachePadded<Exchanger<Option<Element<T, B>>, B>>;

/// An unbounded, lock-free stack in which contending pushes and pops cancel out.
///
/// Without contention it does just what a [`TreiberStack`] does. It takes a cache line for the top
/// and one for each of its four exchangers.
///
/// ```
/// # use ghostlin_structures::EliminationStack;
/// let stack = EliminationStack::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| stack.push(1));
///     scope.spawn(|| stack.push(2));
/// });
/// assert_eq!(stack.into_iter().sum::<i32>(), 3);
/// ```
///
/// # Guarantees
///
/// | methods | consistency | progress |
/// |---|---|---|
/// | `push`, `pop` | linearizable; a push happens before the pop that takes it | lock-free |
/// | `is_empty` | linearizable | wait-free |
///
/// Values change threads, so they must be `Send`:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::EliminationStack::<std::rc::Rc<u8>>::new());
/// ```
pub struct EliminationStack<T, B: Backend = DefaultBackend> {
    stack: TreiberStack<Element<T, B>, B>,
    exchangers: [MeetingPlace<T, B>; EXCHANGERS],
    log: Log<B>,
}

impl<T> EliminationStack<T> {
    const_unless_loom! {
        /// Creates an empty stack.
        ///
        /// ```
        /// # use ghostlin_structures::EliminationStack;
        /// static FREE_IDS: EliminationStack<u32> = EliminationStack::new();
        /// assert!(FREE_IDS.is_empty());
        /// ```
        pub fn new() -> Self {
            #[cfg(loom)]
            return Self::with_backend();
            #[cfg(not(loom))]
            Self {
                    stack: TreiberStack::new(),
                    exchangers: [const { CachePadded::new(Exchanger::new()) }; EXCHANGERS],
                    log: Log::constant(),
                }
        }
    }
}

impl<T, B: Backend> EliminationStack<T, B> {
    /// Creates an empty stack on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{EliminationStack, Native};
    /// assert!(EliminationStack::<u32, Native>::with_backend().is_empty());
    /// ```
    pub fn with_backend() -> Self {
        Self {
            // First, because a recording takes its first log for the whole structure's.
            log: Log::new("stack"),
            stack: TreiberStack::with_backend(),
            exchangers: std::array::from_fn(|_| CachePadded::new(Exchanger::with_backend())),
        }
    }

    /// Puts a value on top.
    ///
    /// ```
    /// # let stack = ghostlin_structures::EliminationStack::new();
    /// stack.push('a');
    /// assert_eq!(stack.pop(), Some('a'));
    /// ```
    #[inline]
    pub fn push(&self, value: T) {
        let op = self.log.call("push");
        let mut losses = 0;
        let element = (value, op.new_element());
        if self.stack.push_or::<true>(element, |it| self.eliminate(Some(it), &mut losses, &op)) {
            op.commit();
        }
        op.done();
    }

    /// Takes the top value, or gives `None` if the stack is empty.
    ///
    /// ```
    /// # let stack = ghostlin_structures::EliminationStack::new();
    /// stack.push(1);
    /// stack.push(2);
    /// assert_eq!([stack.pop(), stack.pop(), stack.pop()], [Some(2), Some(1), None]);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let op = self.log.call("pop");
        let (mut losses, mut eliminated) = (0, false);
        let element = self.stack.pop_or::<true>(|| {
            self.eliminate(None, &mut losses, &op).inspect(|_| eliminated = true)
        });
        if !eliminated {
            op.commit();
        }
        op.returns(|| element.as_ref().map(|(_, identity)| identity));
        element.map(|(value, _)| value)
    }

    /// Whether the stack is empty.
    ///
    /// ```
    /// # let stack = ghostlin_structures::EliminationStack::new();
    /// assert!(stack.is_empty());
    /// stack.push(1);
    /// assert!(!stack.is_empty());
    /// ```
    #[inline]
    pub fn is_empty(&self) -> bool {
        let op = self.log.call("is_empty");
        let empty = self.stack.is_empty();
        op.commit();
        op.returns(|| empty);
        empty
    }

    /// Pushes without synchronising.
    ///
    /// ```
    /// # let mut stack = ghostlin_structures::EliminationStack::new();
    /// stack.push_mut(1);
    /// assert_eq!(stack.pop(), Some(1));
    /// ```
    pub fn push_mut(&mut self, value: T) {
        self.stack.push_mut((value, Identity::new(B::new_identity)));
    }

    /// Pops without synchronising.
    ///
    /// ```
    /// # let mut stack = ghostlin_structures::EliminationStack::new();
    /// stack.push(1);
    /// assert_eq!([stack.pop_mut(), stack.pop_mut()], [Some(1), None]);
    /// ```
    pub fn pop_mut(&mut self) -> Option<T> {
        self.stack.pop_mut().map(|(value, _)| value)
    }

    /// Backs off after a lost race. Gives what the operation holds afterwards: if it met its
    /// opposite, that is `None` for a push and `Some` for a pop, and `op` has committed.
    #[cold]
    fn eliminate(
        &self,
        held: Option<Element<T, B>>,
        losses: &mut u32,
        op: &Op<B>,
    ) -> Option<Element<T, B>> {
        let role = if held.is_some() { Role::Giver } else { Role::Taker };
        // Few threads meet soonest in one place, so only repeated losses spread them out.
        let index = if *losses == 0 { 0 } else { B::choose(EXCHANGERS.min(1 << *losses)) };
        let patience = FIRST_PATIENCE << *losses;
        *losses = MOST_DOUBLINGS.min(*losses + 1);
        match self.exchangers[index].visit_briefly(held, role, patience) {
            Visit::Accepted(theirs) => {
                op.commit();
                theirs
            }
            Visit::Answered(theirs) => {
                op.commit_by_writer();
                theirs
            }
            Visit::Alone(ours) => {
                Backoff::<B>::new().pause();
                ours
            }
        }
    }
}

impl<T, B: Backend> PopMut for EliminationStack<T, B> {
    type Item = T;

    fn pop_mut(&mut self) -> Option<T> {
        self.pop_mut()
    }
}

impl<T> Default for EliminationStack<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, B: Backend> fmt::Debug for EliminationStack<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("EliminationStack { .. }")
    }
}

owning_iterator!(EliminationStack, push);
