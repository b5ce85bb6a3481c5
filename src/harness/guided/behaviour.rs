//! What the executions of a scenario did, as a set of traits that other scenarios may share.
//!
//! A trait is a hash of source positions and small numbers, never of an address, so it is the same
//! on every run. The final part only observes, and has none.

use std::hash::{BuildHasher, Hash};

use ghostlin_engine::{Event, Execution, Memory};
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::harness::plan::{Action, Plan};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Trait {
    hash: u64,
    /// Whether it is about a write that comes in the middle of another thread's call.
    pub is_interference: bool,
}

impl Trait {
    fn new(kind: Kind, parts: impl Hash) -> Self {
        let is_interference = matches!(kind, Kind::Overtaken | Kind::Change);
        Self { hash: hash((kind, parts)), is_interference }
    }
}

/// Whether a value looks like an index, or like a few counts and flags that share a word, and not
/// like an address or a hash.
fn is_small(value: u64) -> bool {
    value < 16 || value.count_ones() <= 3 && value < 1 << 36
}

/// The kinds of trait.
#[derive(Hash)]
enum Kind {
    /// One site read from another, in an earlier call or in one that overlaps.
    ReadsFrom,
    /// A location was written so many times between two accesses of one call.
    Overtaken,
    /// It went from one small value to another in that time.
    Change,
    /// A site met a small value, as an index has when it comes to the end of a buffer.
    Value,
    /// A call went through this set of sites.
    Route,
    /// Calls of two threads went these two routes.
    Meeting,
}

fn hash(parts: impl Hash) -> u64 {
    FxBuildHasher.hash_one(parts)
}

fn site(event: &Event) -> (u32, u32, usize) {
    (event.source.line(), event.source.column(), event.source.file().len())
}

#[derive(Clone, Copy)]
struct Labelled {
    part: usize,
    operation: usize,
}

#[derive(Default)]
pub(super) struct Behaviour {
    pub traits: FxHashSet<Trait>,
    /// The atomics made and the steps taken, over all executions that were seen.
    pub steps: u64,
    /// By label.
    calls: Vec<Option<Labelled>>,
    routes: Vec<u64>,
    /// By thread and location: the latest call that was there, at which write, and its value.
    visits: Vec<Option<(usize, usize, u64)>>,
}

impl Behaviour {
    pub fn of(plan: &Plan) -> Self {
        let calls = plan.parts.iter().enumerate().flat_map(|(part, steps)| {
            steps.iter().map(move |step| match step.action {
                Action::Call { operation, .. } if part <= plan.threads() => {
                    Some(Labelled { part, operation })
                }
                _ => None,
            })
        });
        Self { calls: calls.collect(), ..Self::default() }
    }

    fn call_of(&self, event: &Event) -> Option<(usize, Labelled)> {
        let label = event.label? as usize;
        Some((label, (*self.calls.get(label)?)?))
    }

    pub fn add(&mut self, execution: &Execution) {
        let memory = &execution.memory;
        self.steps += (memory.events.len() + memory.locations.len()) as u64;
        self.routes.clear();
        self.routes.resize(self.calls.len(), 0);
        self.visits.clear();
        self.visits.resize(execution.threads.len() * memory.locations.len(), None);
        for event in memory.events.iter().take(execution.shown_events.unwrap_or(usize::MAX)) {
            self.add_event(memory, event);
        }

        let routes = self.calls.iter().zip(&self.routes);
        let routes = routes.filter_map(|(call, route)| call.map(|call| (call, route)));
        for (call, route) in routes.clone() {
            self.traits.insert(Trait::new(Kind::Route, (call.operation, route, call.part > 0)));
            let own = hash((call.operation, route));
            for (other, route) in routes.clone().filter(|it| (1..call.part).contains(&it.0.part)) {
                let theirs = hash((other.operation, route));
                self.traits.insert(Trait::new(Kind::Meeting, (own.min(theirs), own.max(theirs))));
            }
        }
    }

    fn add_event(&mut self, memory: &Memory, event: &Event) {
        let Some((label, call)) = self.call_of(event) else { return };
        let here = hash((call.operation, site(event), event.wrote.is_some()));
        self.routes[label] |= 1 << (here % 64);
        let Some((location, found)) = event.location.zip(event.found) else { return };
        let found = memory.message(found);

        let writer = found.writer.map(|writer| &memory.events[writer]);
        let writer = writer.and_then(|writer| Some((site(writer), self.call_of(writer)?.1)));
        let origin =
            writer.map(|(site, it)| (site, it.operation, ![0, call.part].contains(&it.part)));
        self.traits.insert(Trait::new(Kind::ReadsFrom, (here, origin)));

        let holds_numbers = !memory.locations[location].holds_pointer;
        let small = |value| Some(value).filter(|&value| holds_numbers && is_small(value));
        self.traits.insert(Trait::new(Kind::Value, (here, small(found.value), call.part > 0)));

        let reached = event.wrote.map_or(found, |wrote| memory.message(wrote));
        let visit = &mut self.visits[event.at.thread * memory.locations.len() + location];
        if let Some((earlier_call, earlier, old)) =
            visit.replace((label, reached.position, reached.value))
            && earlier_call == label
            && found.position > earlier
        {
            self.traits.insert(Trait::new(Kind::Overtaken, (here, found.position - earlier)));
            self.traits.insert(Trait::new(Kind::Change, (here, small(old), small(found.value))));
        }
    }
}
