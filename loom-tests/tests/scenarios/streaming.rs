//! Runs on real threads that are checked while they run.

use std::collections::VecDeque;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::atomic::{AtomicUsize, Ordering::*};
use std::sync::{Barrier, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use ghostlin::checker::{History, Options, check};
use ghostlin::harness::{Arg, Harness, Run, Scenario, Sequential, Specification, Workload};
use ghostlin::{
    CheckedObject, Explorer, FaultKind, Instrumented, MpmcQueue, MsQueue, Recorded, SkipMap,
    Snapshot, Streaming, TreiberStack, TurnSequencer, Verdict, Weakening, subjects,
};
use loom_tests::specimens::mpmc_queue::hasty_ring;
use loom_tests::{Build, subject};

/// Enough for the start of a run to have been forgotten.
const LONG: usize = 40_000;
const ENDLESS: usize = usize::MAX;

fn soak(harness: &Harness, threads: usize, operations: usize, streaming: &Streaming) -> Run {
    let give_up = |progress: &ghostlin::Progress| match progress.recorded {
        ..20_000_000 => Continue(()),
        _ => Break(()),
    };
    harness.soak(&Workload::new(threads, operations, 1), streaming, give_up).unwrap()
}

/// The window must be a violation as a file too, and for the same operation.
#[track_caller]
fn assert_stands_alone(window: &CheckedObject) {
    let (mut file, mut page) = (Vec::new(), Vec::new());
    window.history().write(&mut file).unwrap();
    let again = check(&History::read(&file[..]).unwrap(), &Options::default()).unwrap();
    assert_eq!((again.verdict(), again.reason()), (Verdict::Violation, window.report().reason()));
    window.report().write_html(window.history(), &mut page).unwrap();
    assert!(String::from_utf8(page).unwrap().contains("<title>violation"));
}

#[test]
fn every_structure_passes_by_its_commit_points() {
    for subject in subjects::all() {
        for variant in subject
            .variants
            .iter()
            .take(if matches!(subject.name, "mpmc-queue" | "channel") { 4 } else { 1 })
        {
            let run = soak(&variant.harness, 3, 4_001, &Streaming::new());
            let name = format!("{}:{}", subject.name, variant.label);
            assert_eq!(
                (run.verdict(), run.placements().searches),
                (Verdict::Linearizable, 0),
                "{name}: {run}"
            );
            assert!((4_001..4_020).contains(&run.events()), "{name}: {}", run.events());
        }
    }
}

#[test]
fn a_workload_in_legs_goes_on_with_one_structure_and_can_be_stopped() {
    for name in ["arc", "turn-sequencer", "spsc-queue"] {
        let enough = |progress: &ghostlin::Progress| {
            if progress.recorded > 17_000 { Break(()) } else { Continue(()) }
        };
        let run =
            subject(name).soak(&Workload::new(2, ENDLESS, 0), &Streaming::new(), enough).unwrap();
        assert!(run.verdict() == Verdict::Linearizable && run.events() > 17_000, "{name}: {run}");
    }
}

/// Counts calls, and is true for one of them, late in the run.
fn is_the_moment(calls: &AtomicUsize) -> bool {
    calls.fetch_add(1, Relaxed) == LONG
}

#[track_caller]
fn assert_late_violation(harness: &Harness, threads: usize, operations: usize) {
    let run = soak(harness, threads, operations, &Streaming::new());
    let window =
        run.failure().and_then(|failure| failure.object()).unwrap_or_else(|| panic!("{run}"));
    assert!(run.progress().unwrap().verified > 0 && run.events() < 50 * LONG as u64, "{run}");
    assert_stands_alone(window);
}

#[test]
fn a_lost_element_stops_an_endless_run() {
    let create = || (MsQueue::<i64, Instrumented>::with_backend(), AtomicUsize::new(0));
    let lossy = Harness::of(create, "queue")
        .call("push", [Arg::Fresh], |(queue, calls), value| match is_the_moment(calls) {
            true => (),
            false => queue.push(value),
        })
        .call("pop", [], |(queue, _), ()| queue.pop());
    assert_late_violation(&lossy.build(), 2, ENDLESS);
}

/// One thread, so that the verdict does not depend on which operations happen to overlap.
#[test]
fn each_kind_of_state_is_restated_for_the_window() {
    let create = || (MpmcQueue::<i64, Instrumented>::with_backend(3), AtomicUsize::new(0));
    let bounded =
        Harness::of(create, Specification::named("bounded-queue").parameter("capacity", 3))
            .call("force_push", [Arg::Fresh], |(queue, _), value| queue.force_push(value))
            .call("len", [], |(queue, calls), ()| queue.len() + usize::from(is_the_moment(calls)));

    let create = || (Snapshot::<i64, Instrumented>::with_backend([0; 1]), AtomicUsize::new(0));
    let snapshot = Harness::of(create, Specification::named("snapshot").parameter("slots", 1))
        .call("write", [Arg::Among(0..=0), Arg::Fresh], |(it, _), (_, value): (i64, i64)| {
            it.write(0, value)
        })
        .call("scan", [], |(it, calls), ()| {
            let wrong = i64::from(is_the_moment(calls));
            vec![Some(it.scan()[0] - wrong).filter(|&value| value != 0)]
        });

    let create = || (TurnSequencer::<Instrumented>::with_backend(0), AtomicUsize::new(0));
    let turns = Harness::of(create, "turn-sequencer")
        .call("complete_turn", [Arg::Fresh], |(it, _), turn| it.complete_turn(turn))
        .call("current_turn", [], |(it, calls), ()| {
            it.current_turn() - usize::from(is_the_moment(calls))
        })
        .workload(|workload| {
            let turn = |turn| format!("complete_turn {turn}; current_turn");
            let calls: Vec<_> = (0..workload.operations / 2).map(turn).collect();
            calls.join("; ").parse::<Scenario>().unwrap()
        });

    let create = || (SkipMap::<i64, i64, Instrumented>::with_backend(), AtomicUsize::new(0));
    let entry = |found: Option<i64>| (true, found);
    let ordered = Harness::of(create, "ordered-map").call(
        "insert",
        [Arg::Among(1..=4), Arg::Fresh],
        move |(map, calls), (key, value)| {
            let old = map.get(&key).map(|entry| *entry.value());
            map.insert(key, value);
            entry(old.filter(|_| !is_the_moment(calls)))
        },
    );

    let create = || {
        (
            ghostlin::Arc::<(), Instrumented>::with_backend(()),
            Mutex::new(Vec::new()),
            AtomicUsize::new(0),
        )
    };
    let counted = Harness::of(create, "arc")
        .call("clone", [], |(arc, kept, _), ()| kept.lock().unwrap().push(arc.clone()))
        .call("strong_count", [], |(arc, _, calls), ()| {
            ghostlin::Arc::strong_count(arc) + usize::from(is_the_moment(calls))
        });

    for harness in
        [counted.build(), bounded.build(), snapshot.build(), turns.build(), ordered.build()]
    {
        assert_late_violation(&harness, 1, 3 * LONG);
    }
}

/// A queue without commit points, on a model that tells nothing of its changes.
fn plain_queue(fails: bool) -> Harness {
    let model = Sequential::new(VecDeque::new())
        .call("push", |queue, value: i64| {
            (queue.len() < 4).then(|| queue.push_back(value)).is_some()
        })
        .call("pop", |queue, ()| queue.pop_front());
    Harness::of(|| (Mutex::new(VecDeque::new()), AtomicUsize::new(0)), model)
        .call("push", [Arg::Fresh], |(queue, _), value| {
            let mut queue = queue.lock().unwrap();
            (queue.len() < 4).then(|| queue.push_back(value)).is_some()
        })
        .call("pop", [], move |(queue, calls), ()| {
            if is_the_moment(calls) && fails { Some(-1) } else { queue.lock().unwrap().pop_front() }
        })
        .build()
}

#[test]
fn a_model_of_ones_own_gives_a_violation_however_much_is_forgotten() {
    let small = Streaming::new().memory(16 << 20);
    soak(&plain_queue(false), 2, LONG, &small).assert_passed();
    for (threads, streaming, forgets) in
        [(1, &Streaming::new(), false), (1, &small, true), (3, &small, true)]
    {
        let run = soak(&plain_queue(true), threads, ENDLESS, streaming);
        let failure = run.failure().unwrap_or_else(|| panic!("{run}"));
        assert_eq!(failure.kind(), FaultKind::NotLinearizable);
        assert!(failure.to_string().contains("pop returned -1"), "{run}");
        assert_eq!(run.progress().unwrap().verified > 0, forgets);
    }
}

#[test]
fn delays_expose_a_race_and_leave_its_twin_alone() {
    let delays = Streaming::new().delays(7);
    let run = soak(&hasty_ring::falsely_empty(Build::Faulty), 3, ENDLESS, &delays);
    assert_stands_alone(run.failure().and_then(|failure| failure.object()).expect("a violation"));
    let run = soak(&hasty_ring::falsely_empty(Build::Corrected), 3, 3_000, &delays);
    assert!(
        run.verdict() == Verdict::Linearizable && run.progress().unwrap().overlapped > 0,
        "{run}"
    );
    assert_eq!(soak(&subject("ms-queue"), 1, 1_000, &delays).progress().unwrap().overlapped, 0);
}

fn relaxed_push() -> Weakening {
    let scenario = "push 1 | pop".parse().unwrap();
    // SAFETY: the stack tests each pointer that it loads, and its nodes are modelled.
    let findings = unsafe { subject("treiber-stack").audit(&[scenario], &Explorer::new()) };
    let mut weakenings = findings.unwrap().into_iter().map(|finding| finding.weakening);
    weakenings.find(|weakening| weakening.site.ordering == Release).unwrap()
}

/// Whether `condition` comes to hold. The deadline only keeps a failure from hanging.
fn soon(condition: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !condition() && start.elapsed() < Duration::from_secs(120) {
        thread::sleep(Duration::from_millis(1));
    }
    condition()
}

fn on_a_new_thread(action: impl FnOnce() + Send) {
    thread::scope(|scope| scope.spawn(action).join().unwrap());
}

#[test]
fn a_violation_panics_with_its_report_unless_the_run_is_to_keep_going() {
    let weakened = Streaming::new().weaken(relaxed_push());
    for (streaming, panics) in [(weakened.clone(), true), (weakened.keep_going(), false)] {
        let stack = Recorded::streaming(&streaming, TreiberStack::with_backend);
        on_a_new_thread(|| stack.push(()));
        stack.pop();
        assert!(soon(|| stack.has_stopped()), "the violation was missed");
        let go_on = || (0..LONG).for_each(|_| _ = stack.pop());
        let panic = thread::scope(|scope| scope.spawn(go_on).join()).err();
        let found = stack.finish().unwrap();
        assert_eq!(
            panic.map(|it| *it.downcast::<String>().unwrap()),
            panics.then(|| found.to_string())
        );
        assert_eq!(found.reason(), Some("pop returned 1 without synchronising with push 1"));
        assert_stands_alone(found.window().unwrap());
    }
}

#[test]
fn threads_that_sleep_or_are_idle_hold_nothing_up() {
    const BUDGET: usize = 32 << 20;
    let create = || MpmcQueue::<_, Instrumented>::with_backend(2);
    let (queue, idle) =
        (Recorded::streaming(&Streaming::new().memory(BUDGET), create), Barrier::new(2));
    thread::scope(|scope| {
        scope.spawn(|| (queue.len(), queue.pop_blocking()));
        scope.spawn(|| (queue.len(), idle.wait()));
        (0..5 * LONG).for_each(|_| assert!(queue.is_empty()));
        let verified = queue.progress().verified;
        queue.push_blocking(1);
        idle.wait();
        assert!(verified > 2 * LONG as u64, "{verified}");
    });
    let found = queue.finish().unwrap();
    assert_eq!(
        (found.verdict(), found.progress().verified),
        (Verdict::Linearizable, 5 * LONG as u64 + 4),
        "{found}"
    );
    assert!(found.progress().peak_memory < BUDGET / 2 && found.annotation_fault().is_none());
}

#[test]
fn a_violation_is_reported_while_a_thread_sleeps() {
    let streaming = Streaming::new().weaken(relaxed_push()).keep_going();
    let create = || {
        (
            TreiberStack::<_, Instrumented>::with_backend(),
            MpmcQueue::<_, Instrumented>::with_backend(1),
        )
    };
    let both = Recorded::streaming_with(&streaming, create);
    let (stack, queue) = &*both;
    thread::scope(|scope| {
        scope.spawn(|| queue.pop_blocking());
        (0..LONG).for_each(|_| _ = stack.is_empty());
        on_a_new_thread(|| stack.push(()));
        stack.pop();
        let had_stopped = soon(|| both.has_stopped());
        queue.push_blocking(());
        assert!(had_stopped);
    });
    assert_stands_alone(both.finish().unwrap().window().unwrap());
}

/// The first thread's element stays inside, so no later thread may pass for that one.
#[test]
fn threads_come_and_go_without_limit_and_must_still_synchronise() {
    let streaming = Streaming::new().weaken(relaxed_push()).keep_going();
    for pops_the_first in [false, true] {
        let stack = Recorded::streaming(&streaming, TreiberStack::with_backend);
        on_a_new_thread(|| stack.push(()));
        let visits = if pops_the_first { 100 } else { 1_100 };
        (0..visits).for_each(|_| on_a_new_thread(|| (stack.push(()), _ = stack.pop()).1));
        on_a_new_thread(|| _ = pops_the_first.then(|| stack.pop()));
        let found = stack.finish().unwrap();
        let missed = "pop returned 1 without synchronising with push 1";
        assert_eq!(found.reason(), pops_the_first.then_some(missed));
    }
}

#[test]
fn the_whole_history_is_there_for_those_who_ask() {
    let queue = Recorded::streaming(&Streaming::new().keep_history(), MsQueue::with_backend);
    thread::scope(|scope| {
        (0..2).for_each(|_| _ = scope.spawn(|| (0..500).for_each(|job| queue.push(job))))
    });
    let found = queue.finish().unwrap();
    let whole = found.whole().unwrap();
    assert_eq!((whole.verdict(), whole.history().len()), (found.verdict(), 1_000));
    assert_eq!(whole.report().placements(), found.progress().placements);
}
