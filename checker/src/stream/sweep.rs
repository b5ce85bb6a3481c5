//! The [insertion rules](crate::rules), as a sweep that waits for what has not arrived.
//!
//! The *horizon* is the earliest return of an unplaced operation, and nothing called later is
//! ready. So while the horizon lies before the frontier, every ready operation has arrived, and the
//! sweep chooses as it would with the whole history.

use std::collections::VecDeque;

use super::chunk::{Stored, UNSTAMPED};
use super::store::{Id, Store};
use crate::replicas::{Replicas, release_if_empty};
use crate::{Link, Step};

/// How far down each lane a write looks for an operation that is linked before it.
const LINK_DEPTH: usize = 16;

/// The first unplaced operation of a thread.
#[derive(Clone, Copy)]
struct Head {
    id: Id,
    lane: usize,
    call: u64,
    ret: u64,
    stamp: u64,
    read_only: bool,
    /// Tried in this generation already.
    passed_over: bool,
}

impl Head {
    #[inline(always)]
    fn new(lane: usize, id: Id, event: &Stored) -> Self {
        let (&Stored { call, ret, stamp, .. }, read_only) = (event, event.is_read_only());
        Self { id, lane, call, ret, stamp, read_only, passed_over: false }
    }
}

/// An operation in the order.
#[derive(Clone, Copy)]
pub(super) struct Placed {
    pub id: Id,
    pub ret: u64,
    pub stamp: u64,
    pub choice: u32,
    pub read_only: bool,
    pub overlapped: bool,
    /// Whether a history may end after it.
    pub may_end: bool,
    pub by_rules: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Halt {
    /// It needs operations that have not arrived, if there are any.
    Waiting,
    Stuck,
}

pub(super) struct Sweep {
    pub model: Box<dyn Replicas>,
    /// By thread, its unplaced operations.
    lanes: Vec<VecDeque<Id>>,
    heads: Vec<Head>,
    /// The part of the order that is not yet verified, and so can still be taken back.
    pub trail: VecDeque<Placed>,
    /// One more than the latest return of a placed operation, or 0.
    placed_until: u64,
    /// The stamp of the last write.
    step: u64,
}

impl Sweep {
    pub fn new(model: Box<dyn Replicas>) -> Self {
        Self {
            model,
            lanes: Vec::new(),
            heads: Vec::new(),
            trail: VecDeque::new(),
            placed_until: 0,
            step: UNSTAMPED,
        }
    }

    #[inline(always)]
    pub fn add(&mut self, lane: usize, id: Id, event: &Stored) {
        if self.lanes.len() <= lane {
            self.lanes.resize_with(lane + 1, VecDeque::new);
        }
        if self.lanes[lane].is_empty() {
            self.heads.push(Head::new(lane, id, event));
        }
        self.lanes[lane].push_back(id);
    }

    /// `u64::MAX` if everything is placed.
    #[inline]
    pub fn horizon(&self) -> u64 {
        self.heads.iter().map(|head| head.ret).min().unwrap_or(u64::MAX)
    }

    /// Each thread's in program order.
    pub fn unplaced(&self) -> impl Iterator<Item = Id> {
        self.lanes.iter().flatten().copied()
    }

    pub fn is_done(&self) -> bool {
        self.heads.is_empty()
    }

    /// The trail, and then the rest. Each thread's are in program order.
    pub fn ids(&self) -> impl Iterator<Item = Id> {
        self.trail.iter().map(|placed| placed.id).chain(self.unplaced())
    }

    /// Lets go of the room of what is forgotten.
    pub fn tidy(&mut self) {
        self.model.tidy();
        if self.trail.is_empty() {
            release_if_empty(&mut self.trail);
            self.lanes.iter_mut().for_each(release_if_empty);
        }
    }

    /// Places what it can. Every operation that was called before `frontier` has arrived.
    pub fn run(&mut self, store: &Store, frontier: u64) -> Halt {
        loop {
            let horizon = self.horizon();
            if horizon >= frontier {
                return Halt::Waiting;
            }
            // A read that fits costs no order anything, so reads go first and ignore their links.
            let (mut next, mut best) = (None, (true, true, UNSTAMPED, u64::MAX));
            for (index, head) in self.heads.iter().enumerate() {
                let is_apart = head.stamp != self.step || head.stamp == UNSTAMPED;
                let rank = (!head.read_only, is_apart, head.stamp, head.ret);
                if head.call <= horizon && !head.passed_over && rank <= best {
                    (next, best) = (Some(index), rank);
                }
            }
            let Some(index) = next else { return Halt::Stuck };
            let (head, next_call) = (&self.heads[index], self.next_call_beside(index));
            if !head.read_only && head.ret >= frontier {
                // What is linked before it may be still to come.
                return Halt::Waiting;
            }
            if head.read_only || head.ret < next_call || self.links_allow(store, head) {
                self.place_from(store, index, None, next_call, next_call.min(frontier));
            } else {
                self.heads[index].passed_over = true;
            }
        }
    }

