//! The cost of recording, and the two engines side by side.

use std::hint::black_box;
use std::time::{Duration, Instant};

use ghostlin::{Backend, Engine, Explorer, MsQueue, Native, Recorded, Verdict, subjects};

use crate::case::{Case, Suite, THREAD_COUNTS, time_threads};

fn pairs<B: Backend>(queue: &MsQueue<u64, B>, threads: usize, operations: u64) -> Duration {
    time_threads(threads, |_| {
        for value in 0..operations / 2 / threads as u64 {
            queue.push(value);
            black_box(queue.pop());
        }
    })
}

/// The time to record a run, and the time to check it.
fn record_and_check(threads: usize, operations: u64) -> (Duration, Duration) {
    let queue = Recorded::new(MsQueue::with_backend);
    let recording = pairs(&queue, threads, operations);
    let start = Instant::now();
    assert_eq!(queue.check().unwrap().verdict(), Verdict::Linearizable);
    (recording, start.elapsed())
}

fn recording(suite: &mut Suite) {
    const OPERATIONS: u64 = 100_000;
    let total = |threads, operations| {
        let (recording, checking) = record_and_check(threads, operations);
        recording + checking
    };
    for threads in THREAD_COUNTS {
        let case =
            Case::new("recording", "MsQueue pairs, recorded and checked", threads, OPERATIONS)
                .contender("recorded and checked", move || move || total(threads, OPERATIONS))
                .contender("only recorded", move || move || record_and_check(threads, OPERATIONS).0)
                .contender("native", move || {
                    move || pairs(&MsQueue::<_, Native>::with_backend(), threads, OPERATIONS)
                });
        suite.cases.push(case);
    }
    // A ratio of 1 is linear growth.
    let growth = Case::new("recording", "ten million operations in one run", 2, 100 * OPERATIONS)
        .contender("one run", move || move || total(2, 100 * OPERATIONS))
        .contender("a run of a million, times 10", move || move || 10 * total(2, 10 * OPERATIONS));
    suite.cases.push(growth);
}

/// One exploration counts as one operation. Where loom is stopped, the ratio is a lower bound.
fn engines(suite: &mut Suite) {
    const PATIENCE: Duration = Duration::from_secs(10);
    let scenarios = [
        ("treiber-stack", "pop; pop | push 1; push 2"),
        ("treiber-stack", "push 1; pop | push 2 | pop"),
        ("ms-queue", "push 1; pop | push 2; pop"),
        ("spinlock", "lock; unlock | lock; unlock | lock; unlock"),
    ];
    for (structure, scenario) in scenarios {
        let on = move |engine| {
            let (harness, explorer) = (
                subjects::harness(structure).unwrap(),
                Explorer::new().engine(engine).timeout(PATIENCE),
            );
            let mut announced = false;
            move || {
                let start = Instant::now();
                let run = harness.run(&scenario.parse().unwrap(), &explorer).unwrap();
                let elapsed = start.elapsed();
                assert!(run.failure().is_none() && (run.is_complete() || engine == Engine::Loom));
                if !std::mem::replace(&mut announced, true) {
                    eprintln!("{structure} on {engine}: {run}, in {elapsed:.1?}");
                }
                elapsed
            }
        };
        let workload = format!("{structure} `{}`", scenario.replace('|', "\\|"));
        let case = Case::new("views engine", workload, 1, 1)
            .contender("views", move || on(Engine::Views))
            .contender("loom", move || on(Engine::Loom));
        suite.cases.push(case);
    }
}

pub fn add(suite: &mut Suite) {
    recording(suite);
    engines(suite);
}
