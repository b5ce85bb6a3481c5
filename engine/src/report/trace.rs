//! Turns a failed execution's events into the lines of its report.

use super::step::Step;
use crate::execution::Execution;
use crate::model::{Event, FailedExchange, Keep, LocationId, MessageId};
use crate::site::place;

/// Low bits of a pointer that may hold marks.
const MARK_BITS: u64 = 3;
/// The longest loop body that is folded.
const LONGEST_ROUND: usize = 12;

/// Gives stable names to addresses, which differ from run to run.
struct Names<'a> {
    execution: &'a Execution,
    atomics: Vec<LocationId>,
    pointers: Vec<u64>,
}

fn number<T: PartialEq>(seen: &mut Vec<T>, item: T) -> usize {
    1 + seen.iter().position(|other| *other == item).unwrap_or_else(|| {
        seen.push(item);
        seen.len() - 1
    })
}

impl Names<'_> {
    fn location(&mut self, location: LocationId) -> String {
        let Execution { memory, footprints, heap, .. } = self.execution;
        match heap.name(footprints[memory.locations[location].footprint].address) {
            Some(name) => format!("[{name}]"),
            None => format!("atomic#{}", number(&mut self.atomics, location)),
        }
    }

    fn value(&mut self, location: LocationId, message: MessageId) -> String {
        let Execution { memory, heap, .. } = self.execution;
        let value = memory.message(message).value;
        let (address, marks) = (value & !MARK_BITS, value & MARK_BITS);
        let name = match heap.name(address as usize) {
            Some(name) => name,
            None if !memory.locations[location].holds_pointer => return (value as i64).to_string(),
            None if address == 0 => "null".to_owned(),
            None => format!("pointer#{}", number(&mut self.pointers, address)),
        };
        if marks == 0 { name } else { format!("{name}|{marks}") }
    }

    fn action(&mut self, event: &Event) -> String {
        let Some(location) = event.location else {
            return format!("fence {:?}", event.order);
        };
        let name = self.location(location);
        let [read, wrote] =
            [event.read, event.wrote].map(|id| id.map(|id| self.value(location, id)));
        let verb = match event.failed {
            Some(FailedExchange::Spurious) => "spuriously failed CAS",
            Some(FailedExchange::Mismatch) => "failed CAS",
            None => "load",
        };
        let order = event.order;
        match (read, wrote) {
            (Some(old), Some(new)) => format!("update {order:?} {name}: {old} -> {new}"),
            (Some(old), None) => format!("{verb} {order:?} {name} = {old}"),
            (None, new) => format!("store {order:?} {name} = {}", new.unwrap_or_default()),
        }
    }
}

pub(super) fn steps(execution: &Execution) -> Vec<Step> {
    let memory = &execution.memory;
    let mut names = Names { execution, atomics: Vec::new(), pointers: Vec::new() };
    let mut sequence = memory.sequence(execution.threads.len(), Keep::Causes);
    sequence.retain(|&id| execution.shown_events.is_none_or(|shown| id < shown));

    let mut numbers = vec![0; memory.events.len()];
    let mut newest = vec![0; memory.locations.len()];
    let mut steps = Vec::new();
    for (number, id) in (1..).zip(sequence) {
        let event = &memory.events[id];
        numbers[id] = number;
        let read = event.read.map(|id| memory.message(id));
        let stale = !event.commutes
            && event.location.zip(read).is_some_and(|(at, read)| read.position < newest[at]);
        if let Some((at, wrote)) = event.location.zip(event.wrote) {
            newest[at] = newest[at].max(memory.message(wrote).position);
        }
        steps.push(Step {
            number,
            thread: event.at.thread,
            label: event.label,
            place: place(event.source),
            action: names.action(event),
            read_from: read
                .filter(|_| !event.commutes)
                .map(|read| read.writer.map(|writer| numbers[writer])),
            stale,
            repeats: None,
        });
    }
    fold_loops(steps)
}

/// Keeps the first round of a loop that goes on for long, and counts the rest.
fn fold_loops(steps: Vec<Step>) -> Vec<Step> {
    const MANY_ROUNDS: usize = 4;
    let same = |a: &Step, b: &Step| (a.thread, a.label, &a.place) == (b.thread, b.label, &b.place);
    let mut folded = Vec::new();
    let mut rest = &steps[..];
    while !rest.is_empty() {
        let rounds = |length: usize| {
            rest.iter().zip(&rest[length..]).take_while(|(a, b)| same(a, b)).count() / length
        };
        let lengths = 1..=LONGEST_ROUND.min(rest.len());
        let found =
            lengths.map(|length| (length, rounds(length))).find(|&(_, more)| more >= MANY_ROUNDS);
        let (length, more) = found.unwrap_or((1, 0));
        folded.extend_from_slice(&rest[..length]);
        folded.last_mut().expect("just added").repeats = found;
        rest = &rest[length * (more + 1)..];
    }
    folded
}
