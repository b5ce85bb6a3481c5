//! What the engines report, each with a planted fault, and how they own up to their limits.

use std::collections::{BTreeSet, HashSet};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ghostlin::model::cell::UnsafeCell;
use ghostlin::model::hint::spin_loop;
use ghostlin::model::sync::atomic::Ordering::{self, *};
use ghostlin::model::sync::atomic::{AtomicPtr, AtomicUsize};
use ghostlin::model::{self, memory, thread};
use ghostlin::{Engine, Exploration, Explorer, FaultKind, Limit, Reduction, Verdict};
use loom_tests::{ENGINES, subject};

#[derive(Default)]
struct Shared {
    x: AtomicUsize,
    y: AtomicUsize,
    cell: UnsafeCell<usize>,
    node: AtomicPtr<AtomicUsize>,
}

// SAFETY: the tests only mark accesses to the cell, and never follow its pointer.
unsafe impl Sync for Shared {}

/// Runs each closure on a thread of its own, and collects the tuples of their results.
fn explore<const N: usize>(
    explorer: &Explorer,
    threads: [fn(&Shared) -> usize; N],
) -> (Exploration, BTreeSet<[usize; N]>) {
    let outcomes = Arc::new(Mutex::new(BTreeSet::new()));
    let found = Arc::clone(&outcomes);
    let exploration = explorer.check(move || {
        let shared = Arc::new(Shared::default());
        let spawn = |body: fn(&Shared) -> usize| {
            let shared = Arc::clone(&shared);
            thread::spawn(move || body(&shared))
        };
        let outcome = threads.map(spawn).map(|thread| thread.join().unwrap());
        found.lock().unwrap().insert(outcome);
    });
    let outcomes = outcomes.lock().unwrap().clone();
    (exploration, outcomes)
}

#[track_caller]
fn assert_fault<const N: usize>(kind: Option<FaultKind>, threads: [fn(&Shared) -> usize; N]) {
    for engine in ENGINES {
        let (exploration, _) = explore(&Explorer::new().engine(engine), threads);
        assert_eq!(
            exploration.failure().map(|failure| failure.kind()),
            kind,
            "{engine}: {exploration}"
        );
        assert_eq!(exploration.is_complete(), kind.is_none(), "{engine}: {exploration}");
    }
}

fn wait(flag: &AtomicUsize, order: Ordering) {
    while flag.load(order) == 0 {
        spin_loop();
    }
}

fn send(shared: &Shared, order: Ordering) -> usize {
    shared.cell.with_mut(|_| ());
    shared.x.store(1, order);
    0
}

fn receive(shared: &Shared, order: Ordering) -> usize {
    wait(&shared.x, order);
    shared.cell.with(|_| 0)
}

#[test]
fn data_races() {
    assert_fault(None, [|s| send(s, Release), |s| receive(s, Acquire)]);
    assert_fault(Some(FaultKind::DataRace), [|s| send(s, Relaxed), |s| receive(s, Acquire)]);
    assert_fault(Some(FaultKind::DataRace), [|s| send(s, Release), |s| receive(s, Relaxed)]);
}

#[test]
fn deadlocks_and_panics() {
    assert_fault(
        Some(FaultKind::Deadlock),
        [
            |s| (wait(&s.x, Acquire), s.y.swap(1, Release)).1,
            |s| (wait(&s.y, Acquire), s.x.swap(1, Release)).1,
        ],
    );
    assert_fault(
        Some(FaultKind::Panic),
        [|s| s.x.swap(1, Relaxed), |s| 1 / (1 - s.x.load(Relaxed))],
    );
}

#[test]
fn a_livelock_is_a_fault_and_a_loop_without_a_hint_is_unknown() {
    let (exploration, _) = explore(
        &Explorer::new(),
        [|s| {
            loop {
                s.x.fetch_add(1, Relaxed);
            }
        }],
    );
    assert_eq!(exploration.failure().unwrap().kind(), FaultKind::Livelock);
    assert!(exploration.to_string().lines().count() < 20, "the loop is not folded: {exploration}");

    for engine in ENGINES {
        let busy =
            |s: &Shared| std::iter::repeat_with(|| s.x.load(Relaxed)).find(|&x| x != 0).unwrap();
        let (exploration, _) =
            explore(&Explorer::new().engine(engine), [busy, |s| s.x.swap(1, Relaxed)]);
        assert_eq!(exploration.verdict(), Verdict::Unknown, "{engine}");
        assert_eq!(exploration.limits().collect::<Vec<_>>(), [Limit::Steps]);
    }
}

