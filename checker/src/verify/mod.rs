//! The verifier. Every "linearizable", of a whole history or of a stream, rests on this file, the
//! model with its `Step`, and the operations as they were recorded.
//!
//! It replays an order against the definition of linearizability, one operation at a time and on a
//! state of its own. It trusts neither whoever found the order nor a stream's frontier: an operation
//! that arrives after a later one was verified is refused when its turn comes.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::Step;
use crate::erased::State;
use crate::problem::{Placed, Problem};

/// Why the verifier refused an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Rejection {
    /// Program order, a view or real time. An operation that comes twice breaks the first.
    #[error("the place of an operation contradicts happens-before")]
    OutOfOrder,
    /// For its result, or for lack of synchronisation.
    #[error("the model refuses an operation")]
    Refused,
    #[error("an operation that returned is not in the order")]
    Missing,
    #[error("the order ends between two operations that take effect together")]
    Unfinished,
}

/// What happens-before asks of an operation.
pub(crate) struct Position<'a> {
    pub thread: usize,
    /// Positive, and greater than that of each operation that its thread returned from before.
    pub tick: u64,
    pub call: u64,
    /// `None` if it is pending. Its thread's last return then had the tick before its own.
    pub ret: Option<u64>,
    /// By thread, the tick of the last operation that its view puts before it.
    pub after: &'a [u32],
}

pub(crate) struct Verifier<'a> {
    state: State<'a>,
    /// By thread, the tick of its last verified operation that returned. One that this has skipped
    /// can never follow, and so will be missing at the end.
    ticks: SmallVec<[u64; 8]>,
    latest_call: u64,
    returned: u64,
    pending: FxHashSet<u32>,
}

impl<'a> Verifier<'a> {
    pub fn new(initial: State<'a>) -> Self {
        let (ticks, latest_call, returned, pending) = Default::default();
        Self { state: initial, ticks, latest_call, returned, pending }
    }

    /// Takes the next operation of the order, which the model knows as `op`.
    #[inline(always)]
    pub fn step(
        &mut self,
        op: u32,
        at: Position<'_>,
        step: &mut Step<'_>,
    ) -> Result<(), Rejection> {
        let ticks = &mut *self.ticks;
        let has_seen =
            |(thread, &tick): (usize, &u32)| ticks.get(thread).unwrap_or(&0) >= &tick.into();
        let in_view = at.after.iter().enumerate().all(has_seen);
        let last = match ticks.get_mut(at.thread) {
            Some(last) => last,
            None => add_thread(&mut self.ticks, at.thread),
        };
        let in_turn = match at.ret {
            Some(ret) => *last < at.tick && self.latest_call <= ret,
            None => at.tick <= *last + 1 && self.pending.insert(op),
        };
        if !(in_view && in_turn) {
            return Err(Rejection::OutOfOrder);
        }
        if at.ret.is_some() {
            (*last, self.returned) = (at.tick, self.returned + 1);
        }
        self.latest_call = self.latest_call.max(at.call);
        self.state.step(op, step).map_err(|_| Rejection::Refused)
    }

    /// Accepts the order as that of a whole history, in which so many operations `returned`.
    pub fn finish(&self, returned: u64) -> Result<(), Rejection> {
        if self.returned != returned {
            return Err(Rejection::Missing);
        }
        if self.state.may_end() { Ok(()) } else { Err(Rejection::Unfinished) }
    }

    pub fn state(&self) -> &State<'a> {
        &self.state
    }

    /// How many of the verified operations returned.
    pub fn returned(&self) -> u64 {
        self.returned
    }

    /// Nothing that returned before this can follow.
    pub fn latest_call(&self) -> u64 {
        self.latest_call
    }
}

#[cold]
fn add_thread(ticks: &mut SmallVec<[u64; 8]>, thread: usize) -> &mut u64 {
    ticks.resize(thread + 1, 0);
    &mut ticks[thread]
}

/// Verifies `order` for a whole history, in which a thread's ticks count its returns.
pub(crate) fn verify(problem: Problem<'_>, order: &[Placed]) -> Result<(), Rejection> {
    let (history, problem) = (problem.history, Problem { checks_sync: true, ..problem });
    let mut verifier = Verifier::new(problem.initial());
    for &placed in order {
        let row = &history.rows()[placed.op as usize];
        let at = Position {
            thread: row.thread as usize,
            tick: u64::from(row.rank) + 1,
            call: row.call,
            ret: row.returned.then_some(row.ret),
            after: history.after_of(placed.op as usize),
        };
        verifier.step(placed.op, at, &mut problem.step(placed))?;
    }
    verifier.finish(history.rows().iter().filter(|row| row.returned).count() as u64)
}

#[cfg(test)]
mod tests;
