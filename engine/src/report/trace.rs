//! Turns a failed execution's events into the lines of its report.

use super::names::Names;
use super::step::Step;
use crate::execution::Execution;
use crate::fault::Clash;
use crate::model::{Event, FailedExchange, Keep};
use crate::site::place;

/// The longest loop body that is folded.
const LONGEST_ROUND: usize = 12;

fn action(names: &mut Names, event: &Event) -> String {
    let Some(location) = event.location else {
        return format!("fence {:?}", event.order);
    };
    let name = names.location(location);
    let [read, wrote] = [event.read, event.wrote].map(|id| id.map(|id| names.value(location, id)));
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

pub(super) fn steps(execution: &Execution) -> Vec<Step> {
    let memory = &execution.memory;
    let mut names = Names::new(execution);
    let mut sequence = memory.sequence(execution.threads.len(), Keep::Porf);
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
        let words = event.location.and_then(|location| names.in_words(location, event));
        steps.push(Step {
            number: Some(number),
            at: event.at,
            label: event.label,
            place: place(event.source),
            is_worded: words.is_some(),
            action: words.unwrap_or_else(|| action(&mut names, event)),
            is_early: event.is_early,
            read_from: read
                .filter(|_| !event.commutes)
                .map(|read| read.writer.map(|writer| numbers[writer])),
            stale,
            repeats: None,
            clashes: false,
        });
    }
    if let Some(clash) = execution.fault.as_ref().and_then(|fault| fault.clash.as_deref()) {
        add_clash(&mut steps, clash, execution, &mut names);
    }
    fold_loops(steps)
}

/// Marks the two accesses, and gives a line to each that is not an atomic step.
fn add_clash(steps: &mut Vec<Step>, clash: &Clash, execution: &Execution, names: &mut Names) {
    let uses = clash.accesses.iter().map(|(_, source, _)| *source);
    let name = clash.shadow.map(|shadow| names.shadow(shadow, uses));
    let of = name.map(|name| format!(" of {name}")).unwrap_or_default();
    for (is_later, (at, source, noun)) in [false, true].into_iter().zip(clash.accesses) {
        if let Some(step) = steps.iter_mut().find(|step| step.at == at) {
            step.clashes = true;
            continue;
        }
        let is_own = |step: &Step| step.at.thread == at.thread;
        let next = steps.iter().position(|step| is_own(step) && step.at.time > at.time);
        let after_last = steps.iter().rposition(is_own).filter(|_| !is_later).map(|last| last + 1);
        let labels = execution.labels.iter().rev();
        let mut labels =
            labels.filter(|(since, _)| since.thread == at.thread && since.time < at.time);
        let step = Step {
            number: None,
            at,
            label: labels.next().and_then(|(_, label)| *label),
            place: if noun == "drop" { String::new() } else { place(source) },
            action: if matches!(noun, "free" | "retirement") {
                noun.to_owned()
            } else {
                format!("{noun}{of}")
            },
            is_worded: false,
            is_early: false,
            read_from: None,
            stale: false,
            repeats: None,
            clashes: true,
        };
        steps.insert(next.or(after_last).unwrap_or(steps.len()), step);
    }
}

/// Keeps the first round of a loop that goes on for long, and counts the rest.
fn fold_loops(steps: Vec<Step>) -> Vec<Step> {
    const MANY_ROUNDS: usize = 4;
    let same = |a: &Step, b: &Step| {
        // One call of a primitive takes several steps, all on its caller's line.
        let is_other_step = (a.is_worded || b.is_worded) && a.action != b.action;
        (a.at.thread, a.label, &a.place) == (b.at.thread, b.label, &b.place)
            && !b.clashes
            && !is_other_step
    };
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
