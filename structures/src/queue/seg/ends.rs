//! The two ends of the queue, and how each crosses to the next segment. The invariants are those
//! of the parent module.

use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::position::Position;
use super::segment::{Link, Segment, first_slot};
use crate::backend::{Backend, DefaultBackend};
use crate::queue::Element;
use crate::sync::{Atomic, Op, const_unless_loom};

/// What both ends have.
pub(super) struct End<T, B: Backend> {
    position: Atomic<usize, B>,
    /// Null until the first crossing.
    segment: Link<T, B>,
}

impl<T, B: Backend> End<T, B> {
    fn new() -> Self {
        Self { position: Atomic::new(Position::START.0), segment: Atomic::new(ptr::null_mut()) }
    }

    #[inline(always)]
    pub(super) fn position(&self) -> Position {
        // SeqCst: acquires the segment from `arrive`. "Empty" and the length compare the two
        // positions, and must agree on one order of all claims.
        Position(self.position.load(SeqCst))
    }

    /// Claims the next slot after `from`, or marks a crossing if there is none, and gives the
    /// segment that `from` is in. Fails if another thread has moved on or is crossing.
    #[inline(always)]
    pub(super) fn claim(&self, from: Position) -> Option<*mut Segment<T, B>> {
        if from.is_crossing() {
            return None;
        }
        let segment = self.segment.load(Relaxed);
        // SeqCst: pairs with `position`. It also orders the load above before the next crossing.
        // In a channel it precedes the look for waiters.
        self.position.compare_exchange(from.0, from.next().0, SeqCst, Relaxed).ok().map(|_| segment)
    }

    /// Moves from `from` to [`Position::SEALED`]. Fails as `claim` does.
    #[cfg(feature = "std")]
    pub(super) fn seal(&self, from: Position) -> bool {
        // SeqCst: pairs with `position`. Kept: it takes its place in the one order of all claims.
        !from.is_crossing()
            && self.position.compare_exchange(from.0, Position::SEALED.0, SeqCst, Relaxed).is_ok()
    }

    /// Puts a sealed end where `other` is, so that the queue counts as empty.
    #[cfg(feature = "std")]
    pub(super) fn unseal(&mut self, other: &mut Self) {
        if Position(self.position.read_mut()) == Position::SEALED {
            self.position.write_mut(other.position.read_mut());
        }
    }

    /// Ends the crossing that began at `from`, claiming the first slot of `segment`.
    fn arrive(&self, from: Position, segment: *mut Segment<T, B>, op: &Op<B>) {
        self.segment.store(segment, Relaxed);
        // SeqCst: pairs with `position`. In a channel it precedes the look for waiters.
        self.position.store(from.crossed(first_slot::<B>()).0, SeqCst);
        op.commit();
    }

    /// Claims the next slot. If that means crossing, `successor` maps the old segment to the new.
    #[inline(always)]
    fn claim_mut(
        &mut self,
        successor: impl FnOnce(*mut Segment<T, B>) -> *mut Segment<T, B>,
    ) -> (*mut Segment<T, B>, usize) {
        let (from, segment) = (Position(self.position.read_mut()), self.segment.read_mut());
        if let Some(slot) = from.free_slot() {
            self.position.write_mut(from.next().0);
            return (segment, slot);
        }
        let segment = successor(segment);
        self.segment.write_mut(segment);
        self.position.write_mut(from.crossed(first_slot::<B>()).0);
        (segment, first_slot::<B>())
    }
}

/// Where pushes go.
pub(super) struct Back<T, B: Backend> {
    pub(super) end: End<T, B>,
    /// The link of the null segment.
    first: Link<T, B>,
}

/// Where pops go. It owns the segment that it is in, and those that linger.
pub(super) struct Front<T, B: Backend> {
    pub(super) end: End<T, B>,
    /// A position that the back has reached. Short of it, a pop leaves the back's cache line alone.
    /// Every crossing keeps it from falling further behind.
    limit: Atomic<usize, B>,
    /// Segments that were left before their pops had finished, chained through their links. Only
    /// a crossing touches the list.
    lingering: Link<T, B>,
}

/// How far the back is ahead of the front.
#[derive(Clone, Copy)]
pub(super) enum Lead {
    None,
    /// By a slot at least, which is all that is new.
    Some,
    /// Up to this limit at least.
    Until(Position),
}

impl<T> End<T, DefaultBackend> {
    const_unless_loom! {
        fn constant() -> Self {
            let position = Atomic::constant(Position::START.0);
            Self { position, segment: Atomic::constant(ptr::null_mut()) }
        }
    }
}

impl<T> Back<T, DefaultBackend> {
    const_unless_loom! {
        pub(super) fn constant() -> Self {
            Self { end: End::constant(), first: Atomic::constant(ptr::null_mut()) }
        }
    }
}

impl<T> Front<T, DefaultBackend> {
    const_unless_loom! {
        pub(super) fn constant() -> Self {
            let limit = Atomic::constant(Position::START.0);
            Self { end: End::constant(), limit, lingering: Atomic::constant(ptr::null_mut()) }
        }
    }
}

impl<T, B: Backend> Back<T, B> {
    pub(super) fn new() -> Self {
        Self { end: End::new(), first: Atomic::new(ptr::null_mut()) }
    }

