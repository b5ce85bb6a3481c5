//! Folly's bounded queue: a ring of single-element queues, shared out by tickets (Park et al.,
//! PLDI 2024, section 6.3).
//!
//! Push number n and pop number n meet in slot n × stride mod capacity, where their tickets give
//! them consecutive turns. An operation costs one read-modify-write, the claim of its ticket. That
//! claim also stands in for the fence that waking a sleeper would need (see `sleepers`).
//!
//! An operation commits with its claim, and is linked to its operation on the slot. A sleeper's
//! claim is made by the thread that serves it: an external linearization point.
//!
//! Only `force_push` on a full queue claims ahead. It then races for the oldest element's pop
//! ticket: winning makes eviction and push one step, and losing means that a pop has made room. It
//! takes effect with that pop's claim.
//!
//! "Full" and "empty" are decided by the counters, never by a slot, and commit with the load of the
//! opposite counter. If the counters say that there is room or an element, the operation waits for
//! the peer that is halfway through that slot. The queue is therefore not lock-free.

mod blocking;
mod ring;
mod sealable;
mod sleepers;
mod ticket;

use std::fmt;

use self::ring::{Claim, Miss, Ring};
pub(crate) use self::sealable::SealableRing;
use self::sleepers::Sleepers;
use self::ticket::{Geometry, Side};
use super::Element;
use crate::backend::{Backend, DefaultBackend};
use crate::drain::{PopMut, drain_on_drop, owning_iterator};
use crate::sync::{Datum, Log, Op};

/// A bounded queue for many producers and consumers; a drop-in for `crossbeam_queue::ArrayQueue`
/// that can also block.
///
/// A blocked thread spins for a time that adapts to how its recent waits ended, and then sleeps and
/// uses no processor time. Sleeping calls, timed or not, are served in order and ahead of any later
/// `push` or `pop`. The call that makes room or adds a value does the sleeper's part too, and wakes
/// it alone, so no call ever waits for a sleeper to be scheduled.
///
/// The queue is **not lock-free**. Rather than report "full" or "empty" falsely, an operation waits
/// for a thread that is halfway through the slot it needs, even past a timeout.
///
/// | methods | consistency | progress |
/// |---|---|---|
/// | `push`, `pop`, `force_push` | linearizable | wait for a peer that is halfway |
/// | `push_blocking`, `pop_blocking`, `push_timeout`, `pop_timeout` | linearizable | blocking |
/// | `len`, `is_empty`, `is_full` | linearizable | lock-free |
///
/// ```
/// # use ghostlin_structures::MpmcQueue;
/// let queue = MpmcQueue::new(2);
/// std::thread::scope(|scope| {
///     scope.spawn(|| (1..=100).for_each(|job| queue.push_blocking(job)));
///     assert!((1..=100).all(|job| queue.pop_blocking() == job));
/// });
/// ```
///
/// It can be sent or shared only if its elements can be sent:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::MpmcQueue::<std::rc::Rc<u8>>::new(1));
/// ```
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// send(ghostlin_structures::MpmcQueue::<std::rc::Rc<u8>>::new(1));
/// ```
///
/// # Where it is not a drop-in
///
/// - Its owning iterator is [`IntoIter<MpmcQueue<T>>`](crate::IntoIter), and `Debug` prints its own name.
/// - It needs `std`. Where there are sleepers, `push`, `pop` and `force_push` take a lock and wake them.
/// - The value of a `push` goes straight to a sleeping pop, so the next `pop` does not find it.
pub struct MpmcQueue<T, B: Backend = DefaultBackend> {
    ring: Ring<T, B>,
    sleepers: Sleepers<T, B>,
    log: Log<B>,
}

impl<T, B: Backend> std::panic::UnwindSafe for MpmcQueue<T, B> {}
impl<T, B: Backend> std::panic::RefUnwindSafe for MpmcQueue<T, B> {}

impl<T> MpmcQueue<T> {
    /// Creates an empty queue with room for `capacity` values.
    ///
    /// # Panics
    ///
    /// If the capacity is zero or too large.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::MpmcQueue::<u32>::new(100).capacity(), 100);
    /// ```
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        Self::with_backend(capacity)
    }

    /// Like [`new`](Self::new), but consecutive values lie `stride` slots apart.
    ///
    /// A stride that spans a cache line keeps threads with neighbouring tickets off each other's
    /// lines. It also makes every value a cache miss of its own, so `new` uses 1.
    ///
    /// # Panics
    ///
    /// As `new` does; if the stride and the capacity have a common factor; or if the stride, taken
    /// modulo the capacity, overflows when multiplied by it.
    ///
    /// ```
    /// let queue = ghostlin_structures::MpmcQueue::with_stride(256, 11);
    /// (0..256).for_each(|job| queue.push_blocking(job));
    /// assert!(queue.into_iter().eq(0..256));
    /// ```
    #[track_caller]
    pub fn with_stride(capacity: usize, stride: usize) -> Self {
        Self::with_stride_and_backend(capacity, stride)
    }
}

