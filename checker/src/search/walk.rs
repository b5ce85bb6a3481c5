//! One walk: depth first over the prefixes of happens-before, with a memo.
//!
//! Five things keep it small, and none loses an order:
//!
//! - A ready read-only operation that fits is placed at once, without a branch.
//! - Writes are tried in the order of their returns, and pending ones last.
//! - A configuration is skipped if it was visited with a subset of the pending operations spent.
//! - Equal pending operations are spent in call order, and never just to be overwritten.
//! - A value is not added to a queue or stack where its removal would then come too late.

use super::budget::{Budget, Exhausted, Meter};
use super::lanes::{self, Lanes, NONE, Pending};
use super::lookahead::{Lookahead, Top};
use super::memo::{Spent, Visited};
use super::outcome::{DeadEnd, Outcome};
use crate::erased::State;
use crate::problem::{Placed, Problem};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Fastest,
    /// Without lookahead, which stops short of a fault, so that the dead end is the true one.
    Furthest,
    /// Lets a pending operation take effect any number of times. Only a refutation counts.
    Generous,
}

/// A step still to try from some configuration.
#[derive(Clone, Copy)]
struct Move {
    /// A lane, or the number of lanes plus a class of pending operations.
    source: u32,
    choice: u32,
    choices: u32,
}

/// A configuration on the current path.
#[derive(Clone, Copy)]
struct Frame {
    depth: u32,
    state: u32,
    first_move: u32,
    pending_listed: bool,
    /// The state before the last step, if that was a pending write that nothing has read.
    overwritten: u32,
    top: Top,
}

pub(super) struct Walk<'a> {
    problem: Problem<'a>,
    meter: Meter<'a>,
    mode: Mode,
    lanes: Lanes,
    lookahead: Option<Lookahead>,
    heads: Vec<u32>,
    spent: Spent,
    unplaced: usize,
    state: State<'a>,
    state_id: u32,
    visited: Visited,
    /// The current order, with the source of each step.
    trail: Vec<(Placed, u32)>,
    frames: Vec<Frame>,
    moves: Vec<Move>,
    best: DeadEnd,
    /// The horizon of `best`, and how many operations it leaves, negated.
    best_score: Option<(u64, isize)>,
    /// How much of `trail` is still a prefix of `best`.
    shared_with_best: usize,
    work: u64,
}

impl<'a> Walk<'a> {
    pub fn new(problem: Problem<'a>, members: &[u32], budget: &'a Budget, mode: Mode) -> Self {
        let lanes = Lanes::new(problem, members);
        let mut state = problem.initial_for_search(members);
        let mut walk = Self {
            problem,
            meter: Meter::new(budget),
            mode,
            heads: lanes.starts.clone(),
            spent: Spent::new(lanes.pending.len()),
            unplaced: lanes.slots.len() - lanes.starts.len(),
            lookahead: (mode == Mode::Fastest)
                .then(|| Lookahead::new(problem, members, &lanes))
                .flatten(),
            lanes,
            state_id: state.save(),
            state,
            visited: Visited::default(),
            trail: Vec::with_capacity(members.len()),
            frames: Vec::new(),
            moves: Vec::new(),
            best: DeadEnd { prefix: Vec::new(), culprit: NONE, certain: false },
            best_score: None,
            shared_with_best: 0,
            work: 0,
        };
        walk.enter(NONE, Top::EMPTY);
        walk
    }

    /// Searches for a short while. `None` means that there is more to do.
    pub fn advance(&mut self) -> Result<Option<Outcome>, Exhausted> {
        let pause = self.effort() + Meter::SLICE;
        while self.unplaced > 0 || !self.state.may_end() {
            let Some(&frame) = self.frames.last() else {
                return Ok(Some(Outcome::Refuted(self.dead_end(true))));
            };
            if self.effort() >= pause {
                let bytes = self.state.saved_bytes()
                    + self.visited.bytes()
                    + self.spent.bytes()
                    + self.moves.capacity() * size_of::<Move>();
                return self.meter.hold(bytes).map(|()| None);
            }
            self.work += 1 + self.heads.len() as u64;
            if self.moves.len() > frame.first_move as usize {
                self.rewind(frame);
                self.try_move(frame);
            } else if frame.pending_listed {
                self.frames.pop();
            } else {
                self.rewind(frame);
                self.list_pending();
            }
        }
        Ok(Some(Outcome::Order(self.trail.iter().map(|&(placed, _)| placed).collect())))
    }

