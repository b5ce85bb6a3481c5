//! What the reductions save, and what they must not lose, through the public API. The engine's own
//! tests hold them to the search without them on random programs.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use ghostlin::harness::{Arg, Harness};
use ghostlin::model::cell::UnsafeCell;
use ghostlin::model::hint::spin_loop;
use ghostlin::model::sync::atomic::Ordering::{self, *};
use ghostlin::model::sync::atomic::{AtomicPtr, AtomicUsize};
use ghostlin::model::{Retry, memory, thread};
use ghostlin::{Exploration, Explorer, FaultKind, Limit, Reduction, Verdict};
use loom_tests::subject;

#[derive(Default)]
struct Shared {
    x: AtomicUsize,
    y: AtomicUsize,
    cell: UnsafeCell<()>,
    node: AtomicPtr<AtomicUsize>,
}

// SAFETY: the tests only mark accesses to the cell.
unsafe impl Sync for Shared {}

type Body = fn(&Shared);

/// Runs each body on a thread, and collects the final values of `y`.
fn explore(explorer: &Explorer, bodies: &[Body]) -> (Exploration, BTreeSet<usize>) {
    let (found, bodies) = (Arc::new(Mutex::new(BTreeSet::new())), bodies.to_vec());
    let finals = Arc::clone(&found);
    let exploration = explorer.check(move || {
        let shared = &Shared::default();
        thread::scope(|scope| bodies.iter().for_each(|body| _ = scope.spawn(move || body(shared))));
        finals.lock().unwrap().insert(shared.y.load(Relaxed));
    });
    (exploration, found.lock().unwrap().clone())
}

fn fault(bodies: &[Body]) -> Option<FaultKind> {
    let (exploration, _) = explore(&Explorer::new(), bodies);
    assert_ne!(exploration.verdict(), Verdict::Unknown, "{exploration}");
    exploration.failure().map(|failure| failure.kind())
}

fn increment(shared: &Shared, after_failure: impl Fn()) {
    let mut retry = Retry::new();
    loop {
        retry.round();
        let old = shared.x.load(Relaxed);
        if shared.x.compare_exchange(old, old + 1, Relaxed, Relaxed).is_ok() {
            return;
        }
        after_failure();
    }
}

#[test]
fn a_marked_loop_has_one_execution_for_each_order_of_its_successes() {
    let bodies: [Body; 3] = [|it| increment(it, || ()); 3];
    assert_eq!(explore(&Explorer::new(), &bodies).0.executions(), 6);
    let unmarked = explore(&Explorer::new().without(Reduction::RetryRounds), &bodies).0;
    assert!(unmarked.executions() > 50, "{unmarked}");
}

#[test]
fn a_mark_on_a_round_with_an_effect_loses_no_outcome() {
    let counting: Body = |it| increment(it, || _ = it.y.fetch_add(1, Relaxed));
    let flagging: Body = |it| increment(it, || it.y.store(1, Relaxed));
    assert_eq!(explore(&Explorer::new(), &[counting; 3]).1, [0, 1, 2, 3].into());
    assert_eq!(explore(&Explorer::new(), &[flagging; 2]).1, [0, 1].into());
}

#[test]
fn a_fault_inside_a_failed_round_is_reported() {
    let plain: Body = |it| increment(it, || ());
    let writes: Body = |it| it.cell.with_mut(|_| ());
    let peeks: Body = |it| increment(it, || it.cell.with(|_| ()));
    assert_eq!(fault(&[plain, peeks]), None);
    assert_eq!(fault(&[plain, peeks, writes]), Some(FaultKind::DataRace));
    assert_eq!(fault(&[plain, |it| increment(it, || panic!())]), Some(FaultKind::Panic));
    let leaks: Body = |it| increment(it, || it.node.store(memory::allocate(0.into()), Relaxed));
    assert_eq!(fault(&[plain, leaks]), Some(FaultKind::Leak));
}

const WRITER: usize = 1 << 8;

