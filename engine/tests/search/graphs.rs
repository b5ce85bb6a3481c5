//! The search meets each execution graph once, and `SeqCst` rules out the right ones.

use std::collections::BTreeSet;
use std::num::NonZero;
use std::panic::Location;
use std::sync::atomic::Ordering::{self, *};
use std::sync::{Arc, Mutex};

use ghostlin_engine::runtime::{self, Handle};
use ghostlin_engine::{
    Access, Event, Exchange, Execution, Fault, FaultKind, Layer, Memory, Options, Reduction,
    explore,
};

#[derive(Clone, Copy, Debug)]
enum Kind {
    Load,
    Store(u64),
    Add,
    Exchange(u64, u64),
    WeakExchange(u64, u64),
    Fence,
    /// Waits until either location is not zero.
    Await,
    /// Skips the next instruction if it loads zero.
    Branch,
}

#[derive(Clone, Copy, Debug)]
struct Instruction {
    kind: Kind,
    location: usize,
    order: Ordering,
}

type Threads = Vec<Vec<Instruction>>;

fn random_program(seed: u64, waits: bool) -> Threads {
    let mut random = fastrand::Rng::with_seed(seed);
    let strong = random.u8(..4);
    let count = random.usize(2..=3);
    let mut instruction = || {
        let (a, b) = (random.u64(..2), random.u64(1..4));
        let kind = match random.u8(..if waits { 13 } else { 11 }) {
            0..=2 => Kind::Load,
            3..=5 => Kind::Store(b),
            6 => Kind::Add,
            7 => Kind::Exchange(a, b),
            8 => Kind::WeakExchange(a, b),
            9 => Kind::Fence,
            10 => Kind::Branch,
            _ => Kind::Await,
        };
        let weaker: &[Ordering] = match kind {
            Kind::Load | Kind::Await | Kind::Branch => &[Relaxed, Acquire],
            Kind::Store(_) => &[Relaxed, Release],
            Kind::Fence => &[Acquire, Release, SeqCst, SeqCst],
            _ => &[Relaxed, Acquire, Release, AcqRel],
        };
        let order =
            if random.u8(..3) < strong { SeqCst } else { weaker[random.usize(..weaker.len())] };
        Instruction { kind, location: random.usize(..2), order }
    };
    (0..count)
        .map(|_| (0..if count == 2 { 3 } else { 2 }).map(|_| instruction()).collect())
        .collect()
}

/// With `downgraded`, `SeqCst` runs as acquire and release. Either way the label marks it.
fn run_thread(instructions: &[Instruction], memory: [Handle; 2], downgraded: bool) {
    let mut skip = false;
    for &Instruction { kind, location, order } in instructions {
        if std::mem::take(&mut skip) {
            continue;
        }
        runtime::label((order == SeqCst).then_some(0));
        let or = |weaker| if order == SeqCst && downgraded { weaker } else { order };
        let failure = if order == SeqCst { or(Acquire) } else { Relaxed };
        let access =
            |at: usize, access| runtime::access(memory[at], 0, access, Location::caller()).0;
        let exchange = |expected, new, weak| {
            Access::Exchange(Exchange { expected, new, success: or(AcqRel), failure, weak })
        };
        match kind {
            Kind::Load => _ = access(location, Access::Load(or(Acquire))),
            Kind::Branch => skip = access(location, Access::Load(or(Acquire))) == 0,
            Kind::Store(value) => _ = access(location, Access::Store(value, or(Release))),
            Kind::Add => _ = access(location, Access::Update(&|old| old + 1, or(AcqRel))),
            Kind::Exchange(old, new) => _ = access(location, exchange(old, new, false)),
            Kind::WeakExchange(old, new) => _ = access(location, exchange(old, new, true)),
            Kind::Fence => runtime::fence(or(AcqRel), Location::caller()),
            Kind::Await => {
                let mut start = runtime::start_waiting();
                while access(location, Access::Load(or(Acquire))) == 0
                    && access(1 - location, Access::Load(Relaxed)) == 0
                {
                    runtime::label(Some(FRUITLESS));
                    runtime::spin(Some(start), Location::caller());
                    start = runtime::start_waiting();
                }
            }
        }
    }
}

const FRUITLESS: u32 = 1;

/// Each event by thread: what it read and wrote, as places in modification order.
type Graph = Vec<(usize, Option<usize>, Option<usize>, Option<usize>)>;

fn graph(memory: &Memory) -> Graph {
    let position = |id: Option<u32>| id.map(|id| memory.message(id).position);
    let mut graph: Graph = memory
        .events
        .iter()
        .map(|e| (e.at.thread, e.location, position(e.read), position(e.wrote)))
        .collect();
    graph.sort_by_key(|event| event.0);
    graph
}

struct Graphs {
    threads: Threads,
    downgraded: bool,
    keep: fn(&Memory) -> bool,
    found: Mutex<Vec<Graph>>,
}

impl Layer for Graphs {
    type Objection = Fault;

    fn run(&self) {
        let memory = [0; 2].map(|value| runtime::new_atomic(value, false, Location::caller()));
        for instructions in self.threads.clone() {
            let downgraded = self.downgraded;
            runtime::spawn(Box::new(move || run_thread(&instructions, memory, downgraded)));
        }
    }