impl<T, B: Backend> MpmcQueue<T, B> {
    /// [`new`](MpmcQueue::new), on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{MpmcQueue, Native};
    /// assert!(MpmcQueue::<u32, Native>::with_backend(8).is_empty());
    /// ```
    #[track_caller]
    pub fn with_backend(capacity: usize) -> Self {
        Self::with_stride_and_backend(capacity, 1)
    }

    /// [`with_stride`](MpmcQueue::with_stride), on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{MpmcQueue, Native};
    /// assert!(MpmcQueue::<u32, Native>::with_stride_and_backend(8, 3).is_empty());
    /// ```
    #[track_caller]
    pub fn with_stride_and_backend(capacity: usize, stride: usize) -> Self {
        let geometry = Geometry::new(capacity, stride);
        // Before the slots' logs: a recording takes its first object for the whole.
        let log = Log::with_parameters("bounded-queue", &[("capacity", capacity as i64)]);
        Self { ring: Ring::new(geometry), sleepers: Sleepers::new(), log }
    }

    /// Adds a value at the back, or gives it back if the queue is full.
    ///
    /// ```
    /// let queue = ghostlin_structures::MpmcQueue::new(1);
    /// assert_eq!([queue.push(1), queue.push(2)], [Ok(()), Err(2)]);
    /// ```
    #[inline]
    pub fn push(&self, value: T) -> Result<(), T> {
        let op = self.log.call("push");
        let element = (value, op.new_element());
        match self.claim_first(Side::Push) {
            Ok(claim) => self.push_or_refuse(op, Some(claim), element),
            Err(miss) => self.retry_push(op, miss, element),
        }
    }

    /// Adds a value at the back. If the queue is full, takes the front value out in the same step.
    ///
    /// ```
    /// let queue = ghostlin_structures::MpmcQueue::new(2);
    /// assert_eq!([1, 2, 3].map(|job| queue.force_push(job)), [None, None, Some(1)]);
    /// assert_eq!(queue.pop(), Some(2));
    /// ```
    pub fn force_push(&self, value: T) -> Option<T> {
        let op = self.log.call("force_push");
        let element = (value, op.new_element());
        if let Ok(claim) = self.ring.claim_if_ready(Side::Push) {
            self.finish_push(&op, claim, element);
            op.done();
            return None;
        }
        let push = self.ring.reserve_next(Side::Push);
        op.commit();
        op.link();
        let evicted = self.ring.reserve_eviction(push.ticket()).map(|eviction| {
            op.commit();
            eviction.redeem().pop()
        });
        push.redeem().push(element);
        op.link();
        self.sleepers.serve_after(Side::Push, &self.ring);
        op.returns(|| evicted.as_ref().map(|(_, identity)| identity));
        evicted.map(|(value, _)| value)
    }

