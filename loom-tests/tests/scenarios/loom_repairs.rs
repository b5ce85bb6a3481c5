//! What loom 0.7.3 does when used plainly, beside what our engine on top of it does. If one of the
//! first halves fails, loom has changed, and a repair needs another look.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::*;
use std::sync::{Arc, Mutex};

use ghostlin::harness::{Arg, Harness, StockLoom};
use ghostlin::model::sync::atomic::{AtomicU8, fence};
use ghostlin::{Engine, Explorer, FaultKind, Limit};
use loom_tests::{Build, explore, outcomes, subject};

/// The outcomes of a two-thread program on `x` and `y`: on stock loom, and on our loom engine.
macro_rules! on_both {
    (|$x:ident, $y:ident| $left:expr, $right:expr) => {{
        macro_rules! program {
            ($found:ident, $root:path) => {{
                use $root as root;
                let found = Arc::clone(&$found);
                move || {
                    let memory = Arc::new([0, 0].map(root::sync::atomic::AtomicUsize::new));
                    let (a, b) = (Arc::clone(&memory), Arc::clone(&memory));
                    let left = root::thread::spawn(move || {
                        let [$x, $y] = &*a;
                        $left
                    });
                    let right = root::thread::spawn(move || {
                        let [$x, $y] = &*b;
                        $right
                    });
                    let outcome: [usize; 3] =
                        [left.join().unwrap(), right.join().unwrap(), memory[0].load(Relaxed)];
                    found.lock().unwrap().insert(outcome);
                }
            }};
        }
        let [stock, ours] = [(); 2].map(|()| Arc::new(Mutex::new(BTreeSet::new())));
        loom::model(program!(stock, loom));
        Explorer::new().engine(Engine::Loom).check(program!(ours, ghostlin::model)).assert_passed();
        [stock, ours].map(|found| found.lock().unwrap().clone())
    }};
}

#[test]
fn a_writers_own_load_hides_an_earlier_load() {
    let [stock, ours] =
        on_both!(|x, _y| x.load(Relaxed), x.load(Relaxed) + x.fetch_add(1, Relaxed));
    assert_eq!(stock, [[0, 0, 1]].into());
    assert_eq!(ours, [[0, 0, 1], [1, 0, 1]].into());
}

#[test]
fn seq_cst_loads_read_the_initial_value_too_late() {
    let [stock, ours] = on_both!(
        |x, y| (x.store(1, SeqCst), y.load(SeqCst)).1,
        (y.store(1, SeqCst), x.load(SeqCst)).1
    );
    assert!(stock.contains(&[0, 0, 1]));
    assert_eq!(ours, [[0, 1, 1], [1, 0, 1], [1, 1, 1]].into());
}

#[test]
fn a_store_lands_inside_an_update() {
    let [stock, ours] = on_both!(|x, _y| x.fetch_add(1, Relaxed), (x.store(10, Relaxed), 0).1);
    assert!(stock.contains(&[0, 0, 1]), "{stock:?}");
    assert_eq!(ours, [[0, 0, 10], [10, 0, 11]].into());
}

#[test]
fn a_permutation_limit_ends_as_a_silent_success() {
    let mut builder = loom::model::Builder::new();
    (builder.max_permutations, builder.checkpoint_interval) = (Some(1), 1);
    builder.check(|| panic!("this is never run"));
    let run =
        Explorer::new().engine(Engine::Loom).max_executions(0).check(|| panic!("nor is this"));
    assert_eq!(run.verdict(), ghostlin::Verdict::Unknown);
}

#[test]
fn three_threads_are_bounded_and_say_so() {
    let scenario = "push 1; pop | push 2 | pop";
    let bounded = Explorer::new().engine(Engine::Loom).preemptions(2);
    let run = subject("treiber-stack").run(&scenario.parse().unwrap(), &bounded).unwrap();
    assert!(!run.is_complete());
    assert_eq!(
        outcomes(&run),
        outcomes(&explore(&subject("treiber-stack"), Engine::Views, scenario))
    );
}

