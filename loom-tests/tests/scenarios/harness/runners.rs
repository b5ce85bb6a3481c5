//! A harness on real threads and on stock loom.

use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::*};
use std::time::Duration;

use ghostlin::harness::{Arg, Harness, Itself, RealThreads, Scenario, Scenarios, StockLoom};
use ghostlin::{FaultKind, Verdict};

use super::{Plain, plain_queue, queue_model};

/// The barrier makes both pops read the front before either removes it.
#[test]
fn real_threads_find_a_race_in_an_uninstrumented_structure() {
    let both_have_read = Barrier::new(2);
    let racy = plain_queue(move |queue| {
        let front = queue.lock().unwrap().front().copied();
        both_have_read.wait();
        queue.lock().unwrap().pop_front();
        front
    });
    let scenario = "push 1 { pop | pop }".parse().unwrap();
    let run = racy.run(&scenario, &RealThreads::rounds(1)).unwrap();
    assert_eq!(run.failure().map(|it| it.kind()), Some(FaultKind::NotLinearizable), "{run}");

    let sound = plain_queue(|queue| queue.lock().unwrap().pop_front());
    sound.search(&Scenarios::seeded(0, 20), &RealThreads::rounds(10)).assert_passed();
}

/// The third pop is wrong in every schedule, so the smallest failure is three pops.
#[test]
fn a_failure_on_real_threads_is_shrunk() {
    let faulty = Harness::of(<(Plain, AtomicUsize)>::default, queue_model())
        .call("push", [Arg::Fresh], |(queue, _), value| queue.lock().unwrap().push_back(value))
        .call("pop", [], |(queue, pops), ()| match pops.fetch_add(1, Relaxed) {
            2 => Some(-1),
            _ => queue.lock().unwrap().pop_front(),
        })
        .build();
    let run = faulty.search(&Scenarios::default(), &RealThreads::rounds(3));
    let scenario: Scenario = run.failure().unwrap().scenario().unwrap().parse().unwrap();
    assert_eq!(scenario.calls().map(|call| call.name()).collect::<Vec<_>>(), ["pop"; 3]);
}

#[test]
fn an_engine_does_not_pass_a_structure_that_it_cannot_see() {
    let run = plain_queue(|queue| queue.lock().unwrap().pop_front()).explore("push 1 | pop");
    assert_eq!(run.verdict(), Verdict::Unknown);
    assert!(run.to_string().contains("RealThreads"), "{run}");
}

#[test]
fn real_threads_report_panics_and_hangs() {
    let kind = |harness: Harness, patience| {
        let runner = RealThreads::rounds(5).patience(patience);
        harness.run(&"pop | push 1".parse().unwrap(), &runner).unwrap().failure().unwrap().kind()
    };
    assert_eq!(kind(plain_queue(|_| panic!("planted")), Duration::from_secs(60)), FaultKind::Panic);
    let hangs = plain_queue(|_| {
        loop {
            std::thread::park();
        }
    });
    assert_eq!(kind(hangs, Duration::from_millis(100)), FaultKind::Deadlock);
}

#[test]
fn a_structure_on_stock_loom_needs_no_model() {
    for (is_atomic, expected) in [(false, Verdict::Violation), (true, Verdict::Linearizable)] {
        let counter = Harness::of(|| loom::sync::atomic::AtomicU8::new(0), Itself)
            .call("add", [], move |count, ()| match is_atomic {
                true => _ = count.fetch_add(1, SeqCst),
                false => count.store(count.load(SeqCst) + 1, SeqCst),
            })
            .call("get", [], |count, ()| count.load(SeqCst))
            .build();
        let run = counter.run(&"{ add | add } get".parse().unwrap(), &StockLoom::new()).unwrap();
        assert_eq!(run.verdict(), expected, "{run}");
    }
}