    fn judge(&self, Execution { memory, .. }: &Execution) -> Option<Fault> {
        self.found.lock().unwrap().extend((self.keep)(memory).then(|| graph(memory)));
        None
    }
}

/// The graphs that `keep` accepts, or `None` after a deadlock.
fn graphs(
    threads: &Threads,
    options: &Options,
    downgraded: bool,
    keep: fn(&Memory) -> bool,
) -> Option<Vec<Graph>> {
    let layer =
        Arc::new(Graphs { threads: threads.clone(), downgraded, keep, found: Mutex::default() });
    let findings = explore(options, Arc::clone(&layer));
    if let Some(failure) = findings.failure {
        assert_eq!(failure.objection.kind, FaultKind::Deadlock, "{failure:?}");
        return None;
    }
    assert!(!findings.limits.iter().any(|limit| limit.ends_search()), "{:?}", findings.limits);
    let mut found = std::mem::take(&mut *layer.found.lock().unwrap());
    found.sort();
    Some(found)
}

fn distinct(graphs: Option<Vec<Graph>>) -> Option<Vec<Graph>> {
    graphs.map(|graphs| BTreeSet::from_iter(graphs).into_iter().collect())
}

#[test]
fn the_reduced_search_meets_each_execution_of_the_unreduced_one_once() {
    let mut unreduced = Options { workers: NonZero::new(1), ..Options::default() };
    unreduced.settings.reductions = unreduced.settings.reductions.without(Reduction::Interleavings);
    let no_fruitless_round =
        |memory: &Memory| memory.events.iter().all(|event| event.label != Some(FRUITLESS));
    let (mut executions, mut deadlocks) = (0, 0);
    for seed in 0..2_000 {
        let threads = random_program(seed, true);
        let reduced = graphs(&threads, &Options::default(), false, |_| true);
        assert_eq!(
            reduced,
            distinct(graphs(&threads, &unreduced, false, no_fruitless_round)),
            "seed {seed}: {threads:?}"
        );
        deadlocks += usize::from(reduced.is_none());
        executions += reduced.map_or(0, |graphs| graphs.len());
    }
    assert!(
        executions > 10_000 && deadlocks > 10,
        "{executions} executions, {deadlocks} deadlocks"
    );
}

/// [atomics.order], pair by pair.
fn has_seq_cst_order(memory: &Memory) -> bool {
    let events = &memory.events;
    let coherent = |a: &Event, b: &Event| {
        a.location.is_some()
            && a.location == b.location
            && memory.coherence_rank(a) < memory.coherence_rank(b)
    };
    let precedes = |a: &Event, b: &Event| {
        let is_source = |x: &&Event| {
            if a.location.is_some() { std::ptr::eq(*x, a) } else { x.after.covers(a.at) }
        };
        let is_target = |y: &&Event| {
            if b.location.is_some() { std::ptr::eq(*y, b) } else { b.after.covers(y.at) }
        };
        let in_program_order = a.at.thread == b.at.thread && a.at.time < b.at.time;
        in_program_order
            || b.before[a.at.thread] > a.at.time
            || events
                .iter()
                .filter(is_source)
                .any(|x| events.iter().filter(is_target).any(|y| coherent(x, y)))
    };
    let mut left: Vec<_> = events.iter().filter(|event| event.label.is_some()).collect();
    while let Some(first) = left.iter().position(|b| !left.iter().any(|a| precedes(a, b))) {
        left.swap_remove(first);
    }
    left.is_empty()
}

#[test]
fn seq_cst_rules_out_exactly_the_executions_with_no_total_order() {
    let mut ruled_out = 0;
    for seed in 0..8_000 {
        let threads = random_program(seed, false);
        let found = graphs(&threads, &Options::default(), false, |_| true);
        assert_eq!(
            found,
            graphs(&threads, &Options::default(), true, has_seq_cst_order),
            "seed {seed}: {threads:?}"
        );
        ruled_out +=
            graphs(&threads, &Options::default(), true, |memory| !has_seq_cst_order(memory))
                .unwrap()
                .len();
    }
    assert!(ruled_out > 300, "only {ruled_out} executions were ruled out");
}

#[test]
fn workers_share_a_search_without_loss_or_overlap() {
    let at = |kind, location| Instruction { kind, location, order: Relaxed };
    let threads = vec![
        vec![at(Kind::Load, 0), at(Kind::Add, 1), at(Kind::Load, 1), at(Kind::Store(1), 0)],
        vec![at(Kind::Load, 1), at(Kind::Exchange(0, 2), 0), at(Kind::Add, 1), at(Kind::Load, 0)],
        vec![at(Kind::Load, 0), at(Kind::Store(3), 0), at(Kind::Load, 1), at(Kind::Add, 1)],
        vec![at(Kind::Branch, 1), at(Kind::Store(4), 0), at(Kind::Load, 0)],
    ];
    let with = |workers| {
        graphs(
            &threads,
            &Options { workers: NonZero::new(workers), ..Options::default() },
            false,
            |_| true,
        )
    };
    let alone = with(1);
    assert!(alone.as_ref().unwrap().len() > 20_000, "too small to be shared");
    assert!(alone == with(4));
}
