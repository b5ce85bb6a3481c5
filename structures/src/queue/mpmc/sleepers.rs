//! The threads that sleep in a blocking call, and how the others serve them.
//!
//! A sleeper holds no ticket, so nobody ever waits for it to be scheduled. It leaves a request in
//! its side's line. Whoever then makes room or adds a value carries out the oldest request itself,
//! and wakes that one thread with its call already done. While a side has sleepers, new calls of
//! that side claim nothing, but help to serve them.
//!
//! No wake-up is lost. An operation claims its ticket and then looks at the opposite side's flag. A
//! sleeper sets that flag and then stays awake, serving, until the counters say that the queue is
//! full or empty. All four accesses are `SeqCst`, so each claim is seen by the sleeper, or is by an
//! operation that serves when it has finished with its slot.

use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use std::time::Instant;

use super::ring::{Claim, Miss, Ring};
use super::ticket::Side;
use crate::backend::Backend;
use crate::queue::Element;
use crate::sync::{Atomic, Called, Line, Sleeper, Spin, Step, WaitingRoom};

/// A call that has been left to other threads.
pub(super) struct Request<T, B: Backend> {
    /// What a push has yet to add, or what a pop has been given.
    pub element: Option<Element<T, B>>,
    /// The claim that was made for it.
    pub served_at: Option<Step<B>>,
}

type Served<T, B> = Called<Request<T, B>, B>;

/// Each array has an entry for each side.
pub(super) struct Sleepers<T, B: Backend> {
    /// Whether the line has anybody in it. It changes under the line's lock.
    asleep: [Atomic<bool, B>; 2],
    rooms: [WaitingRoom<Request<T, B>, B>; 2],
}

impl<T, B: Backend> Sleepers<T, B> {
    pub(super) fn new() -> Self {
        Self {
            asleep: [Atomic::new(false), Atomic::new(false)],
            rooms: [WaitingRoom::new(), WaitingRoom::new()],
        }
    }

    /// Fails if a new call of this side would overtake a sleeper.
    #[inline(always)]
    pub(super) fn let_pass(&self, side: Side) -> Result<(), Miss> {
        if self.are_ahead(side) { Err(Miss::Overtaken) } else { Ok(()) }
    }

    /// Follows an operation of this side, when it has finished with its slot.
    #[inline(always)]
    pub(super) fn serve_after(&self, side: Side, ring: &Ring<T, B>) {
        if self.must_serve(side.opposite()) {
            self.serve(side.opposite(), ring);
        }
    }

    /// Serves this side's sleepers until none is left, or gives `false` if the queue is full (for
    /// pushes) or empty (for pops) at the last access.
    pub(super) fn make_way(&self, side: Side, ring: &Ring<T, B>) -> bool {
        while self.are_ahead(side) {
            let ticket = ring.unclaimed(side);
            if !ring.is_due(side, ticket) {
                return false;
            }
            ring.await_turn(side, ticket);
            self.serve(side, ring);
        }
        true
    }

    /// Sleeps until the call has been served, or the deadline has passed.
    pub(super) fn sleep(
        &self,
        side: Side,
        element: Option<Element<T, B>>,
        deadline: Option<Instant>,
        ring: &Ring<T, B>,
    ) -> Request<T, B> {
        let request = Request { element, served_at: None };
        if !B::SLEEPS {
            // Only a timed call runs out of patience there.
            return request;
        }
        let sleeper = Sleeper::new(request);
        let line = self.rooms[side as usize].lock();
        if line.is_empty() {
            // SeqCst: precedes our look at the counters (see the module comment).
            self.asleep[side as usize].store(true, SeqCst);
        }
        let (request, left) = line.sleep(sleeper, deadline, || _ = self.make_way(side, ring));
        if let Some(line) = left {
            self.note_leaver(side, &line);
        }
        request
    }

    #[inline(always)]
    fn are_ahead(&self, side: Side) -> bool {
        // Relaxed: it decides only who goes first.
        self.asleep[side as usize].load(Relaxed)
    }

    #[inline(always)]
    fn must_serve(&self, side: Side) -> bool {
        // SeqCst: follows this thread's claim (see the module comment).
        self.asleep[side as usize].load(SeqCst)
    }

    /// Serves all that can be served now. Serving one side may let the other go on.
    #[cold]
    fn serve(&self, mut side: Side, ring: &Ring<T, B>) {
        while self.serve_side(side, ring) && self.must_serve(side.opposite()) {
            side = side.opposite();
        }
    }

    /// Says whether it served anybody.
    fn serve_side(&self, side: Side, ring: &Ring<T, B>) -> bool {
        let mut served = false;
        // Even if the slot does not look ready, take the lock: it shows each server the slots that
        // the earlier ones have finished with.
        loop {
            let mut line = self.rooms[side as usize].lock();
            let Some((mut sleeper, claim)) = Self::claim_for_oldest(side, &mut line, ring) else {
                return served;
            };
            let was_last = self.note_leaver(side, &line);
            drop(line);
            match side {
                Side::Push => claim.push(sleeper.request().element.take().expect("it has a value")),
                Side::Pop => {
                    let element = claim.pop();
                    sleeper.request().element = Some(element);
                }
            }
            if was_last {
                return true;
            }
            served = true;
        }
    }

    /// A peer that is halfway through the slot is not waited for: it serves next, or else a sleeper
    /// is still awake.
    fn claim_for_oldest<'a>(
        side: Side,
        line: &mut Line<'_, Request<T, B>, B>,
        ring: &'a Ring<T, B>,
    ) -> Option<(Served<T, B>, Claim<'a, T, B>)> {
        let mut spin = Spin::<B>::new();
        while !line.is_empty() {
            match ring.claim_if_ready(side) {
                Ok(claim) => {
                    let step = Step::last();
                    let mut sleeper = line.call_oldest().expect("the line is not empty");
                    sleeper.request().served_at = Some(step);
                    return Some((sleeper, claim));
                }
                Err(Miss::Early(_)) => break,
                Err(Miss::Overtaken) => spin.wait(),
            }
        }
        None
    }

    /// Says whether the one who left was the last.
    fn note_leaver(&self, side: Side, line: &Line<'_, Request<T, B>, B>) -> bool {
        if line.is_empty() {
            // Release: pairs with `must_serve`. Kept: no result needs it, but without it a claim that
            // follows this store could precede, in the `SeqCst` order, the one that emptied the line.
            self.asleep[side as usize].store(false, Release);
        }
        line.is_empty()
    }
}