    /// The earliest call among the other heads.
    #[inline(always)]
    fn next_call_beside(&self, index: usize) -> u64 {
        let call = |(other, head): (_, &Head)| if other == index { u64::MAX } else { head.call };
        self.heads.iter().enumerate().map(call).fold(u64::MAX, u64::min)
    }

    /// Whether no unplaced operation that overlaps `head` is linked before it.
    fn links_allow(&self, store: &Store, head: &Head) -> bool {
        let is_before = |other: Link, own: Link| {
            other.object == own.object
                && (other.generation, other.is_read) < (own.generation, own.is_read)
        };
        let own = store.row(head.id).links();
        let overlaps = |other: &&Head| other.lane != head.lane && other.call <= head.ret;
        self.heads.iter().filter(overlaps).all(|other| {
            let rows = self.lanes[other.lane].iter().take(LINK_DEPTH).map(|&id| store.row(id));
            !rows
                .take_while(|row| row.event.call <= head.ret)
                .any(|row| row.links().any(|link| own.clone().any(|own| is_before(link, own))))
        })
    }

    /// Places a head, with the choice that a search `found` or the first that fits. Then it goes on
    /// down that lane while operations return before `alone_until`, for no other is ready beside
    /// them. Gives `false` if it ends at one that does not fit, which is passed over.
    #[inline(always)]
    fn place_from(
        &mut self,
        store: &Store,
        index: usize,
        found: Option<u32>,
        next_call: u64,
        alone_until: u64,
    ) -> bool {
        let Self { model, lanes, heads, trail, placed_until, step: last_step } = self;
        let (lane, mut row) = (&mut lanes[heads[index].lane], store.row(heads[index].id));
        let (mut has_placed, mut has_written) = (false, false);
        let last = 'lane: loop {
            let (&Stored { call, ret, stamp, ordinal, .. }, id) = (row.event, row.id);
            let (mut choice, mut choices) = (found.unwrap_or(0), 1);
            let may_end = loop {
                let lead = |step: &mut Step<'_>| (model.lead(ordinal, step), step.choices());
                match store.step(row, choice, lead) {
                    (Some(may_end), _) => break may_end,
                    (None, count) => (choice, choices) = (choice + 1, count.max(choices)),
                }
                if choice >= choices {
                    break 'lane Some(Head {
                        passed_over: true,
                        ..Head::new(row.thread, id, row.event)
                    });
                }
            };
            let (read_only, by_rules) = (row.event.is_read_only(), found.is_none());
            let overlapped = call < *placed_until || next_call <= ret;
            *placed_until = (*placed_until).max(ret + 1);
            trail.push_back(Placed {
                id,
                ret,
                stamp,
                choice,
                read_only,
                overlapped,
                may_end,
                by_rules,
            });
            (has_placed, has_written) = (true, has_written || !read_only);
            *last_step = if read_only { *last_step } else { stamp };

            lane.pop_front();
            let Some(&next) = lane.front() else { break None };
            row = store.row(next);
            if row.event.ret >= alone_until {
                break Some(Head::new(row.thread, next, row.event));
            }
        };
        if has_placed {
            // A read changes no state, but it may have held back a write by a link.
            heads.iter_mut().for_each(|head| head.passed_over &= !has_written && head.read_only);
        }
        match last {
            Some(head) => heads[index] = head,
            None => _ = heads.swap_remove(index),
        }
        last.is_none_or(|head| !head.passed_over)
    }

    /// Takes the whole trail back. What is verified all returned before `verified_until`.
    pub fn rewind(&mut self, store: &Store, verified_until: u64) {
        for placed in self.trail.drain(..).rev() {
            self.lanes[store.row(placed.id).thread].push_front(placed.id);
        }
        self.model.rewind();
        (self.placed_until, self.step) = (verified_until, UNSTAMPED);
        let fronts = self.lanes.iter().filter_map(VecDeque::front).map(|&id| store.row(id));
        self.heads = fronts.map(|row| Head::new(row.thread, row.id, row.event)).collect();
    }

    /// Places operations with their choices as a search has ordered them, as far as they fit. One
    /// that the search took for pending may not.
    pub fn follow(&mut self, store: &Store, order: impl Iterator<Item = (Id, u32)>) {
        for (id, choice) in order {
            let Some(index) = self.heads.iter().position(|head| head.id == id) else { break };
            if !self.place_from(store, index, Some(choice), self.next_call_beside(index), 0) {
                // Another choice may fit.
                self.heads[index].passed_over = false;
                break;
            }
        }
    }
}
