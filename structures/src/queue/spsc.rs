//! Folly's single-element queue, built on the turn sequencer (Park et al., PLDI 2024, section 6.3).
//!
//! Even turns write the cell and odd turns read it.
//!
//! Invariants:
//! 1. The cell holds an element exactly when an odd turn begins.
//! 2. Each turn has one owner, who alone touches the cell until it ends the turn. The owner is the
//!    producer or consumer handle or, in a slot of an `MpmcQueue`, the holder of a ticket.
//!
//! A push or pop commits with the end of its turn, and one that fails with its look at the turn.

use std::fmt;
use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::Element;
use super::turn_sequencer::{Turn, TurnSequencer};
use crate::backend::{Backend, DefaultBackend};
use crate::sync::{Identity, Log, Op, UnsafeCell};

/// A queue of one element, between one producer and one consumer.
///
/// It is the slot that [`MpmcQueue`](crate::MpmcQueue) is made of: a value and one word, with no
/// allocation. For a longer queue use that one. [`split`](Self::split) gives the two ends.
///
/// | methods | consistency | progress |
/// |---|---|---|
/// | `push`, `pop` | linearizable | wait-free, but for waking a sleeper |
/// | `push_blocking`, `pop_blocking` | linearizable | blocking |
///
/// ```
/// # use ghostlin_structures::SpscQueue;
/// let mut queue = SpscQueue::new();
/// let (mut producer, mut consumer) = queue.split();
/// std::thread::scope(|scope| {
///     scope.spawn(move || (1..=3).for_each(|job| producer.push_blocking(job)));
///     assert_eq!([(); 3].map(|()| consumer.pop_blocking()), [1, 2, 3]);
/// });
/// ```
///
/// An end can go to another thread only if the elements can:
///
/// ```compile_fail,E0277
/// let mut queue = ghostlin_structures::SpscQueue::<std::rc::Rc<u8>>::new();
/// let (_, mut consumer) = queue.split();
/// std::thread::scope(|scope| drop(scope.spawn(move || drop(consumer.pop()))));
/// ```
///
/// There is one of each at a time:
///
/// ```compile_fail,E0499
/// let mut queue = ghostlin_structures::SpscQueue::new();
/// let (mut first, mut second) = (queue.split().0, queue.split().0);
/// let _ = (first.push(1), second.push(2));
/// ```
pub struct SpscQueue<T, B: Backend = DefaultBackend> {
    turns: TurnSequencer<B>,
    cell: UnsafeCell<MaybeUninit<Element<T, B>>, B>,
    log: Log<B>,
}

// SAFETY: values move between threads whole (invariant 2), and no reference to one is handed out.
unsafe impl<T: Send, B: Backend> Send for SpscQueue<T, B> {}
// SAFETY: as above.
unsafe impl<T: Send, B: Backend> Sync for SpscQueue<T, B> {}

impl<T, B: Backend> UnwindSafe for SpscQueue<T, B> {}
impl<T, B: Backend> RefUnwindSafe for SpscQueue<T, B> {}

impl<T> SpscQueue<T> {
    /// Creates an empty queue.
    ///
    /// ```
    /// let mut queue = ghostlin_structures::SpscQueue::<u32>::new();
    /// assert_eq!(queue.split().1.pop(), None);
    /// ```
    pub fn new() -> Self {
        Self::with_backend()
    }
}

impl<T, B: Backend> SpscQueue<T, B> {
    /// Creates an empty queue on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{Native, SpscQueue};
    /// assert_eq!(SpscQueue::<u32, Native>::with_backend().split().1.pop(), None);
    /// ```
    pub fn with_backend() -> Self {
        Self::at(Turn::numbered(0))
    }

    /// Borrows the two ends. An element that they leave behind stays in the queue.
    ///
    /// ```
    /// # let mut queue = ghostlin_structures::SpscQueue::new();
    /// queue.split().0.push_blocking('a');
    /// assert_eq!(queue.split().1.pop(), Some('a'));
    /// ```
    pub fn split(&mut self) -> (SpscProducer<'_, T, B>, SpscConsumer<'_, T, B>) {
        (SpscProducer(self), SpscConsumer(self))
    }

