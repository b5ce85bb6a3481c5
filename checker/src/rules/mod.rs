//! The insertion rules, and a whole history as the source of their [sweep].

mod links;
pub(crate) mod sweep;

use links::LinkOrder;
use smallvec::SmallVec;
use sweep::{ENDED, Head, Source, Sweep, UNSTAMPED};

use crate::History;
use crate::erased::State;
use crate::problem::{Placed, Problem};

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
pub(crate) fn order(problem: Problem<'_>) -> Result<Vec<Placed>, Stuck> {
    let history = problem.history;
    run(problem, Some(LinkOrder::new(history)), |op| history.commit_of(op))
}

/// Orders as much as it can with the positions in `draft` as the commit stamps.
pub(crate) fn follow(problem: Problem<'_>, draft: &[Placed]) -> Vec<Placed> {
    if problem.history.threads() > MOST_THREADS {
        return Vec::new();
    }
    let mut stamps = vec![None; problem.history.len()];
    draft.iter().zip(0u32..).for_each(|(step, position)| stamps[step.op as usize] = Some(position));
    run(problem, None, |op| stamps[op].map(u64::from)).unwrap_or_else(|stuck| stuck.order)
}

fn run(
    problem: Problem<'_>,
    links: Option<LinkOrder>,
    stamp_of: impl Fn(usize) -> Option<u64>,
) -> Result<Vec<Placed>, Stuck> {
    let (next, first) = problem.history.program_order();
    let (placed, order) = (SmallVec::from_elem(0, first.len()), Vec::with_capacity(next.len()));
    let mut whole =
        Whole { problem, stamp_of, links, next, placed, state: problem.initial(), order };
    let mut sweep = Sweep::new(first.into_iter().filter_map(|op| whole.head_from(op)));
    sweep.run(&mut whole, ENDED);

    // A pending operation that ends its thread may be left out.
    let required =
        |head: &&Head| problem.history.rows()[head.op].returned || whole.next[head.op] != NONE;
    match sweep.heads.iter().filter(required).min_by_key(|head| (head.stamp, head.thread)) {
        Some(head) => Err(Stuck { op: head.op as u32, order: whole.order }),
        None => Ok(whole.order),
    }
}

struct Whole<'a, F> {
    problem: Problem<'a>,
    stamp_of: F,
    links: Option<LinkOrder>,
    /// By operation, the next of its thread.
    next: Vec<u32>,
    /// By thread, how many operations are placed.
    placed: SmallVec<[u32; 16]>,
    state: State<'a>,
    order: Vec<Placed>,
}

impl<F: Fn(usize) -> Option<u64>> Source for Whole<'_, F> {
    #[inline]
    fn is_ready(&self, head: &Head, _: &[Head], _: u64) -> bool {
        let history = self.problem.history;
        history.after_of(head.op).iter().zip(&self.placed).all(|(needed, placed)| needed <= placed)
            && self.links.as_ref().is_none_or(|links| links.allows(history, head.op))
    }

    #[inline]
    fn place(&mut self, head: &Head, _: u64) -> bool {
        let Ok(placed) = self.problem.fit(&mut self.state, head.op as u32) else { return false };
        self.order.push(placed);
        self.placed[head.thread as usize] += 1;
        true
    }

    #[inline]
    fn next(&mut self, placed: &Head) -> Option<Head> {
        let next = self.leave(placed.op);
        self.head_from(next)
    }
}

impl<F: Fn(usize) -> Option<u64>> Whole<'_, F> {
    /// Releases what is linked after `op`, and gives the next operation of its thread.
    #[inline]
    fn leave(&mut self, op: usize) -> u32 {
        if let Some(links) = &mut self.links {
            links.place(self.problem.history, op);
        }
        self.next[op]
    }

    /// The head at `op` or after it. A pending operation that never committed took no effect.
    #[inline]
    fn head_from(&mut self, mut op: u32) -> Option<Head> {
        loop {
            let row = self.problem.history.rows().get(op as usize)?;
            let (stamp, read_only) = ((self.stamp_of)(op as usize), self.problem.is_read_only(op));
            if row.returned || (stamp.is_some() && !read_only) {
                let times = (row.call, if row.returned { row.ret } else { self.next_return(op) });
                let stamp = stamp.unwrap_or(UNSTAMPED);
                return Some(Head::new(op as usize, row.thread as usize, times, stamp, read_only));
            }
            op = self.leave(op as usize);
        }
    }

    /// The first return in the thread of the pending `op` after it.
    fn next_return(&self, op: u32) -> u64 {
        let later = std::iter::successors(Some(op), |&op| self.next.get(op as usize).copied());
        let mut rows = later.map_while(|op| self.problem.history.rows().get(op as usize));
        rows.find(|row| row.returned).map_or(u64::MAX, |row| row.ret)
    }
}
