//! The cost of recording, and the two engines side by side.

use std::hint::black_box;
use std::time::{Duration, Instant};

use ghostlin::{
    Backend, Engine, Explorer, MsQueue, Native, Recorded, Streaming, Verdict, subjects,
};

use crate::case::{Case, Suite, THREAD_COUNTS, time_threads};

fn pairs<B: Backend>(queue: &MsQueue<u64, B>, threads: usize, operations: u64) -> Duration {
    time_threads(threads, |_| {
        for value in 0..operations / 2 / threads as u64 {
            queue.push(value);
            black_box(queue.pop());
        }
    })
}

/// The time to record a run and then check it whole.
fn whole(threads: usize, operations: u64) -> Duration {
    let (queue, start) = (Recorded::new(MsQueue::with_backend), Instant::now());
    pairs(&queue, threads, operations);
    assert_eq!(queue.check().unwrap().verdict(), Verdict::Linearizable);
    start.elapsed()
}

/// The time to check it while it runs.
fn streamed(threads: usize, operations: u64) -> Duration {
    let (queue, start) =
        (Recorded::streaming(&Streaming::new(), MsQueue::with_backend), Instant::now());
    pairs(&queue, threads, operations);
    assert_eq!(queue.finish().unwrap().verdict(), Verdict::Linearizable);
    start.elapsed()
}

fn recording(suite: &mut Suite) {
    const OPERATIONS: u64 = 400_000;
    for threads in THREAD_COUNTS {
        let case =
            Case::new("recording", "MsQueue pairs, recorded and checked", threads, OPERATIONS)
                .contender("while it runs", move || move || streamed(threads, OPERATIONS))
                .contender("whole, afterwards", move || move || whole(threads, OPERATIONS))
                .contender("native", move || {
                    move || pairs(&MsQueue::<_, Native>::with_backend(), threads, OPERATIONS)
                });
        suite.cases.push(case);
    }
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
