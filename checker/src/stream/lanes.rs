//! One object's operations that are not forgotten, as the source of its [sweep](crate::rules::sweep).

use std::collections::VecDeque;

use super::store::{Id, Row, Store};
use crate::erased::{State, release_if_empty};
use crate::rules::sweep::{Halt, Head, Source, Sweep};
use crate::{Link, Step};

/// How far down each lane a write looks for an operation that is linked before it.
const LINK_DEPTH: usize = 16;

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

pub(super) struct Lanes {
    sweep: Sweep,
    /// The state at the end of the trail.
    state: State<'static>,
    /// By thread, its unplaced operations.
    lanes: Vec<VecDeque<Id>>,
    /// The part of the order that is not yet verified, and so can still be taken back.
    pub trail: VecDeque<Placed>,
    /// One more than the latest return of a placed operation, or 0.
    placed_until: u64,
}

#[inline(always)]
fn head(Row { id, thread, event, .. }: Row<'_>) -> Head {
    Head::new(id, thread, (event.call, event.ret), event.stamp, event.is_read_only())
}

impl Lanes {
    pub fn new(state: State<'static>) -> Self {
        let (lanes, trail, placed_until) = Default::default();
        Self { sweep: Sweep::new([].into_iter()), state, lanes, trail, placed_until }
    }

    #[inline(always)]
    pub fn add(&mut self, store: &Store, thread: usize, id: Id) {
        if self.lanes.len() <= thread {
            self.lanes.resize_with(thread + 1, VecDeque::new);
        }
        if self.lanes[thread].is_empty() {
            self.sweep.heads.push(head(store.row(id)));
        }
        self.lanes[thread].push_back(id);
    }

    /// See [`Sweep::horizon`].
    pub fn horizon(&self) -> u64 {
        self.sweep.horizon()
    }

    /// Each thread's in program order.
    pub fn unplaced(&self) -> impl Iterator<Item = Id> {
        self.lanes.iter().flatten().copied()
    }

    pub fn are_all_placed(&self) -> bool {
        self.sweep.heads.is_empty()
    }

    /// The trail, and then the rest. Each thread's are in program order.
    pub fn ids(&self) -> impl Iterator<Item = Id> {
        self.trail.iter().map(|placed| placed.id).chain(self.unplaced())
    }

    /// Lets go of the room of what is forgotten.
    pub fn tidy(&mut self) {
        if self.trail.is_empty() {
            release_if_empty(&mut self.trail);
            self.lanes.iter_mut().for_each(release_if_empty);
        }
    }

    fn split<'a>(&'a mut self, store: &'a Store) -> (&'a mut Sweep, Arrived<'a>) {
        let Self { sweep, state, lanes, trail, placed_until } = self;
        (sweep, Arrived { store, state, lanes, trail, placed_until, found: None })
    }

    /// Places what it can. Every operation that was called before `frontier` has arrived.
    pub fn sweep(&mut self, store: &Store, frontier: u64) -> Halt {
        let (sweep, mut source) = self.split(store);
        sweep.run(&mut source, frontier)
    }

    /// Places operations with their choices as a search has ordered them, as far as they fit. One
    /// that the search took for pending may not.
    pub fn follow(&mut self, store: &Store, mut order: impl Iterator<Item = (Id, u32)>) {
        let (sweep, mut source) = self.split(store);
        order.all(|(id, choice)| {
            source.found = Some(choice);
            sweep.force(&mut source, id)
        });
    }

    /// Takes the whole trail back, to the `verified` state. What led there returned before `until`.
    pub fn rewind(&mut self, store: &Store, verified: State<'static>, until: u64) {
        for placed in self.trail.drain(..).rev() {
            self.lanes[store.row(placed.id).thread].push_front(placed.id);
        }
        (self.state, self.placed_until) = (verified, until);
        let fronts = self.lanes.iter().filter_map(VecDeque::front);
        self.sweep = Sweep::new(fronts.map(|&id| head(store.row(id))));
    }
}

struct Arrived<'a> {
    store: &'a Store,
    state: &'a mut State<'static>,
    lanes: &'a mut [VecDeque<Id>],
    trail: &'a mut VecDeque<Placed>,
    placed_until: &'a mut u64,
    /// The choice of an operation whose place a search has found.
    found: Option<u32>,
}

impl Arrived<'_> {
    /// Whether no unplaced operation that overlaps `head` is linked before it.
    fn links_allow(&self, head: &Head, heads: &[Head]) -> bool {
        let is_before = |other: Link, own: Link| {
            other.object == own.object
                && (other.generation, other.is_read) < (own.generation, own.is_read)
        };
        let own = self.store.row(head.op).links();
        let overlaps = |other: &&Head| other.thread != head.thread && other.call <= head.ret;
        heads.iter().filter(overlaps).all(|other| {
            let ids = self.lanes[other.thread as usize].iter().take(LINK_DEPTH);
            !ids.map(|&id| self.store.row(id))
                .take_while(|row| row.event.call <= head.ret)
                .any(|row| row.links().any(|link| own.clone().any(|own| is_before(link, own))))
        })
    }
}

impl Source for Arrived<'_> {
    /// On real threads a view orders nothing that real time does not. A read ignores its links, so
    /// that it need not wait for what may be linked before it.
    #[inline(always)]
    fn is_ready(&self, head: &Head, heads: &[Head], next_call: u64) -> bool {
        head.read_only
            || head.ret < next_call
            || self.found.is_some()
            || self.links_allow(head, heads)
    }

    #[inline(always)]
    fn place(&mut self, head: &Head, next_call: u64) -> bool {
        let (&Head { op: id, call, ret, stamp, read_only, .. }, row) =
            (head, self.store.row(head.op));
        let (mut choice, mut choices) = (self.found.unwrap_or(0), 1);
        loop {
            let apply =
                |step: &mut Step<'_>| (self.state.step(row.event.ordinal, step), step.choices());
            match self.store.step(row, choice, apply) {
                (Ok(()), _) => break,
                (Err(_), count) => (choice, choices) = (choice + 1, count.max(choices)),
            }
            if choice >= choices {
                return false;
            }
        }
        let (may_end, by_rules) = (self.state.may_end(), self.found.is_none());
        let overlapped = call < *self.placed_until || next_call <= ret;
        *self.placed_until = (*self.placed_until).max(ret + 1);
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
        true
    }

    #[inline(always)]
    fn next(&mut self, placed: &Head) -> Option<Head> {
        let lane = &mut self.lanes[placed.thread as usize];
        lane.pop_front();
        lane.front().map(|&id| head(self.store.row(id)))
    }
}