    /// Appends a segment whose first slot holds `element`.
    ///
    /// # Safety
    ///
    /// The caller has marked the crossing from `from`, in the segment `old`.
    #[cold]
    pub(super) unsafe fn cross(
        &self,
        from: Position,
        old: *mut Segment<T, B>,
        element: Element<T, B>,
        op: &Op<B>,
    ) {
        let new = Segment::allocate();
        // SAFETY: `new` is ours until we arrive, and the front cannot leave `old` before that.
        unsafe {
            Segment::put_mut(new, first_slot::<B>(), element);
            self.link(old).store(new, Relaxed);
        }
        self.end.arrive(from, new, op);
    }

    #[inline]
    pub(super) fn push_mut(&mut self, element: Element<T, B>) {
        let (segment, slot) = self.end.claim_mut(|old| {
            let new = Segment::allocate();
            if old.is_null() {
                self.first.write_mut(new);
            } else {
                // SAFETY: the back's segment is live (invariant 1), and no operation is under way.
                unsafe { (*Segment::next(old)).write_mut(new) };
            }
            new
        });
        // SAFETY: we have claimed the slot, and no operation is under way.
        unsafe { Segment::put_mut(segment, slot, element) }
    }

    /// # Safety
    ///
    /// `segment` is null, or stays live for as long as the result is used.
    unsafe fn link(&self, segment: *mut Segment<T, B>) -> &Link<T, B> {
        if segment.is_null() {
            return &self.first;
        }
        // SAFETY: the caller's promise.
        unsafe { &*Segment::next(segment) }
    }
}

impl<T, B: Backend> Front<T, B> {
    pub(super) fn new() -> Self {
        let limit = Atomic::new(Position::START.0);
        Self { end: End::new(), limit, lingering: Atomic::new(ptr::null_mut()) }
    }

    /// How far the back is beyond `front`, which is settled. If it is not, the last access saw that.
    #[inline(always)]
    pub(super) fn lead(&self, front: Position, back: &Back<T, B>) -> Lead {
        // Acquire: stands for `note`'s caller's load of the back. Kept: simpler than the claims' order.
        if front.is_short_of(Position(self.limit.load(Acquire))) {
            return Lead::Some;
        }
        match back.end.position().settled() {
            back if back == front => Lead::None,
            back if back == front.next() => Lead::Some,
            back => Lead::Until(front.limit_towards(back)),
        }
    }

    /// Spares later pops a look at the back. Only a pop that has won its claim does this, so that
    /// one that loses writes nothing.
    #[inline(always)]
    pub(super) fn note(&self, lead: Lead) {
        if let Lead::Until(limit) = lead {
            // Release: pairs with `lead`. Kept: as there. Replacing a later limit costs only a look.
            self.limit.store(limit.0, Release);
        }
    }

    /// Moves to the next segment and takes its first element.
    ///
    /// # Safety
    ///
    /// The caller has marked the crossing from `from`, in the segment `old`, and has seen that
    /// `back`, this queue's other end, is beyond it.
    #[cold]
    pub(super) unsafe fn cross(
        &self,
        from: Position,
        old: *mut Segment<T, B>,
        back: &Back<T, B>,
        op: &Op<B>,
    ) -> Element<T, B> {
        // SAFETY: `old` is linked (invariant 3) and ours to give up. We claim the slot on arrival.
        unsafe {
            let new = back.link(old).load(Relaxed);
            if !old.is_null() {
                self.leave(old);
            }
            self.end.arrive(from, new, op);
            Segment::take(new, first_slot::<B>())
        }
    }

    /// Frees those of `old` and the lingering segments that are spent, and keeps the rest.
    ///
    /// # Safety
    ///
    /// The caller is crossing from `old`, and has read its link.
    unsafe fn leave(&self, old: *mut Segment<T, B>) {
        let (mut segment, mut rest) = (old, self.lingering.load(Relaxed));
        let mut kept = ptr::null_mut();
        loop {
            // SAFETY: invariant 4. An operation on a slot does not touch the link.
            unsafe {
                if Segment::is_spent(segment) {
                    Segment::free(segment);
                } else {
                    (*Segment::next(segment)).store(kept, Relaxed);
                    kept = segment;
                }
                if rest.is_null() {
                    return self.lingering.store(kept, Relaxed);
                }
                (segment, rest) = (rest, (*Segment::next(rest)).load(Relaxed));
            }
        }
    }

    /// # Safety
    ///
    /// `back` is this queue's other end.
    #[inline]
    pub(super) unsafe fn pop_mut(&mut self, back: &mut Back<T, B>) -> Option<Element<T, B>> {
        let front = self.end.position.read_mut();
        if front == back.end.position.read_mut() {
            return None;
        }
        let (segment, slot) = self.end.claim_mut(|old| {
            self.limit.write_mut(front);
            if old.is_null() {
                return back.first.read_mut();
            }
            // SAFETY: `old` is linked (invariant 3), and no operation is under way.
            unsafe {
                let new = (*Segment::next(old)).read_mut();
                Segment::free(old);
                new
            }
        });
        // SAFETY: we have claimed the slot, and its push has returned.
        Some(unsafe { Segment::take_mut(segment, slot) })
    }
}

impl<T, B: Backend> Drop for Front<T, B> {
    fn drop(&mut self) {
        let (last, mut lingering) = (self.end.segment.read_mut(), self.lingering.read_mut());
        // SAFETY: the front owns these segments, and no operation is under way.
        unsafe {
            while !lingering.is_null() {
                let rest = (*Segment::next(lingering)).read_mut();
                Segment::free(lingering);
                lingering = rest;
            }
            if !last.is_null() {
                Segment::free(last);
            }
        }
    }
}
