//! An unbounded queue of linked segments.
//!
//! Each end has a position and the segment that it is in. An operation claims a slot with a CAS on
//! its position, and that is its only read-modify-write: there is no epoch to pin, and flags are
//! plain stores. The operation that finds its segment used up *crosses*: it marks the position,
//! which holds back the others at its end, moves to the next segment, and claims that one's first
//! slot with the store that lifts the mark.
//!
//! Invariants:
//! 1. The front never passes the back, and the front's `limit` never does either.
//! 2. An end's segment changes only during a crossing, so it is the right one for a CAS that
//!    succeeds. Nobody touches a segment without such a claim. (As with any counter, this assumes
//!    that no thread stalls inside one attempt for exactly a whole wrap of a `usize`.)
//! 3. The back links a segment before it claims a slot there, and then leaves the old link alone.
//! 4. A segment is freed by a crossing of the front, once that has left it and all of its slots are
//!    flagged as taken. Until then it lingers in a list, so a stalled pop holds one segment.
//!
//! An operation commits with its claim, and an empty pop with its load of the back. A pop waits for
//! the push that has claimed its slot, and an end waits for its crossing: it is not lock-free.

mod ends;
mod position;
#[cfg(feature = "std")]
mod sealable;
mod segment;

use core::fmt;
use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};

use crossbeam_utils::CachePadded;

use self::ends::{Back, Front, Lead};
use self::position::Position;
#[cfg(feature = "std")]
pub(crate) use self::sealable::SealableSegments;
use self::segment::{Segment, first_slot};
use super::Element;
use crate::backend::{Backend, DefaultBackend};
use crate::drain::{PopMut, drain_on_drop, owning_iterator};
use crate::sync::{Backoff, Identity, Log, Op, Spin, const_unless_loom};

/// An unbounded queue of linked segments; a drop-in for `crossbeam_queue::SegQueue`.
///
/// This is the queue to pick unless you need a bound, lock-freedom, or a [channel](crate::channel). It allocates once
/// for 62 values, and frees a segment when the pops move on to the next.
///
/// The queue is **not lock-free**; [`MsQueue`](crate::MsQueue) is. A pop waits for the push that is
/// halfway through its slot, and each end waits for a thread that is moving it to a new segment.
///
/// | methods | consistency | progress |
/// |---|---|---|
/// | `push`, `pop` | linearizable | wait for a peer that is halfway |
/// | `len` | linearizable | lock-free |
/// | `is_empty` | linearizable | wait-free |
///
/// ```
/// # use ghostlin_structures::SegQueue;
/// let queue = SegQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| (1..=3).for_each(|job| queue.push(job)));
/// });
/// assert!(queue.into_iter().eq([1, 2, 3]));
/// ```
///
/// It can be sent or shared only if its elements can be sent:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::SegQueue::<std::rc::Rc<u8>>::new());
/// ```
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// send(ghostlin_structures::SegQueue::<std::rc::Rc<u8>>::new());
/// ```
///
/// # Where it is not a drop-in
///
/// - Its owning iterator is [`IntoIter<SegQueue<T>>`](crate::IntoIter).
/// - A segment holds twice as many values, so a short queue takes more memory.
/// - Under `--cfg loom`, `new` is not `const`.
pub struct SegQueue<T, B: Backend = DefaultBackend> {
    front: CachePadded<Front<T, B>>,
    back: CachePadded<Back<T, B>>,
    log: Log<B>,
    owns: PhantomData<T>,
}

// SAFETY: values move between threads whole, and no reference to one is handed out.
unsafe impl<T: Send, B: Backend> Send for SegQueue<T, B> {}
// SAFETY: as above.
unsafe impl<T: Send, B: Backend> Sync for SegQueue<T, B> {}

impl<T, B: Backend> UnwindSafe for SegQueue<T, B> {}
impl<T, B: Backend> RefUnwindSafe for SegQueue<T, B> {}

impl<T> SegQueue<T> {
    const_unless_loom! {
        /// Creates an empty queue. It allocates nothing until the first push.
        ///
        /// ```
        /// # use ghostlin_structures::SegQueue;
        /// static JOBS: SegQueue<String> = SegQueue::new();
        /// assert!(JOBS.is_empty());
        /// ```
        pub fn new() -> Self {
            Self {
                front: CachePadded::new(Front::constant()),
                back: CachePadded::new(Back::constant()),
                log: Log::constant(),
                owns: PhantomData,
            }
        }
    }
}

impl<T, B: Backend> SegQueue<T, B> {
    /// Creates an empty queue on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{Native, SegQueue};
    /// assert!(SegQueue::<u32, Native>::with_backend().is_empty());
    /// ```
    pub fn with_backend() -> Self {
        Self {
            front: CachePadded::new(Front::new()),
            back: CachePadded::new(Back::new()),
            log: Log::new("queue"),
            owns: PhantomData,
        }
    }

    /// Adds a value at the back.
    ///
    /// ```
    /// # let queue = ghostlin_structures::SegQueue::new();
    /// queue.push('a');
    /// assert_eq!(queue.pop(), Some('a'));
    /// ```
    #[inline]
    pub fn push(&self, value: T) {
        let op = self.log.call("push");
        let element = (value, op.new_element());
        _ = self.push_unless(|_| false, element, &op);
        op.done();
    }

