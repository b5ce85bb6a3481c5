//! Straight-line programs with dependencies, and their outcomes under three sets of axioms.
//!
//! Program order and reads-from may form a cycle here, so an execution cannot be built event by
//! event. This guesses each value that is read, and then tries every way to justify the guesses.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{self, *};

use fastrand::Rng;

use super::graph::{EventId, Graph, Kind, Relation};
use super::program::ATOMICS;

/// Values are below this, and sums wrap around.
pub const VALUES: u64 = 3;

/// A thread's registers are numbered in the order of its reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Line {
    Load {
        at: usize,
        order: Ordering,
    },
    /// A relaxed update that adds one.
    Add {
        at: usize,
    },
    Store {
        at: usize,
        value: u64,
        order: Ordering,
    },
    /// Stores a register's value, and `plus`.
    Copy {
        at: usize,
        register: usize,
        plus: u64,
    },
    /// Stores if a register `equals` that.
    StoreIf {
        at: usize,
        value: u64,
        register: usize,
        equals: u64,
    },
    Fence,
}

pub type Code = Vec<Vec<Line>>;

/// What was read, thread by thread, and then the final values.
pub type Outcome = Vec<u64>;

/// Two or three threads. Unless it `is_mixed`, there are only relaxed loads and stores.
pub fn random(seed: u64, is_mixed: bool) -> Code {
    let rng = &mut Rng::with_seed(seed);
    let (threads, atomics) = (rng.usize(2..=3), rng.usize(2..=ATOMICS));
    let mut thread = || {
        let (length, mut registers) = (rng.usize(2..=6 - threads), 0);
        let line = |index| {
            let (at, value) = (rng.usize(..atomics), rng.u64(1..VALUES));
            let rare = if is_mixed { rng.u8(..12) } else { u8::MAX };
            let reads = index == 0 || index + 1 < length && rng.u8(..5) < 2;
            let register = rng.usize(..registers.max(1));
            let line = match (rare, reads, rng.u8(..4)) {
                (0 | 1, ..) => Line::Add { at },
                (2, ..) if index > 0 => Line::Fence,
                (_, true, _) => Line::Load { at, order: if rare < 5 { Acquire } else { Relaxed } },
                (.., 0) => Line::Copy { at, register, plus: rng.u64(..2) },
                (.., 1) => Line::StoreIf { at, value, register, equals: rng.u64(..2) },
                _ => Line::Store { at, value, order: if rare < 5 { Release } else { Relaxed } },
            };
            registers += usize::from(matches!(line, Line::Load { .. } | Line::Add { .. }));
            line
        };
        (0..length).map(line).collect()
    };
    (0..threads).map(|_| thread()).collect()
}

#[derive(Debug, Default)]
pub struct Outcomes {
    /// C++20's, if program order and reads-from form no cycle.
    pub acyclic: BTreeSet<Outcome>,
    /// ARMv8's (Pulte et al., POPL 2018).
    pub arm: BTreeSet<Outcome>,
    /// C++20's, if no value comes out of thin air: each read has that of a write which does not
    /// depend on it.
    pub grounded: BTreeSet<Outcome>,
    /// All that C++20's axioms allow.
    pub consistent: BTreeSet<Outcome>,
}

/// The events that some guesses lead to. Each pair has two of their numbers.
#[derive(Default)]
struct Path {
    threads: Vec<Vec<Kind>>,
    /// Each read, with its location and the guess.
    reads: Vec<(EventId, usize, u64)>,
    data: Vec<(usize, usize)>,
    /// A write is made only if the read had that value.
    conditions: Vec<(usize, usize)>,
    /// A write comes after a branch on the read.
    control: Vec<(usize, usize)>,
}

impl Path {
    fn of(code: &Code, guesses: &[u64]) -> Self {
        let (mut path, mut number) = (Self::default(), 0);
        for (thread, lines) in code.iter().enumerate() {
            let (mut events, mut registers, mut tested) = (Vec::new(), Vec::new(), Vec::new());
            for &line in lines {
                let mut read = |at| {
                    let guess = guesses[path.reads.len()];
                    path.reads.push(((thread as u8, events.len() as u8), at, guess));
                    registers.push((number, guess));
                    guess
                };
                let (location, value, order) = match line {
                    Line::Load { at, order } => (at, (read(at), None).1, order),
                    Line::Add { at } => (at, Some((read(at) + 1) % VALUES), Relaxed),
                    Line::Store { at, value, order } => (at, Some(value), order),
                    Line::Copy { at, register, plus } => {
                        path.data.push((registers[register].0, number));
                        (at, Some((registers[register].1 + plus) % VALUES), Relaxed)
                    }
                    Line::StoreIf { at, value, register, equals } => {
                        tested.push(registers[register].0);
                        if registers[register].1 != equals {
                            continue;
                        }
                        path.conditions.push((registers[register].0, number));
                        (at, Some(value), Relaxed)
                    }
                    Line::Fence => (0, None, AcqRel),
                };
                path.control.extend(value.iter().flat_map(|_| &tested).map(|&it| (it, number)));
                events.push(match line {
                    Line::Fence => Kind::Fence(order),
                    _ => Kind::Atomic { location, from: None, value, order },
                });
                number += 1;
            }
            path.threads.push(events);
        }
        path
    }

