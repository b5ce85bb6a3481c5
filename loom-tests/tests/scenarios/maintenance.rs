//! Operations that are in no history, and a structure's own invariant.

use std::collections::HashSet;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;

use ghostlin::harness::{
    Builder, Harness, Itself, RealThreads, Run, Sequential, Specification, StockLoom, Workload,
};
use ghostlin::model::sync::atomic::AtomicU8;
use ghostlin::model::{hint, invariant};
use ghostlin::{Explorer, FaultKind, Value};

fn kind(run: &Run) -> Option<FaultKind> {
    run.failure().map(|failure| failure.kind())
}

/// `sweep` makes the slot ready again for `fill`, which waits for that.
fn slot(specification: impl Into<Specification>) -> Builder<AtomicU8> {
    let fill = |slot: &AtomicU8, ()| {
        while slot.compare_exchange(0, 1, SeqCst, SeqCst).is_err() {
            hint::spin_loop();
        }
    };
    Harness::of(AtomicU8::default, specification)
        .call("sweep", [], |slot, ()| _ = slot.swap(0, SeqCst))
        .maintenance()
        .call("fill", [], fill)
}

fn never_waits() -> Sequential<()> {
    Sequential::new(()).call("fill", |(), ()| ())
}

#[test]
fn maintenance_is_called_but_is_in_no_outcome() {
    let harness = slot(never_waits()).build();
    let run = harness.explore("fill { sweep | fill }");
    run.assert_passed();
    assert_eq!(Vec::from_iter(run.outcomes()), [&[Value::Null, Value::Null]]);
    assert_eq!(run.skipped_calls() + harness.explore("fill { sweep } fill").skipped_calls(), 0);
    assert_eq!(kind(&harness.explore("fill | fill")), Some(FaultKind::Deadlock));
}

#[test]
fn a_call_may_wait_for_the_maintenance_that_follows_another() {
    let scenario = "fill; fill { fill | fill } fill".parse().unwrap();
    for specification in [never_waits().into(), Specification::from(Itself)] {
        let harness = slot(specification).followed_by("sweep").build();
        harness.run(&scenario, &Explorer::new()).unwrap().assert_passed();
        harness.run(&scenario, &RealThreads::rounds(3)).unwrap().assert_passed();
    }
}

#[test]
#[should_panic = "`fill` cannot follow `again`: it must be maintenance"]
fn only_maintenance_can_follow() {
    let _ = slot(Itself).call("again", [], |_, ()| ()).followed_by("fill");
}

#[test]
fn maintenance_must_return_even_where_a_call_may_wait() {
    let wait = |word: &AtomicU8, ()| {
        while word.load(Relaxed) == 0 {
            hint::spin_loop();
        }
    };
    let model = Sequential::new(()).call("take", |(), ()| ()).waits_until(|()| false);
    let harness = Harness::of(AtomicU8::default, model)
        .call("take", [], wait)
        .call("tidy", [], wait)
        .maintenance()
        .build();
    assert_eq!(kind(&harness.explore("take | take")), None);
    let run = harness.explore("take | tidy");
    assert!(run.failure().unwrap().reason().ends_with("`tidy` is maintenance, which must return"));
}

#[test]
fn maintenance_that_shows_is_a_violation_on_stock_loom_too() {
    let zero = Sequential::new(()).call("read", |(), ()| 0);
    let harness = Harness::of(|| loom::sync::atomic::AtomicU8::new(0), zero)
        .call("read", [], |word, ()| word.load(SeqCst))
        .call("spoil", [], |word, ()| word.store(1, SeqCst))
        .maintenance()
        .build();
    let run = |text: &str| harness.run(&text.parse().unwrap(), &StockLoom::new()).unwrap();
    run("read; spoil").assert_passed();
    assert_eq!(kind(&run("spoil; read")), Some(FaultKind::NotLinearizable));
}

#[test]
fn a_stress_run_does_maintenance_on_a_thread_of_its_own() {
    let callers = Arc::new(Mutex::new(HashSet::new()));
    let note = |name| {
        let callers = Arc::clone(&callers);
        move || callers.lock().unwrap().insert((thread::current().id(), name))
    };
    let (reads, tidies) = (note("read"), note("tidy"));
    let read = move |is_tidy: &AtomicU8, ()| {
        reads();
        while is_tidy.load(Relaxed) == 0 {
            thread::yield_now();
        }
    };
    let harness = Harness::of(AtomicU8::default, Sequential::new(()).call("read", |(), ()| ()))
        .call("read", [], read)
        .role("janitor", 1)
        .call("tidy", [], move |is_tidy, ()| (tidies(), is_tidy.store(1, Relaxed)))
        .maintenance()
        .build();
    let run = harness.stress(&Workload::new(2, 100, 0), &RealThreads::rounds(1)).unwrap();
    run.assert_passed();
    let callers = callers.lock().unwrap();
    let threads: HashSet<_> = callers.iter().map(|(thread, _)| thread).collect();
    assert_eq!((run.events(), threads.len(), callers.len()), (100, 3, 3));
}

#[test]
fn an_invariant_sees_the_newest_values_and_adds_no_execution() {
    let harness = |most| {
        let add = move |count: &AtomicU8, ()| {
            count.fetch_add(1, Relaxed);
            let count = || count.load(Relaxed);
            invariant(|| if count() > most { Err(format!("it is {}", count())) } else { Ok(()) });
        };
        Harness::of(AtomicU8::default, Itself).call("add", [], add).build()
    };
    let run = harness(2).explore("add | add");
    assert_eq!((kind(&run), run.executions()), (None, 1));
    let run = harness(1).explore("add | add");
    assert_eq!(kind(&run), Some(FaultKind::Invariant));
    assert!(run.failure().unwrap().reason().contains("it is 2"), "{run}");
}