    /// Takes the front value, or gives `None` if the queue is empty.
    ///
    /// ```
    /// # let queue = ghostlin_structures::SegQueue::new();
    /// queue.push(1);
    /// queue.push(2);
    /// assert_eq!([queue.pop(), queue.pop(), queue.pop()], [Some(1), Some(2), None]);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let op = self.log.call("pop");
        let element = self.pop_within(|front| self.front.lead(front, &self.back), &op);
        op.returns(|| element.as_ref().map(|(_, identity)| identity));
        element.map(|(value, _)| value)
    }

    /// Whether the queue is empty.
    ///
    /// ```
    /// # let queue = ghostlin_structures::SegQueue::new();
    /// assert!(queue.is_empty());
    /// queue.push(1);
    /// assert!(!queue.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        let op = self.log.call("is_empty");
        let empty = self.front.end.position().settled() == self.back.end.position().settled();
        op.returns(|| empty);
        empty
    }

    /// The number of values, in constant time.
    ///
    /// ```
    /// # let queue = ghostlin_structures::SegQueue::new();
    /// queue.push('a');
    /// queue.push('b');
    /// assert_eq!(queue.len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        let op = self.log.call("len");
        let [front, back] = self.positions();
        let len = front.distance_to(back, first_slot::<B>());
        op.returns(|| len);
        len
    }

    /// Pushes without synchronising.
    ///
    /// ```
    /// # let mut queue = ghostlin_structures::SegQueue::new();
    /// queue.push_mut(1);
    /// assert_eq!(queue.pop(), Some(1));
    /// ```
    #[inline]
    pub fn push_mut(&mut self, value: T) {
        self.back.push_mut((value, Identity::new(B::new_identity)));
    }

    /// Pops without synchronising.
    ///
    /// ```
    /// # let mut queue = ghostlin_structures::SegQueue::new();
    /// queue.push(1);
    /// assert_eq!([queue.pop_mut(), queue.pop_mut()], [Some(1), None]);
    /// ```
    #[inline]
    pub fn pop_mut(&mut self) -> Option<T> {
        // SAFETY: these are the two ends of one queue.
        unsafe { self.front.pop_mut(&mut self.back) }.map(|(value, _)| value)
    }

    /// Pushes, or gives the element back if `refuses` the back's position. Commits either way.
    #[inline(always)]
    fn push_unless(
        &self,
        refuses: impl Fn(Position) -> bool,
        element: Element<T, B>,
        op: &Op<B>,
    ) -> Result<(), Element<T, B>> {
        let mut backoff = Backoff::<B>::new();
        let mut spin = Spin::<B>::new();
        loop {
            let back = self.back.end.position();
            if refuses(back) {
                op.commit();
                return Err(element);
            }
            if let Some(segment) = spin.deciding(|| self.back.end.claim(back)) {
                match back.free_slot() {
                    // SAFETY: we have claimed this slot (invariant 2).
                    Some(slot) => unsafe {
                        op.commit();
                        Segment::put(segment, slot, element);
                    },
                    // SAFETY: we have marked the crossing.
                    None => unsafe { self.back.cross(back, segment, element, op) },
                }
                return Ok(());
            }
            crate::compat::cold_path();
            backoff.pause();
            spin.wait();
        }
    }

    /// Pops, unless the pushes have no lead. `lead_over` must not overstate it. Commits either way.
    #[inline(always)]
    fn pop_within(
        &self,
        lead_over: impl Fn(Position) -> Lead,
        op: &Op<B>,
    ) -> Option<Element<T, B>> {
        let mut backoff = Backoff::<B>::new();
        let mut spin = Spin::<B>::new();
        loop {
            let front = self.front.end.position();
            let lead = if front.is_crossing() { Lead::Some } else { lead_over(front) };
            if let Lead::None = lead {
                op.commit();
                return None;
            }
            if let Some(segment) = spin.deciding(|| self.front.end.claim(front)) {
                return Some(match front.free_slot() {
                    // SAFETY: we have claimed this slot (invariant 2), and so has a push.
                    Some(slot) => unsafe {
                        op.commit();
                        self.front.note(lead);
                        Segment::take(segment, slot)
                    },
                    // SAFETY: we have marked the crossing, and the back is beyond it.
                    None => unsafe {
                        self.front.note(lead);
                        self.front.cross(front, segment, &self.back, op)
                    },
                });
            }
            crate::compat::cold_path();
            backoff.pause();
            spin.wait();
        }
    }

    /// Where the front and the back were settled at one instant.
    fn positions(&self) -> [Position; 2] {
        let mut earlier = self.back.end.position().settled();
        loop {
            let front = self.front.end.position().settled();
            let back = self.back.end.position().settled();
            if back == earlier {
                return [front, back];
            }
            earlier = back;
        }
    }
}

impl<T, B: Backend> PopMut for SegQueue<T, B> {
    type Item = T;

    fn pop_mut(&mut self) -> Option<T> {
        self.pop_mut()
    }
}

impl<T, B: Backend> Drop for SegQueue<T, B> {
    fn drop(&mut self) {
        // Then the front frees what is left, even if an element's destructor panics.
        drain_on_drop(self);
    }
}

impl<T> Default for SegQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, B: Backend> fmt::Debug for SegQueue<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("SegQueue { .. }")
    }
}

owning_iterator!(SegQueue, push);
