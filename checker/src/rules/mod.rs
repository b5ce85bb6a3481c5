//! The three insertion rules, as one forward sweep over one state.
//!
//! Park et al. (PLDI 2024) grow an order by appending a write, placing a read-only event in an
//! earlier generation, or inserting a write in the middle. The sweep builds it from its front.
//! An operation is *ready* once everything that happens before it or is linked before it is placed.
//! Each ready read-only operation joins the first generation that it fits. Then the ready write
//! with the lowest commit stamp that fits opens the next generation, and a write that this passes
//! over has had another inserted before it. Writes with one stamp took effect in one step, so once
//! one of them is placed the others go first.

mod links;

use links::LinkOrder;
use smallvec::SmallVec;

use crate::History;
use crate::problem::{Placed, Problem, State};

const NONE: u32 = u32::MAX;
/// Each step of the sweep looks at every thread.
const MOST_THREADS: usize = History::MAX_VIEW_THREADS;

/// Where a sweep could go no further.
pub(crate) struct Stuck {
    /// The waiting operation with the lowest stamp.
    pub op: u32,
    pub order: Vec<Placed>,
}

/// Whether the hints say anything about the order of the writes.
pub(crate) fn apply_to(problem: Problem<'_>) -> bool {
    let history = problem.history;
    let mut writes = (0..history.len()).filter(|&op| !problem.is_read_only(op as u32)).peekable();
    history.threads() <= MOST_THREADS
        && (writes.peek().is_none() || writes.any(|op| history.commit_of(op).is_some()))
}

/// Orders the history by its commit stamps and links.
pub(crate) fn sweep(problem: Problem<'_>) -> Result<Vec<Placed>, Stuck> {
    let history = problem.history;
    Sweep::new(problem, Some(LinkOrder::new(history)), |op| history.commit_of(op)).run()
}

/// Orders as much as it can with the positions in `draft` as the commit stamps.
pub(crate) fn follow(problem: Problem<'_>, draft: &[Placed]) -> Vec<Placed> {
    if problem.history.threads() > MOST_THREADS {
        return Vec::new();
    }
    let mut stamps = vec![None; problem.history.len()];
    draft.iter().zip(0u32..).for_each(|(step, position)| stamps[step.op as usize] = Some(position));
    Sweep::new(problem, None, |op| stamps[op].map(u64::from))
        .run()
        .unwrap_or_else(|stuck| stuck.order)
}

/// The first unplaced operation of a thread.
#[derive(Clone, Copy)]
struct Head {
    op: u32,
    call: u64,
    /// The earliest return of its thread from here on.
    ret: u64,
    stamp: u64,
    read_only: bool,
    /// Once ready, always ready.
    ready: bool,
    /// Tried in this generation already.
    passed_over: bool,
}

struct Sweep<'a, F> {
    problem: Problem<'a>,
    stamp_of: F,
    links: Option<LinkOrder>,
    next: Vec<u32>,
    /// One for each thread that has operations left.
    heads: SmallVec<[Head; 8]>,
    /// By thread, how many operations are placed.
    placed: SmallVec<[u32; 16]>,
    /// The earliest return of an unplaced operation. Nothing called later is ready.
    horizon: u64,
    /// The stamp of the last write, if it had one.
    step: Option<u64>,
    state: State<'a>,
    order: Vec<Placed>,
}

impl<'a, F: Fn(usize) -> Option<u64>> Sweep<'a, F> {
    fn new(problem: Problem<'a>, links: Option<LinkOrder>, stamp_of: F) -> Self {
        let (next, first) = problem.history.program_order();
        let mut sweep = Self {
            problem,
            stamp_of,
            links,
            next,
            heads: SmallVec::new(),
            placed: SmallVec::from_elem(0, first.len()),
            horizon: 0,
            step: None,
            state: problem.model.initial(),
            order: Vec::with_capacity(problem.history.len()),
        };
        for op in first {
            let head = sweep.head_from(op);
            sweep.heads.extend(head);
        }
        sweep.update_horizon();
        sweep
    }