fn read_locked(shared: &Shared, order: Ordering) {
    while shared.x.fetch_add(1, order) & WRITER != 0 {
        shared.x.fetch_sub(1, Relaxed);
        spin_loop();
    }
    shared.cell.with(|_| ());
    shared.x.fetch_sub(1, Release);
}

fn write_lock(shared: &Shared) {
    while shared.x.compare_exchange(0, WRITER, Acquire, Relaxed).is_err() {
        spin_loop();
    }
}

fn write_locked(shared: &Shared) {
    write_lock(shared);
    shared.cell.with_mut(|_| ());
    shared.x.fetch_sub(WRITER, Release);
}

#[test]
fn a_reader_lock_that_takes_its_count_back_gets_a_verdict() {
    let reader: Body = |it| read_locked(it, Acquire);
    let (exploration, _) = explore(&Explorer::new(), &[write_locked, reader]);
    assert!(exploration.is_complete(), "{exploration}");
    assert_eq!(fault(&[write_locked, reader, reader]), None);
    assert_eq!(fault(&[write_locked, |it| read_locked(it, Relaxed)]), Some(FaultKind::DataRace));
    assert_eq!(fault(&[write_lock, reader]), Some(FaultKind::Livelock));

    let without = Explorer::new().without(Reduction::WaitingWrites);
    assert_eq!(explore(&without, &[write_locked, reader]).0.verdict(), Verdict::Unknown);
}

fn polite(shared: &Shared, own: &AtomicUsize, other: &AtomicUsize, order: Ordering) {
    loop {
        own.store(1, order);
        if other.load(if order == SeqCst { SeqCst } else { Acquire }) == 0 {
            shared.cell.with_mut(|_| ());
            return own.store(0, order);
        }
        own.store(0, order);
        spin_loop();
    }
}

#[test]
fn a_loop_that_sets_and_clears_its_flag_gets_a_verdict() {
    assert_eq!(
        fault(&[|it| polite(it, &it.x, &it.y, SeqCst), |it| polite(it, &it.y, &it.x, SeqCst)]),
        None
    );
    let weak: [Body; 2] =
        [|it| polite(it, &it.x, &it.y, Release), |it| polite(it, &it.y, &it.x, Release)];
    assert_eq!(fault(&weak), Some(FaultKind::DataRace));
    let never_clears: Body = |it| it.y.store(1, SeqCst);
    assert_eq!(
        fault(&[|it| polite(it, &it.x, &it.y, SeqCst), never_clears]),
        Some(FaultKind::Livelock)
    );
}

#[test]
fn a_loop_that_gives_up_is_followed_even_if_its_wait_would_end() {
    let impatient: Body = |it| {
        if (0..50).all(|_| (it.x.load(Relaxed) == 0, spin_loop()).0) {
            it.y.store(1, Relaxed);
        }
    };
    let (exploration, finals) =
        explore(&Explorer::new(), &[|it| it.x.store(1, Relaxed), impatient]);
    assert_eq!(
        (finals, exploration.limits().collect()),
        ([0, 1].into(), vec![Limit::SelfEndingLoop])
    );
}

#[test]
fn threads_that_are_wrongly_said_to_be_alike_run_in_every_order() {
    let exploration = Explorer::new().check(|| {
        let shared = Arc::new(Shared::default());
        let body = move |index| match index {
            0 => assert_eq!(shared.x.load(Relaxed), 0),
            _ => shared.x.store(1, Relaxed),
        };
        thread::spawn_alike(2, body).join().unwrap();
    });
    assert_eq!(exploration.failure().map(|it| it.kind()), Some(FaultKind::Panic));
}

