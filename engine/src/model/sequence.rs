//! Lays an execution's events out in one line, as near to a sequential interleaving as they allow.
//!
//! The order in which an engine happens to run events says little. Commit stamps and failure
//! reports use these, in which a load is stale only if no interleaving explains it.

use std::sync::atomic::Ordering::SeqCst;

use super::clock::{Clock, Time};
use super::memory::{Event, EventId, Memory};

/// The readers of a message that are not yet laid out.
#[derive(Clone, Copy, Default)]
struct Readers {
    all: u16,
    seq_cst: u16,
}

/// What a sequence keeps when no interleaving explains the execution. The two can disagree: a
/// read that is not `SeqCst` may run against the `SeqCst` order.
#[derive(Clone, Copy, PartialEq)]
pub enum Keep {
    /// A write comes before its readers, as a report needs.
    Porf,
    /// The `SeqCst` order, in which commit points take effect.
    SeqCstOrder,
}

/// How badly an event would spoil the picture by coming next.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    None,
    /// It overwrites what a weaker load has yet to read.
    StaleRead,
    /// It is a weaker access that comes before the write that it reads or follows.
    Early,
    StaleSeqCstRead,
    /// It comes before the write that it reads or follows, and that order must be kept.
    OutOfOrder,
}

impl Memory {
    /// Whether this is a `SeqCst` access that coherence puts after another, which is not yet placed.
    #[cold]
    fn jumps_seq_cst_order(&self, id: EventId, placed: &[bool]) -> bool {
        let rank = |event: &Event| self.coherence_rank(event).filter(|_| event.order == SeqCst);
        let event = &self.events[id];
        let Some(own) = rank(event) else { return false };
        self.events.iter().zip(placed).any(|(other, &is_placed)| {
            !is_placed && other.location == event.location && rank(other).is_some_and(|it| it < own)
        })
    }

    pub fn sequence(&self, threads: usize, keep: Keep) -> Vec<EventId> {
        let mut queues = vec![Vec::new(); threads];
        let mut readers = vec![Readers::default(); self.messages.len()];
        for (id, event) in self.events.iter().enumerate().rev() {
            queues[event.at.thread].push(id);
            if let (Some(message), None) = (event.read, event.wrote) {
                readers[message as usize].all += 1;
                readers[message as usize].seq_cst += u16::from(event.order == SeqCst);
            }
        }

        let mut placed = vec![false; self.events.len()];
        let mut sequence = Vec::with_capacity(self.events.len());
        // Until an event must do real harm, a look at its neighbour in coherence is enough.
        let mut is_tangled = false;
        while sequence.len() < self.events.len() {
            let heads = || queues.iter().filter_map(|queue| queue.last().copied());
            let (mut unplaced, mut binding) = (Clock::NEVER, Clock::NEVER);
            for head in heads().map(|id| &self.events[id]) {
                // A `SeqCst` write does not strongly happen before what follows a weaker load
                // that acquires it, so that order may put it after those accesses.
                let is_loose = head.order == SeqCst && head.wrote.is_some();
                unplaced[head.at.thread] = head.at.time;
                binding[head.at.thread] = head.at.time + Time::from(is_loose);
            }
            let is_ready = |event: &Event| {
                let (past, mut others) = match (keep, event.location) {
                    (Keep::Porf, _) => (event.porf, unplaced),
                    (Keep::SeqCstOrder, None) => (event.after, unplaced),
                    (Keep::SeqCstOrder, Some(_)) => (event.after, binding),
                };
                others[event.at.thread] = Time::MAX;
                !past.covers_any(&others)
            };
            let harm = |event: &Event| {
                let overwritten = event.location.zip(event.wrote).map(|(location, message)| {
                    self.locations[location].order[self.message(message).position - 1]
                });
                let writer = overwritten.or(event.read).and_then(|it| self.message(it).writer);
                let is_early = !event.commutes && writer.is_some_and(|writer| !placed[writer]);
                match overwritten.map(|it| readers[it as usize]).unwrap_or_default() {
                    _ if is_early && (keep == Keep::Porf || event.order == SeqCst) => {
                        Harm::OutOfOrder
                    }
                    Readers { seq_cst: 1.., .. } => Harm::StaleSeqCstRead,
                    _ if is_early => Harm::Early,
                    Readers { all: 1.., .. } => Harm::StaleRead,
                    _ => Harm::None,
                }
            };
            let ready = || heads().filter(|&id| is_ready(&self.events[id]));
            let (least, mut id) =
                ready().map(|id| (harm(&self.events[id]), id)).min().expect("porf has no cycle");
            is_tangled |= keep == Keep::SeqCstOrder && least > Harm::StaleRead;
            if is_tangled {
                let rank = |&id: &EventId| {
                    (self.jumps_seq_cst_order(id, &placed), harm(&self.events[id]), id)
                };
                id = ready().min_by_key(rank).unwrap_or(id);
            }

            let event = &self.events[id];
            if let (Some(message), None) = (event.read, event.wrote) {
                readers[message as usize].all -= 1;
                readers[message as usize].seq_cst -= u16::from(event.order == SeqCst);
            }
            queues[event.at.thread].pop();
            placed[id] = true;
            sequence.push(id);
        }
        sequence
    }
}