    fn run(mut self) -> Result<Vec<Placed>, Stuck> {
        loop {
            self.place_reads();
            if !self.place_write() {
                break;
            }
            self.heads.iter_mut().for_each(|head| head.passed_over = false);
        }
        // A pending operation that ends its thread may be left out.
        let rows = self.problem.history.rows();
        let required =
            |head: &&Head| rows[head.op as usize].returned || self.next[head.op as usize] != NONE;
        match self.heads.iter().filter(required).min_by_key(|head| head.stamp).copied() {
            Some(head) => Err(Stuck { op: head.op, order: self.order }),
            None => Ok(self.order),
        }
    }

    fn place_reads(&mut self) {
        let mut index = 0;
        while let Some(head) = self.heads.get(index) {
            // Placing one read may make another ready.
            let placed = head.read_only
                && !head.passed_over
                && self.is_ready(index)
                && self.try_place(index);
            index = if placed { 0 } else { index + 1 };
        }
    }

    fn place_write(&mut self) -> bool {
        loop {
            let writes = self
                .heads
                .iter()
                .enumerate()
                .filter(|(_, head)| !head.read_only && !head.passed_over);
            let rank = |head: &Head| (Some(head.stamp) != self.step, head.stamp, head.op);
            let Some((index, &Head { op, .. })) = writes.min_by_key(|(_, head)| rank(head)) else {
                return false;
            };
            if self.is_ready(index) && self.try_place(index) {
                self.step = (self.stamp_of)(op as usize);
                return true;
            }
            self.heads[index].passed_over = true;
        }
    }

    #[inline]
    fn is_ready(&mut self, index: usize) -> bool {
        let history = self.problem.history;
        let head = &mut self.heads[index];
        if !head.ready && head.call <= self.horizon {
            let op = head.op as usize;
            head.ready = history
                .after_of(op)
                .iter()
                .zip(&self.placed)
                .all(|(needed, placed)| needed <= placed)
                && self.links.as_ref().is_none_or(|links| links.allows(history, op));
        }
        head.ready
    }

    #[inline]
    fn try_place(&mut self, index: usize) -> bool {
        let op = self.heads[index].op;
        let Ok(placed) = self.problem.fit(&mut self.state, op) else {
            self.heads[index].passed_over = true;
            return false;
        };
        self.order.push(placed);
        self.placed[self.problem.history.thread_of(op as usize)] += 1;
        match self.leave(op).and_then(|next| self.head_from(next)) {
            Some(head) => self.heads[index] = head,
            None => drop(self.heads.remove(index)),
        }
        self.update_horizon();
        true
    }

    /// Releases what is linked after `op`, and gives the next operation of its thread.
    #[inline]
    fn leave(&mut self, op: u32) -> Option<u32> {
        if let Some(links) = &mut self.links {
            links.place(self.problem.history, op as usize);
        }
        Some(self.next[op as usize]).filter(|&next| next != NONE)
    }

    /// The head at `op` or after it. A pending operation that never committed took no effect.
    #[inline]
    fn head_from(&mut self, mut op: u32) -> Option<Head> {
        loop {
            let row = self.problem.history.rows().get(op as usize)?;
            let stamp = (self.stamp_of)(op as usize);
            let read_only = self.problem.is_read_only(op);
            if row.returned || (stamp.is_some() && !read_only) {
                let stamp = stamp.unwrap_or(u64::MAX);
                let ret = if row.returned { row.ret } else { self.next_return(op) };
                return Some(Head {
                    op,
                    call: row.call,
                    ret,
                    stamp,
                    read_only,
                    ready: false,
                    passed_over: false,
                });
            }
            op = self.leave(op)?;
        }
    }

    /// The first return in the thread of the pending `op` after it.
    fn next_return(&self, op: u32) -> u64 {
        let later = std::iter::successors(Some(op), |&op| self.next.get(op as usize).copied());
        let mut rows = later.map_while(|op| self.problem.history.rows().get(op as usize));
        rows.find(|row| row.returned).map_or(u64::MAX, |row| row.ret)
    }

    #[inline]
    fn update_horizon(&mut self) {
        self.horizon = self.heads.iter().map(|head| head.ret).min().unwrap_or(u64::MAX);
    }
}
