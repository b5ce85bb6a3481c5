//! Lays an execution's events out in one line, as near to a sequential interleaving as they allow.
//!
//! The order in which an engine happens to run events says little. Commit stamps and failure
//! reports use this one, in which a load is stale only if no interleaving explains it.

use std::sync::atomic::Ordering::SeqCst;

use super::clock::Clock;
use super::memory::{Event, EventId, Memory};

/// The readers of a message that are not yet laid out.
#[derive(Clone, Copy, Default)]
struct Readers {
    all: u16,
    seq_cst: u16,
}

impl Memory {
    pub fn sequence(&self, threads: usize) -> Vec<EventId> {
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
        while sequence.len() < self.events.len() {
            let heads = || queues.iter().filter_map(|queue| queue.last().copied());
            let mut unplaced = Clock::NEVER;
            heads().for_each(|id| unplaced[self.events[id].at.thread] = self.events[id].at.time);
            let is_ready = |event: &Event| {
                let mut others = unplaced;
                others[event.at.thread] = u16::MAX;
                !event.causes.covers_any(&others)
            };
            // How badly an event would spoil the picture by coming next.
            let harm = |event: &Event| {
                let (Some(location), Some(message)) = (event.location, event.wrote) else {
                    return 0;
                };
                let previous = self.locations[location].order[self.message(message).position - 1];
                match readers[previous as usize] {
                    _ if self.message(previous).writer.is_some_and(|writer| !placed[writer]) => 3,
                    Readers { seq_cst: 1.., .. } => 2,
                    Readers { all, .. } => all.min(1),
                }
            };
            let id = heads()
                .filter(|&id| is_ready(&self.events[id]))
                .min_by_key(|&id| (harm(&self.events[id]), id))
                .expect("causes form no cycle");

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