/// A stack of at most one value, on loom's own atomics.
fn slot(build: Build, pin_fences: bool) -> Harness {
    use loom::sync::atomic::{AtomicI64, fence};
    let pin = move || pin_fences.then(|| fence(SeqCst));
    Harness::of(|| AtomicI64::new(0), "stack")
        .call("push", [Arg::Fresh], move |slot, value| {
            (pin(), _ = slot.swap(value, build.pick(Relaxed, Release))).1
        })
        .call("pop", [], move |slot, ()| {
            (pin(), Some(slot.swap(0, Acquire)).filter(|&value| value != 0)).1
        })
        .build()
}

#[test]
fn probes_give_views_to_code_that_is_written_against_loom() {
    let run = |harness: Harness, scenario: &str| {
        harness.run(&scenario.parse().unwrap(), &StockLoom::new()).unwrap()
    };
    let faulty = run(slot(Build::Faulty, false), "push 1 | pop");
    assert_eq!(
        faulty.failure().unwrap().reason(),
        "pop returned 1 without synchronising with push 1"
    );

    let corrected = run(slot(Build::Corrected, false), "{ push 1 | pop } pop");
    corrected.assert_passed();
    assert!(!corrected.is_complete());
    assert_eq!(outcomes(&corrected), ["- - 1", "- 1 -"].map(String::from).into());

    // A pop that forgets is wrong only if the probes show that the push had returned.
    let forgetful = || {
        Harness::of(|| (), "stack")
            .call("push", [Arg::Fresh], |(), _: i64| ())
            .call("pop", [], |(), ()| ())
            .build()
    };
    run(forgetful(), "push 1 | pop").assert_passed();
    let ordered = run(forgetful(), "push 1; signal 1 | wait 1; pop");
    assert_eq!(ordered.failure().unwrap().kind(), FaultKind::NotLinearizable);
}

/// Our engines' pins have no fence, which is why they catch the relaxed push.
#[test]
fn a_fence_in_each_pin_hides_a_relaxed_push() {
    slot(Build::Faulty, true)
        .run(&"push 1 | pop".parse().unwrap(), &StockLoom::new())
        .unwrap()
        .assert_passed();
}

/// Why our loom engine is not complete on two threads that use `x` and `y`.
fn gaps(left: fn(&AtomicU8, &AtomicU8), right: fn(&AtomicU8, &AtomicU8)) -> Vec<Limit> {
    let run = Explorer::new().engine(Engine::Loom).check(move || {
        let memory = Arc::new([0, 0].map(AtomicU8::new));
        let (a, b) = (Arc::clone(&memory), Arc::clone(&memory));
        let first = ghostlin::model::thread::spawn(move || left(&a[0], &a[1]));
        ghostlin::model::thread::spawn(move || right(&b[0], &b[1])).join().unwrap();
        first.join().unwrap();
    });
    run.assert_passed();
    run.limits().collect()
}

#[test]
fn loom_is_complete_only_where_it_loses_nothing() {
    type Thread = fn(&AtomicU8, &AtomicU8);
    macro_rules! mirrored {
        (|$x:ident, $y:ident| $body:expr) => {
            gaps((|$x, $y| _ = $body) as Thread, (|$y, $x| _ = $body) as Thread)
        };
    }
    let order = [Limit::LoomWriteOrder];
    assert_eq!(mirrored!(|x, y| (x.store(1, Relaxed), y.store(2, Relaxed))), order);
    assert_eq!(
        mirrored!(|x, y| (x.store(1, Relaxed), y.compare_exchange(9, 9, Relaxed, Relaxed))),
        order
    );
    assert_eq!(
        mirrored!(|x, y| (x.store(1, Relaxed), fence(SeqCst), y.load(Relaxed))),
        [Limit::LoomFences]
    );
    assert_eq!(
        mirrored!(|x, _y| x.compare_exchange_weak(0, 1, Relaxed, Relaxed)),
        [Limit::LoomWeakExchange]
    );

    assert_eq!(mirrored!(|x, y| (x.store(1, SeqCst), y.store(2, SeqCst))), []);
    assert_eq!(mirrored!(|x, y| (x.store(1, Relaxed), y.load(Relaxed))), []);
    assert_eq!(gaps(|x, _| x.store(1, Relaxed), |x, _| x.store(2, Relaxed)), []);
}