    /// Every graph in which each read takes a write of the value that was guessed.
    fn graphs(&self) -> Vec<Graph> {
        let mut writes = Vec::new();
        for (thread, events) in self.threads.iter().enumerate() {
            for (index, event) in events.iter().enumerate() {
                if let Kind::Atomic { location, value: Some(value), .. } = *event {
                    writes.push((location, (thread as u8, index as u8), value));
                }
            }
        }
        let mut graphs = vec![Graph { threads: self.threads.clone(), writes: Vec::new() }];
        for &(read @ (thread, index), location, guess) in &self.reads {
            let fitting =
                writes.iter().filter(|it| (it.0, it.2) == (location, guess) && it.1 != read);
            let sources = fitting.map(|it| Some(it.1)).chain((guess == 0).then_some(None));
            let take = |(source, graph): (_, &Graph)| {
                let mut graph = graph.clone();
                if let Kind::Atomic { from, .. } =
                    &mut graph.threads[thread as usize][index as usize]
                {
                    *from = Some(source);
                }
                graph
            };
            graphs = sources.flat_map(|it| graphs.iter().map(move |g| (it, g))).map(take).collect();
        }
        for &(location, write, _) in &writes {
            // A thread's own writes to a location keep their order.
            let place = |graph: &Graph| {
                let first = graph.writes.partition_point(|it| it.0 < location);
                let own = graph.writes.iter().rposition(|it| (it.0, it.1.0) == (location, write.0));
                let places = own.map_or(first, |it| it + 1)
                    ..=graph.writes.partition_point(|it| it.0 <= location);
                Vec::from_iter(places.map(|place| {
                    let mut graph = graph.clone();
                    graph.writes.insert(place, (location, write));
                    graph
                }))
            };
            graphs = graphs.iter().flat_map(place).collect();
        }
        graphs
    }

    /// Whether ARMv8's *ordered-before* has no cycle. A fence is `dmb`, an acquiring load `ldar`, a
    /// releasing store `stlr`, and an update one event.
    fn is_allowed_on_arm(&self, graph: &Graph) -> bool {
        let (events, [po, rf, mo, fr]) = (graph.threads.concat(), graph.relations());
        let data = Relation::of_pairs(events.len(), &self.data);
        let is_ordered = |a: usize, b: usize| {
            let is_local = po.has(a, b) || po.has(b, a);
            let is_observed = !is_local && (rf.has(a, b) || mo.has(a, b) || fr.has(a, b));
            let is_kept = match (events[a], events[b]) {
                (
                    Kind::Atomic { location: first, order: earlier, from, .. },
                    Kind::Atomic { location: second, order: later, value, .. },
                ) => {
                    first == second && value.is_some()
                        || earlier == Acquire
                        || later == Release
                        || later == Acquire
                            && (earlier == Release || from.is_some() && rf.has(a, b))
                }
                _ => true,
            };
            let is_forwarded = (a..b).any(|via| data.has(a, via) && rf.has(via, b));
            let depends = data.has(a, b) || is_forwarded || self.control.contains(&(a, b));
            is_observed || po.has(a, b) && (is_kept || depends)
        };
        let all = (0..events.len()).flat_map(|a| (0..events.len()).map(move |b| (a, b)));
        let pairs = Vec::from_iter(all.filter(|&(a, b)| is_ordered(a, b)));
        Relation::of_pairs(events.len(), &pairs).is_acyclic()
    }
}

impl Outcomes {
    pub fn of(code: &Code) -> Self {
        let is_read = |line: &&Line| matches!(line, Line::Load { .. } | Line::Add { .. });
        let reads = code.iter().flatten().filter(is_read).count() as u32;
        let mut all = Self::default();
        for number in 0..VALUES.pow(reads) {
            let guesses = Vec::from_iter((0..reads).map(|it| number / VALUES.pow(it) % VALUES));
            let path = Path::of(code, &guesses);
            let count = path.threads.iter().map(Vec::len).sum();
            let dependencies =
                Relation::of_pairs(count, &[&path.data[..], &path.conditions].concat());
            let graphs = path.graphs();
            let is_grounded = graphs
                .iter()
                .any(|graph| (dependencies.clone() | &graph.relations()[1]).is_acyclic());
            for graph in graphs.iter().filter(|graph| graph.check().is_some()) {
                let finals = (0..ATOMICS).map(|location| graph.last_value(location));
                let outcome = Vec::from_iter(guesses.iter().copied().chain(finals));
                let [po, rf, ..] = graph.relations();
                for (set, has) in [
                    (&mut all.acyclic, (po | &rf).is_acyclic()),
                    (&mut all.arm, path.is_allowed_on_arm(graph)),
                    (&mut all.grounded, is_grounded),
                    (&mut all.consistent, true),
                ] {
                    set.extend(has.then(|| outcome.clone()));
                }
            }
        }
        all
    }
}