    /// The furthest that it has got.
    pub fn dead_end(&self, certain: bool) -> DeadEnd {
        DeadEnd { certain, ..self.best.clone() }
    }

    /// Grows whenever it gets further.
    pub fn progress(&self) -> Option<(u64, isize)> {
        self.best_score
    }

    /// The length of the order with which it got furthest.
    pub fn furthest(&self) -> usize {
        self.best.prefix.len()
    }

    pub fn has_pending(&self) -> bool {
        !self.lanes.pending.is_empty()
    }

    /// A measure of the work so far that does not depend on the clock.
    pub fn effort(&self) -> u64 {
        self.work + self.visited.probes + self.state.saved_bytes() as u64 / 16
    }

    #[inline]
    fn head(&self, lane: usize) -> &lanes::Slot {
        &self.lanes.slots[self.heads[lane] as usize]
    }

    /// The earliest return of an unplaced operation. Nothing called later is ready.
    #[inline]
    fn horizon(&self) -> u64 {
        (0..self.heads.len()).map(|lane| self.head(lane).ret).min().unwrap_or(u64::MAX)
    }

    #[inline]
    fn is_ready(&self, op: u32, call: u64, horizon: u64) -> bool {
        let history = self.problem.history;
        let in_view = || {
            let view = history.after_of(op as usize).iter();
            view.zip(&self.heads)
                .all(|(&count, &head)| self.lanes.slots[head as usize].rank >= count)
        };
        call <= horizon && op != NONE && (!history.has_views() || in_view())
    }

    #[inline]
    fn take_from_lane(&mut self, lane: usize, placed: Placed) {
        self.trail.push((placed, lane as u32));
        self.heads[lane] += 1;
        self.unplaced -= 1;
    }

    /// Places every read-only operation that fits, and returns the horizon after that.
    fn place_reads(&mut self) -> u64 {
        loop {
            let (horizon, before) = (self.horizon(), self.unplaced);
            for lane in 0..self.heads.len() {
                let slot = *self.head(lane);
                if slot.read_only
                    && self.is_ready(slot.op, slot.call, horizon)
                    && let Ok(placed) = self.problem.fit(&mut self.state, slot.op)
                {
                    self.take_from_lane(lane, placed);
                }
            }
            self.work += self.heads.len() as u64;
            if self.unplaced == before {
                return horizon;
            }
        }
    }

    /// Opens a frame for the configuration just reached, unless it is not worth one.
    fn enter(&mut self, overwritten: u32, top: Top) {
        let depth = self.trail.len();
        let horizon = self.place_reads();
        // Even with nothing left to place, it may take a pending operation to reach an end.
        let is_over = self.unplaced == 0 && self.state.may_end();
        if is_over || !self.visited.insert(self.state_id, &self.heads, &self.spent) {
            return;
        }
        if self.unplaced > 0 {
            self.note_progress(horizon);
        }
        let first_move = self.moves.len();
        for lane in 0..self.heads.len() {
            let slot = self.head(lane);
            let forbids = |lookahead: &Lookahead| {
                lookahead.forbids(self.problem.history, self.heads[lane], &self.heads, top)
            };
            if !slot.read_only
                && self.is_ready(slot.op, slot.call, horizon)
                && !self.lookahead.as_ref().is_some_and(forbids)
            {
                self.moves.push(Move { source: lane as u32, choice: 0, choices: 1 });
            }
        }
        let (slots, heads) = (&self.lanes.slots, &self.heads);
        self.moves[first_move..].sort_unstable_by_key(|next| {
            let slot = &slots[heads[next.source as usize] as usize];
            std::cmp::Reverse((slot.ret, slot.op))
        });
        self.frames.push(Frame {
            depth: self.trail.len() as u32,
            state: self.state_id,
            first_move: first_move as u32,
            pending_listed: self.lanes.pending.is_empty(),
            overwritten: if self.trail.len() == depth { overwritten } else { NONE },
            top,
        });
    }