    /// Takes the front value, or gives `None` if the queue is empty.
    ///
    /// ```
    /// let queue = ghostlin_structures::MpmcQueue::new(1);
    /// queue.push(1).unwrap();
    /// assert_eq!([queue.pop(), queue.pop()], [Some(1), None]);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let op = self.log.call("pop");
        match self.claim_first(Side::Pop) {
            Ok(claim) => self.pop_or_refuse(op, Some(claim)),
            Err(miss) => self.retry_pop(op, miss),
        }
    }

    /// Pushes without synchronising.
    ///
    /// ```
    /// let mut queue = ghostlin_structures::MpmcQueue::new(1);
    /// assert_eq!([queue.push_mut(1), queue.push_mut(2)], [Ok(()), Err(2)]);
    /// ```
    #[inline]
    pub fn push_mut(&mut self, value: T) -> Result<(), T> {
        self.ring.push_mut(value)
    }

    /// Pops without synchronising.
    ///
    /// ```
    /// let mut queue = ghostlin_structures::MpmcQueue::new(1);
    /// queue.push(1).unwrap();
    /// assert_eq!([queue.pop_mut(), queue.pop_mut()], [Some(1), None]);
    /// ```
    #[inline]
    pub fn pop_mut(&mut self) -> Option<T> {
        self.ring.pop_mut()
    }

    /// How many values there is room for.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::MpmcQueue::<u32>::new(3).capacity(), 3);
    /// ```
    #[inline]
    pub fn capacity(&self) -> usize {
        self.ring.geometry.capacity()
    }

    /// The number of values.
    ///
    /// ```
    /// let queue = ghostlin_structures::MpmcQueue::new(3);
    /// queue.push('a').unwrap();
    /// assert_eq!(queue.len(), 1);
    /// ```
    pub fn len(&self) -> usize {
        self.measure("len", |len| len)
    }

    /// Whether the queue holds no value.
    ///
    /// ```
    /// let queue = ghostlin_structures::MpmcQueue::new(3);
    /// assert!(queue.is_empty());
    /// queue.push('a').unwrap();
    /// assert!(!queue.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.measure("is_empty", |len| len == 0)
    }

    /// Whether the queue holds as many values as it can.
    ///
    /// ```
    /// let queue = ghostlin_structures::MpmcQueue::new(1);
    /// assert!(!queue.is_full());
    /// queue.push('a').unwrap();
    /// assert!(queue.is_full());
    /// ```
    pub fn is_full(&self) -> bool {
        self.measure("is_full", |len| len == self.capacity())
    }

    fn measure<R: Copy + Into<Datum>>(&self, name: &'static str, of: impl Fn(usize) -> R) -> R {
        let op = self.log.call(name);
        let tickets = self.ring.surplus();
        // Beyond the capacity are forced pushes that have yet to take effect.
        if tickets <= self.capacity() {
            op.link();
        }
        let answer = of(tickets.min(self.capacity()));
        op.returns(|| answer);
        answer
    }

    /// One attempt, which leaves the ticket to the sleepers if there are any.
    #[inline(always)]
    fn claim_at_once(&self, side: Side) -> Result<Claim<'_, T, B>, Miss> {
        self.sleepers.let_pass(side)?;
        self.ring.claim_if_ready(side)
    }

    /// [`Self::claim_at_once`], by [`Ring::claim_first`].
    #[inline(always)]
    fn claim_first(&self, side: Side) -> Result<Claim<'_, T, B>, Miss> {
        self.sleepers.let_pass(side)?;
        self.ring.claim_first(side)
    }

    /// Gives `None` if the queue is full (for a push) or empty (for a pop) at the last access.
    #[inline(always)]
    fn retry_claim(&self, side: Side, miss: Miss) -> Option<Claim<'_, T, B>> {
        if matches!(miss, Miss::Overtaken) && !self.sleepers.make_way(side, &self.ring) {
            return None;
        }
        self.ring.retry_claim(side, miss).ok()
    }

    #[cold]
    fn retry_push(&self, op: Op<B>, miss: Miss, element: Element<T, B>) -> Result<(), T> {
        self.push_or_refuse(op, self.retry_claim(Side::Push, miss), element)
    }

    #[cold]
    fn retry_pop(&self, op: Op<B>, miss: Miss) -> Option<T> {
        self.pop_or_refuse(op, self.retry_claim(Side::Pop, miss))
    }

    /// Ends a push whose last access claimed a ticket or found the queue full.
    #[inline(always)]
    fn push_or_refuse(
        &self,
        op: Op<B>,
        claim: Option<Claim<'_, T, B>>,
        element: Element<T, B>,
    ) -> Result<(), T> {
        let Some(claim) = claim else {
            op.commit();
            op.returns(|| false);
            return Err(element.0);
        };
        self.finish_push(&op, claim, element);
        op.returns(|| true);
        Ok(())
    }

    #[inline(always)]
    fn finish_push(&self, op: &Op<B>, claim: Claim<'_, T, B>, element: Element<T, B>) {
        op.commit();
        claim.push(element);
        op.link();
        self.sleepers.serve_after(Side::Push, &self.ring);
    }

    /// Ends a pop whose last access claimed a ticket or found the queue empty.
    #[inline(always)]
    fn pop_or_refuse(&self, op: Op<B>, claim: Option<Claim<'_, T, B>>) -> Option<T> {
        op.commit();
        let Some(claim) = claim else {
            op.done();
            return None;
        };
        Some(self.finish_pop(op, claim))
    }

    #[inline(always)]
    fn finish_pop(&self, op: Op<B>, claim: Claim<'_, T, B>) -> T {
        let (value, identity) = claim.pop();
        op.link();
        self.sleepers.serve_after(Side::Pop, &self.ring);
        op.returns(|| &identity);
        value
    }
}

impl<T, B: Backend> PopMut for MpmcQueue<T, B> {
    type Item = T;

    fn pop_mut(&mut self) -> Option<T> {
        self.pop_mut()
    }
}

impl<T, B: Backend> Drop for MpmcQueue<T, B> {
    fn drop(&mut self) {
        // The slots would drop their values too, but not from front to back.
        if std::mem::needs_drop::<T>() {
            drain_on_drop(self);
        }
    }
}

impl<T, B: Backend> fmt::Debug for MpmcQueue<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("MpmcQueue { .. }")
    }
}

owning_iterator!(MpmcQueue);