#[test]
fn the_harness_renames_values_only_if_they_are_opaque() {
    // It loses a 1 that comes second.
    let harness = Harness::of(ghostlin::model::sync::Mutex::<Vec<i64>>::default, "stack")
        .operation("push", [Arg::Fresh], |stack, [value]| {
            let mut stack = stack.lock().unwrap();
            if value != 1 || stack.is_empty() {
                stack.push(value);
            }
        })
        .operation("pop", [], |stack, []| stack.lock().unwrap().pop())
        .build();
    assert_eq!(harness.explore("{ push 1 | push 2 } pop; pop").verdict(), Verdict::Violation);
    let pops = harness.explore("push 2; push 3 { pop | pop | pop }");
    assert_eq!((pops.executions(), pops.outcomes().len()), (1, 6));
}

#[test]
fn our_structures_have_the_same_outcomes_without_each_reduction() {
    let (three, two) = ("push 1; pop | push 2; pop | pop", "push 1; pop | push 2; pop");
    let cases = [
        ("treiber-stack", three),
        ("ms-queue", three),
        ("elimination-stack", "push 1 { push 2 | pop | push 3 } pop"),
        ("seg-queue", "push 1; push 2; push 3 { pop; len | pop; len }"),
        ("seg-queue", two),
        ("mpmc-queue:capacity-1", two),
        ("mpmc-queue", "push 1 { push 2 | push 3 | pop } len"),
        ("harris-list", "insert 1; remove 2 | insert 2; remove 1 | insert 1"),
        ("michael-list", "insert 2 { insert 1 | insert 1 | remove 2 }"),
        ("skiplist", "insert 1 | insert 1; remove 1"),
        ("skiplist:towers", "insert 1 | insert 1; remove 1"),
        ("skiplist:all-indexed", "insert 1; insert 2; insert 3; insert 4 { insert 5 | remove 1 }"),
        ("skiplist-lazy:flat", "put 1 1 { put 1 2 | remove 1 | get 1 }"),
    ];
    for (name, text) in cases {
        let run =
            |explorer: Explorer| subject(name).run(&text.parse().unwrap(), &explorer).unwrap();
        let reduced = run(Explorer::new());
        let plain =
            run(Explorer::new().without(Reduction::RetryRounds).without(Reduction::Symmetry));
        assert!(reduced.is_complete() && plain.is_complete(), "{name}: {reduced}\n{plain}");
        assert_eq!(reduced.labelled_outcomes(), plain.labelled_outcomes(), "{name}");
        assert!(reduced.executions() < plain.executions(), "{name}");
        for bound in 0..4 {
            let [bounded, complete] = [&run(Explorer::new().preemptions(bound)), &reduced]
                .map(|it| it.executions() + it.redundant_runs());
            assert!(bounded <= complete, "{name}, bound {bound}: {bounded} > {complete}");
        }
    }
}

#[test]
fn pct_finds_a_fault_of_its_depth() {
    // The reader must see the middle value, and so hear from the writer once.
    let writer: Body = |it| (1..=20).for_each(|value| it.x.store(value, Relaxed));
    let reader: Body = |it| assert_ne!(it.x.load(Relaxed), 13);
    explore(&Explorer::new().pct(1, 500, 0), &[writer, reader]).0.assert_passed();
    let (found, _) = explore(&Explorer::new().pct(1, 2_000, 1), &[writer, reader]);
    let token = found.failure().expect("one run in 84 finds it").replay().unwrap().clone();
    let (again, _) = explore(&Explorer::new().replay(token), &[writer, reader]);
    assert_eq!(again.to_string(), found.to_string());
}

#[test]
fn a_search_that_is_cut_short_estimates_its_size() {
    let bodies: [Body; 7] = [|it| it.x.store(1, Relaxed); 7];
    let (cut, _) = explore(&Explorer::new().max_executions(1_000), &bodies);
    let estimate = cut.estimated_executions().unwrap();
    assert!((2_500..10_000).contains(&estimate), "7! is 5,040, not {estimate}");
    assert!(cut.to_string().contains(&format!("of roughly {estimate}")), "{cut}");
    assert_eq!(explore(&Explorer::new(), &bodies[..3]).0.estimated_executions(), None);
}