#[test]
fn a_loop_that_gives_up_is_no_deadlock_and_not_complete() {
    let retries =
        |s: &Shared| (0..50).find(|_| (spin_loop(), s.x.load(Relaxed) != 0).1).unwrap_or(99);
    let (exploration, outcomes) = explore(&Explorer::new(), [retries]);
    assert_eq!(exploration.limits().collect::<Vec<_>>(), [Limit::SelfEndingLoop]);
    assert_eq!(outcomes, [[99]].into());
}

fn publish_and(shared: &Shared, give_up: impl FnOnce(*mut AtomicUsize)) -> usize {
    let node = memory::allocate(AtomicUsize::new(0));
    shared.node.store(node, Release);
    shared.node.store(std::ptr::null_mut(), Release);
    give_up(node);
    0
}

fn follow(shared: &Shared) -> usize {
    // SAFETY: the engine keeps the node mapped, and stops a faulty access.
    unsafe { shared.node.load(Acquire).as_ref() }.map_or(0, |node| node.load(Relaxed))
}

#[test]
fn misuse_of_memory() {
    // SAFETY: as in `follow`.
    let retire = |s: &Shared| publish_and(s, |node| unsafe { memory::pin().retire(node) });
    // SAFETY: as in `follow`.
    let free = |s: &Shared| publish_and(s, |node| unsafe { memory::free(node) });
    let pinned = |s: &Shared| (memory::pin(), follow(s)).1;
    assert_fault(None, [retire, pinned]);
    assert_fault(Some(FaultKind::UseAfterRetirement), [retire, follow]);
    assert_fault(Some(FaultKind::UseAfterRetirement), [follow, retire]);
    assert_fault(Some(FaultKind::UseAfterFree), [free, pinned]);
    assert_fault(Some(FaultKind::Leak), [|s| publish_and(s, |_| ())]);
    assert_fault(Some(FaultKind::Leak), [|_| (std::mem::forget(memory::pin()), 0).1]);
}

/// Code that trusts an address to stay unique is wrong only if nodes are reused.
#[test]
fn node_reuse_makes_addresses_recur() {
    let program = || {
        let [first, second] = [0, 1].map(|value: u64| {
            let node = memory::allocate(value);
            // SAFETY: nobody else has seen the node.
            unsafe { memory::pin().retire(node) };
            node
        });
        assert_ne!(first, second);
    };
    assert!(Explorer::new().check(program).is_complete());
    assert_eq!(Explorer::new().reuse_nodes().check(program).verdict(), Verdict::Violation);
}

#[test]
fn loom_names_its_limit_on_stores() {
    let threads: [fn(&Shared) -> usize; 2] =
        [|s| (1..=10).map(|value| s.x.swap(value, Relaxed)).sum(), |s| s.x.load(Relaxed)];
    let (exploration, _) = explore(&Explorer::new().engine(Engine::Loom), threads);
    assert_eq!(exploration.limits().collect::<Vec<_>>(), [Limit::LoomHistory]);
}

#[test]
fn a_limit_never_looks_like_a_complete_pass() {
    let scenario = "push 1; pop | push 2; pop".parse().unwrap();
    let run = |explorer: Explorer| {
        let run = subject("treiber-stack").run(&scenario, &explorer).unwrap();
        assert!(!run.is_complete() && run.to_string().contains("NOT complete"));
        (run.verdict(), run.limits().next().unwrap())
    };
    for engine in ENGINES {
        let explorer = || Explorer::new().engine(engine);
        assert_eq!(run(explorer().max_executions(3)), (Verdict::Unknown, Limit::Executions));
        assert_eq!(run(explorer().timeout(Duration::ZERO)), (Verdict::Unknown, Limit::Time));
        assert_eq!(run(explorer().preemptions(1)), (Verdict::Linearizable, Limit::Preemptions(1)));
    }
    assert_eq!(run(Explorer::new().random(1, 50)), (Verdict::Linearizable, Limit::Sampled));
    assert_eq!(run(Explorer::new().replay("r1-0.9".parse().unwrap())).0, Verdict::Unknown);
}