    /// An empty queue, at an even turn.
    pub(super) fn at(first: Turn) -> Self {
        Self {
            log: Log::new("spsc-queue"),
            turns: TurnSequencer::at(first),
            cell: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    #[inline(always)]
    pub(super) fn turns(&self) -> &TurnSequencer<B> {
        &self.turns
    }

    /// Fills the cell on `turn`.
    ///
    /// # Safety
    ///
    /// The turn is even. The caller alone has claimed it, and has seen it begin.
    #[inline(always)]
    pub(super) unsafe fn push_on(&self, turn: Turn, element: Element<T, B>) {
        let op = self.log.call("push_blocking").with(|| &element.1);
        let taken = self.turns.take(turn);
        // SAFETY: the turn is ours and has begun (invariant 2).
        unsafe { (*self.cell.writing()).write(element) };
        self.turns.hand_over(taken, turn.next());
        op.commit();
        op.done();
    }

    /// Empties the cell on `turn`, and moves on to `next`.
    ///
    /// # Safety
    ///
    /// The turn is odd. The caller alone has claimed it, and has seen it begin. `next` is even and
    /// later.
    #[inline(always)]
    pub(super) unsafe fn pop_on(&self, turn: Turn, next: Turn) -> Element<T, B> {
        let op = self.log.call("pop_blocking");
        let taken = self.turns.take(turn);
        // SAFETY: the turn is ours and has begun (invariants 1 and 2).
        let element = unsafe { (*self.cell.reading()).assume_init_read() };
        self.turns.hand_over(taken, next);
        op.commit();
        op.returns(|| &element.1);
        element
    }

    /// Fills the cell if it is empty.
    #[inline]
    pub(super) fn push_mut(&mut self, value: T) -> Result<(), T> {
        let turn = self.turns.current_mut();
        if turn.is_odd() {
            return Err(value);
        }
        self.cell.get_mut().write((value, Identity::new(B::new_identity)));
        self.turns.set_mut(turn.next());
        Ok(())
    }

    /// Empties the cell if it is full, and then moves on to the even turn `next`.
    #[inline]
    pub(super) fn pop_mut(&mut self, next: Turn) -> Option<T> {
        self.turns.current_mut().is_odd().then(|| {
            self.turns.set_mut(next);
            // SAFETY: invariant 1.
            unsafe { self.cell.get_mut().assume_init_read().0 }
        })
    }
}

impl<T, B: Backend> Drop for SpscQueue<T, B> {
    fn drop(&mut self) {
        self.pop_mut(Turn::numbered(0));
    }
}

impl<T> Default for SpscQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// The end of an [`SpscQueue`] that pushes.
pub struct SpscProducer<'a, T, B: Backend = DefaultBackend>(&'a SpscQueue<T, B>);

impl<T, B: Backend> SpscProducer<'_, T, B> {
    /// Adds a value, or gives it back if the queue is full.
    ///
    /// ```
    /// # let mut queue = ghostlin_structures::SpscQueue::new();
    /// let (mut producer, _) = queue.split();
    /// assert_eq!([producer.push(1), producer.push(2)], [Ok(()), Err(2)]);
    /// ```
    #[inline]
    pub fn push(&mut self, value: T) -> Result<(), T> {
        let op = self.0.log.call("push");
        let identity = op.new_element();
        let turn = self.0.turns.current();
        let result = if turn.is_odd() {
            Err(value)
        } else {
            // SAFETY: the turn is even and has begun.
            unsafe { self.fill(turn, (value, identity)) };
            Ok(())
        };
        op.commit();
        op.returns(|| result.is_ok());
        result
    }

    /// Adds a value, after waiting for room.
    ///
    /// ```
    /// # let mut queue = ghostlin_structures::SpscQueue::new();
    /// let (mut producer, mut consumer) = queue.split();
    /// producer.push_blocking(1);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| assert_eq!(consumer.pop(), Some(1)));
    ///     producer.push_blocking(2);
    /// });
    /// ```
    #[inline]
    pub fn push_blocking(&mut self, value: T) {
        let op = self.0.log.call("push_blocking");
        let identity = op.new_element();
        let turn = first_turn_with_parity(&self.0.turns, false);
        // SAFETY: the turn is even and has begun.
        unsafe { self.fill(turn, (value, identity)) };
        op.commit();
        op.done();
    }

    /// # Safety
    ///
    /// `turn` is even, and this thread has seen it begin.
    #[inline]
    unsafe fn fill(&mut self, turn: Turn, element: Element<T, B>) {
        // SAFETY: even turns belong to this handle (invariant 2).
        unsafe { (*self.0.cell.writing()).write(element) };
        self.0.turns.complete(turn);
    }
}

/// The end of an [`SpscQueue`] that pops.
pub struct SpscConsumer<'a, T, B: Backend = DefaultBackend>(&'a SpscQueue<T, B>);

impl<T, B: Backend> SpscConsumer<'_, T, B> {
    /// Takes the value, or gives `None` if the queue is empty.
    ///
    /// ```
    /// # let mut queue = ghostlin_structures::SpscQueue::new();
    /// let (mut producer, mut consumer) = queue.split();
    /// producer.push_blocking(1);
    /// assert_eq!([consumer.pop(), consumer.pop()], [Some(1), None]);
    /// ```
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let op = self.0.log.call("pop");
        let turn = self.0.turns.current();
        if turn.is_odd() {
            // SAFETY: the turn is odd and has begun.
            return Some(unsafe { self.empty(turn, op) });
        }
        op.commit();
        op.done();
        None
    }

    /// Takes a value, after waiting for one.
    ///
    /// ```
    /// # let mut queue = ghostlin_structures::SpscQueue::new();
    /// let (mut producer, mut consumer) = queue.split();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| producer.push_blocking(1));
    ///     assert_eq!(consumer.pop_blocking(), 1);
    /// });
    /// ```
    #[inline]
    pub fn pop_blocking(&mut self) -> T {
        let op = self.0.log.call("pop_blocking");
        let turn = first_turn_with_parity(&self.0.turns, true);
        // SAFETY: the turn is odd and has begun.
        unsafe { self.empty(turn, op) }
    }

    /// # Safety
    ///
    /// `turn` is odd, and this thread has seen it begin.
    #[inline]
    unsafe fn empty(&mut self, turn: Turn, op: Op<B>) -> T {
        // SAFETY: odd turns belong to this handle (invariants 1 and 2).
        let (value, identity) = unsafe { (*self.0.cell.reading()).assume_init_read() };
        self.0.turns.complete(turn);
        op.commit();
        op.returns(|| &identity);
        value
    }
}

/// Waits for a handle's next turn. Nobody else can end that turn, so it is then the current one.
#[inline]
fn first_turn_with_parity<B: Backend>(turns: &TurnSequencer<B>, odd: bool) -> Turn {
    let turn = turns.current();
    if turn.is_odd() == odd {
        return turn;
    }
    turns.wait(turn.next());
    turn.next()
}

macro_rules! opaque_debug {
    ($($name:ident $(<$lifetime:lifetime>)?),*) => {$(
        impl<T, B: Backend> fmt::Debug for $name<$($lifetime,)? T, B> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(concat!(stringify!($name), " { .. }"))
            }
        }
    )*};
}

opaque_debug!(SpscQueue, SpscProducer<'_>, SpscConsumer<'_>);
