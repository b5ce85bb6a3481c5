//! The [insertion rules](crate::rules), as a sweep that waits for what has not arrived.
//!
//! The *horizon* is the earliest return of an unplaced operation, and nothing called later is
//! ready. So while the horizon lies before the frontier, every ready operation has arrived, and the
//! sweep chooses as it would with the whole history.

use std::collections::VecDeque;

use super::chunk::{Id, Store};
use crate::error::Place;
use crate::replicas::Replicas;
use crate::{Error, Link, Step};

/// The stamp of an operation without a commit.
pub(super) const UNSTAMPED: u64 = u64::MAX;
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
}

impl Sweep {
    pub fn new(model: Box<dyn Replicas>) -> Self {
        Self {
            model,
            lanes: Vec::new(),
            heads: Vec::new(),
            trail: VecDeque::new(),
            placed_until: 0,
        }
    }

    #[inline]
    pub fn add(&mut self, store: &Store, lane: usize, id: Id) -> Result<(), Error> {
        if self.lanes.len() <= lane {
            self.lanes.resize_with(lane + 1, VecDeque::new);
        }
        self.lanes[lane].push_back(id);
        if self.lanes[lane].len() == 1 {
            let head = self.head(store, lane, id)?;
            self.heads.push(head);
        }
        Ok(())
    }

    #[inline(always)]
    fn head(&mut self, store: &Store, lane: usize, id: Id) -> Result<Head, Error> {
        let row = store.row(id);
        let read_only =
            self.model.offer(lane, row.call()).map_err(|cause| Error::new(Place::Whole, cause))?;
        let (call, ret, stamp) = (row.event.call, row.event.ret, row.event.commit);
        let stamp = stamp.unwrap_or(UNSTAMPED);
        Ok(Head { id, lane, call, ret, stamp, read_only, passed_over: false })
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

    /// Places what it can. Every operation that was called before `frontier` has arrived.
    pub fn run(&mut self, store: &Store, frontier: u64) -> Result<Halt, Error> {
        loop {
            let horizon = self.horizon();
            if horizon >= frontier {
                return Ok(Halt::Waiting);
            }
            // A read that fits costs no order anything, so reads go first and ignore their links.
            let (mut next, mut best) = (None, (true, UNSTAMPED, u64::MAX));
            for (index, head) in self.heads.iter().enumerate() {
                let rank = (!head.read_only, head.stamp, head.ret);
                if head.call <= horizon && !head.passed_over && rank <= best {
                    (next, best) = (Some(index), rank);
                }
            }
            let Some(index) = next else { return Ok(Halt::Stuck) };
            let head = self.heads[index];
            if !head.read_only && head.ret >= frontier {
                // What is linked before it may be still to come.
                return Ok(Halt::Waiting);
            }
            let allowed = head.read_only || self.links_allow(store, &head);
            if !(allowed && self.place(store, index, None)?) {
                self.heads[index].passed_over = true;
            }
        }
    }

    /// Whether no unplaced operation that overlaps `head` is linked before it.
    #[inline]
    fn links_allow(&self, store: &Store, head: &Head) -> bool {
        let is_before = |other: &Link, own: &Link| {
            other.object == own.object
                && (other.generation, other.is_read) < (own.generation, own.is_read)
        };
        let overlaps = |other: &&Head| other.lane != head.lane && other.call <= head.ret;
        self.heads.iter().filter(overlaps).all(|other| {
            let own = store.row(head.id).links();
            let rows = self.lanes[other.lane].iter().take(LINK_DEPTH).map(|&id| store.row(id));
            !rows.take_while(|row| row.event.call <= head.ret).any(|row| {
                row.links().iter().any(|link| own.iter().any(|own| is_before(link, own)))
            })
        })
    }

    /// Places a head if it fits: with the choice that a search `found`, or the first that does.
    #[inline(always)]
    fn place(&mut self, store: &Store, index: usize, found: Option<u32>) -> Result<bool, Error> {
        let Head { id, lane, call, ret, stamp, read_only, .. } = self.heads[index];
        let (mut choice, mut choices) = (found.unwrap_or(0), 1);
        let may_end = loop {
            let mut step = Step::among(store, id, choice);
            if let Ok(may_end) = self.model.lead(lane, &mut step) {
                break may_end;
            }
            (choice, choices) = (choice + 1, step.choices().max(choices));
            if choice >= choices {
                return Ok(false);
            }
        };
        let mut overlapped = call < self.placed_until;
        for other in &mut self.heads {
            overlapped |= other.lane != lane && other.call <= ret;
            // A read changes no state, but it may have held back a write by a link.
            other.passed_over &= read_only && other.read_only;
        }
        self.placed_until = self.placed_until.max(ret + 1);
        let by_rules = found.is_none();
        self.trail.push_back(Placed {
            id,
            ret,
            stamp,
            choice,
            read_only,
            overlapped,
            may_end,
            by_rules,
        });

        self.lanes[lane].pop_front();
        match self.lanes[lane].front() {
            Some(&next) => self.heads[index] = self.head(store, lane, next)?,
            None => drop(self.heads.swap_remove(index)),
        }
        Ok(true)
    }

    /// Takes the whole trail back. What is verified all returned before `verified_until`.
    pub fn rewind(&mut self, store: &Store, verified_until: u64) -> Result<(), Error> {
        for placed in self.trail.drain(..).rev() {
            self.lanes[store.row(placed.id).thread].push_front(placed.id);
        }
        self.model.rewind();
        self.placed_until = verified_until;
        self.heads.clear();
        for lane in 0..self.lanes.len() {
            if let Some(&id) = self.lanes[lane].front() {
                let head = self.head(store, lane, id)?;
                self.heads.push(head);
            }
        }
        Ok(())
    }

    /// Places operations with their choices as a search has ordered them, as far as they fit. One
    /// that the search took for pending may not.
    pub fn follow(
        &mut self,
        store: &Store,
        order: impl Iterator<Item = (Id, u32)>,
    ) -> Result<(), Error> {
        for (id, choice) in order {
            let Some(index) = self.heads.iter().position(|head| head.id == id) else { break };
            if !self.place(store, index, Some(choice))? {
                break;
            }
        }
        Ok(())
    }
}