#[test]
fn bounded_and_random_searches_find_faults_that_replay() {
    // Stale reads cannot stand in for a preemption here: the other update must come in between.
    let threads: [fn(&Shared) -> usize; 2] = [
        |s| {
            let first = s.x.fetch_add(1, Relaxed);
            assert_eq!(s.x.fetch_add(1, Relaxed), first + 1);
            first
        },
        |s| s.x.fetch_add(10, Relaxed),
    ];
    explore(&Explorer::new().preemptions(0), threads).0.assert_passed();
    for explorer in [Explorer::new().preemptions(1), Explorer::new().random(7, 500)] {
        let (found, _) = explore(&explorer, threads);
        let token = found.failure().unwrap().replay().unwrap().to_string();
        let (replayed, _) = explore(&Explorer::new().replay(token.parse().unwrap()), threads);
        assert_eq!((replayed.executions(), replayed.to_string()), (1, found.to_string()));
    }
}

#[test]
fn the_modelled_mutex_and_arc_synchronise() {
    for engine in ENGINES {
        let exploration = Explorer::new().engine(engine).check(|| {
            let shared = model::sync::Arc::new(model::sync::Mutex::new(UnsafeCell::new(())));
            let other = shared.clone();
            thread::spawn(move || other.lock().unwrap().with_mut(|_| ()));
            shared.lock().unwrap().with_mut(|_| ());
        });
        assert!(
            exploration.is_complete() && exploration.executions() > 1,
            "{engine}: {exploration}"
        );
    }
}

#[test]
fn a_structure_from_outside_the_exploration_is_refused() {
    let queue = ghostlin::SegQueue::<String, ghostlin::Instrumented>::with_backend();
    queue.push("made outside".to_owned());
    let queue = Mutex::new(queue);
    let exploration = Explorer::new().check(move || _ = queue.lock().unwrap().pop_mut());
    assert!(exploration.failure().unwrap().reason().contains("made outside the exploration"));
}

/// A failed execution's threads halt for good, and one may have lent a thread-local to a scoped
/// thread. The real threads that keep those alive are few, and still explore correctly.
#[test]
fn thread_locals_outlive_a_halted_thread() {
    static DROPS: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
    struct Lent;
    impl Drop for Lent {
        fn drop(&mut self) {
            DROPS.fetch_add(1, Relaxed);
        }
    }
    thread_local!(static LENT: Lent = const { Lent });

    let hosts = Arc::new(Mutex::new(HashSet::new()));
    for engine in ENGINES.repeat(250) {
        let seen = Arc::clone(&hosts);
        let halted = Explorer::new().engine(engine).check(move || {
            seen.lock().unwrap().insert(std::thread::current().id());
            let flag = AtomicUsize::new(0);
            LENT.with(|_| {
                while flag.load(Relaxed) == 0 {
                    spin_loop();
                }
            });
        });
        assert_eq!(halted.failure().map(|failure| failure.kind()), Some(FaultKind::Deadlock));
    }
    assert_eq!(DROPS.load(Relaxed), 0);
    assert!(hosts.lock().unwrap().len() < 250);
    assert_fault(None, [|it| it.x.fetch_add(1, Relaxed); 2]);
}

#[test]
fn a_program_that_outgrows_an_engine_is_unknown() {
    let long = || {
        let cell = UnsafeCell::new(0);
        (0..40_000).for_each(|_| cell.with(|_| ()));
    };
    let blind = || {
        while std::hint::black_box(true) {
            spin_loop();
        }
    };
    let crowded = || (0..16).for_each(|_| drop(thread::spawn(|| ())));
    let programs: [(fn(), _); 3] =
        [(long, Limit::ThreadSteps), (blind, Limit::ThreadSteps), (crowded, Limit::Threads)];
    for engine in ENGINES {
        for (program, limit) in programs {
            let exploration = Explorer::new().engine(engine).check(program);
            assert_eq!(exploration.verdict(), Verdict::Unknown, "{engine}: {exploration}");
            assert_eq!(exploration.limits().collect::<Vec<_>>(), [limit], "{engine}");
        }
    }
}

#[test]
fn a_panic_while_reporting_progress_ends_the_search() {
    let explorer = Explorer::new()
        .without(Reduction::RetryRounds)
        .on_progress(|count| assert!(count < 6_000, "enough"));
    let scenario = "push 1; pop | push 2; pop | push 3; pop".parse().unwrap();
    let run = subject("treiber-stack").run(&scenario, &explorer).unwrap();
    assert!(run.failure().unwrap().reason().starts_with("enough"), "{run}");
}