    #[inline]
    fn note_progress(&mut self, horizon: u64) {
        let score = Some((horizon, -(self.unplaced as isize)));
        if score <= self.best_score {
            return;
        }
        self.best_score = score;
        self.best.prefix.truncate(self.shared_with_best);
        self.best
            .prefix
            .extend(self.trail[self.shared_with_best..].iter().map(|&(placed, _)| placed));
        self.shared_with_best = self.trail.len();
        let slots = (0..self.heads.len()).map(|lane| self.head(lane));
        let ready = slots.filter(|slot| self.is_ready(slot.op, slot.call, horizon));
        self.best.culprit =
            ready.min_by_key(|slot| (slot.ret, slot.op)).map_or(NONE, |slot| slot.op);
    }

    /// Returns to the configuration of `frame`.
    #[inline]
    fn rewind(&mut self, frame: Frame) {
        for (_, source) in self.trail.drain(frame.depth as usize..) {
            if let Some(head) = self.heads.get_mut(source as usize) {
                *head -= 1;
                self.unplaced += 1;
            } else if self.mode != Mode::Generous {
                self.spent.refund();
            }
        }
        self.shared_with_best = self.shared_with_best.min(self.trail.len());
        if self.state_id != frame.state {
            self.state.load(frame.state);
            self.state_id = frame.state;
        }
    }

    fn next_pending(&self, class: usize) -> Option<Pending> {
        self.lanes.pending[class].get(self.spent.count(class)).copied()
    }

    fn list_pending(&mut self) {
        let horizon = self.horizon();
        for class in (0..self.lanes.pending.len()).rev() {
            if let Some(pending) = self.next_pending(class)
                && self.is_ready(pending.op, pending.call, horizon)
                && pending.behind.is_none_or(|(lane, slot)| self.heads[lane as usize] > slot)
            {
                self.moves.push(Move {
                    source: (self.heads.len() + class) as u32,
                    choice: 0,
                    choices: 1,
                });
            }
        }
        self.work += self.lanes.pending.len() as u64;
        if let Some(frame) = self.frames.last_mut() {
            frame.pending_listed = true;
        }
    }

    fn try_move(&mut self, frame: Frame) {
        let Some(next) = self.moves.pop() else { return };
        let source = next.source as usize;
        let class = source.checked_sub(self.heads.len());
        let op = match class {
            Some(class) => self.lanes.pending[class][self.spent.count(class)].op,
            None => self.head(source).op,
        };
        let placed = Placed { op, choice: next.choice };
        let (result, choices) = self.problem.apply(&mut self.state, placed);
        let choices = choices.max(next.choices);
        if next.choice + 1 < choices {
            self.moves.push(Move { choice: next.choice + 1, choices, ..next });
        }
        if result.is_err() {
            // A model that breaks its word and changes the state must not cause a false violation.
            if !self.state.is_at(frame.state) {
                self.state_id = NONE;
            }
            return;
        }
        self.state_id = self.state.save();
        let slot = self.heads.get(source).copied();
        let top = self
            .lookahead
            .as_mut()
            .map_or(frame.top, |lookahead| lookahead.top_after(self.problem, frame.top, op, slot));
        let Some(class) = class else {
            self.take_from_lane(source, placed);
            return self.enter(NONE, top);
        };
        if self.state_id != frame.state && !self.overwrites(frame, placed) {
            if self.mode != Mode::Generous {
                self.spent.spend(class);
            }
            self.trail.push((placed, next.source));
            self.enter(frame.state, top);
        }
    }

    /// Whether `placed` reaches the current state without the pending write just before it, too.
    fn overwrites(&mut self, frame: Frame, placed: Placed) -> bool {
        if frame.overwritten == NONE {
            return false;
        }
        self.state.load(frame.overwritten);
        let same = self.problem.apply(&mut self.state, placed).0.is_ok()
            && self.state.save() == self.state_id;
        self.state.load(self.state_id);
        same
    }
}
