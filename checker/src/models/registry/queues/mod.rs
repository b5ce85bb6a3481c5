//! The models of the bounded queues and the turn sequencer.

mod bounded_queue;
#[cfg(test)]
mod tests;
mod turn_sequencer;

use std::num::NonZeroUsize;

use bounded_queue::BoundedQueue;
use turn_sequencer::{Turn, TurnSequencer};

use super::{Built, Entry, built};
use crate::History;

pub(super) const MODELS: &[Entry] = &[
    (&["bounded-queue", "mpmc-queue"], bounded_queue),
    (&["spsc-queue"], |_| built(BoundedQueue { capacity: NonZeroUsize::MIN })),
    (&["turn-sequencer"], turn_sequencer),
];

fn bounded_queue(history: &History) -> Built {
    let given = history.parameter("capacity");
    let given = given.ok_or("a bounded queue needs the parameter `capacity`")?;
    let capacity = given.as_int().and_then(|count| NonZeroUsize::new(count.try_into().ok()?));
    let capacity =
        capacity.ok_or_else(|| format!("a capacity is a positive integer, not {given}"))?;
    built(BoundedQueue { capacity })
}

fn turn_sequencer(history: &History) -> Built {
    let first = history.parameter("first").map(Turn::parse).transpose()?.unwrap_or_default();
    built(TurnSequencer { first })
}
