//! Exact outcome sets, progress, and the clients of "the paper": Park et al. (PLDI 2024).

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use ghostlin::checker::Rule;
use ghostlin::model::cell::UnsafeCell;
use ghostlin::model::thread;
use ghostlin::{Engine, Explorer, FaultKind, Instrumented, SpinLock, TreiberStack};
use loom_tests::{ENGINES, assert_outcomes, assert_outcomes_on, blocks, findings, subject};

#[test]
fn stack_outcomes() {
    let stack = subject("treiber-stack");
    assert_outcomes(
        &stack,
        "pop; pop | push 1; push 2",
        &["- - - -", "- 1 - -", "- 2 - -", "1 - - -", "1 2 - -", "2 1 - -"],
    );
    assert_outcomes(&stack, "push 1; pop | push 2; pop", &["- 1 - 2", "- 2 - 1"]);
    assert_outcomes(&stack, "push 1; signal 1 | wait 1; pop", &["- 1"]);
    assert_outcomes(&stack, "push 7; push 7 { pop | pop } pop", &["7 7 - - -"]);
    let three = ["- - - 1", "- 1 - -", "- 1 - 2", "- 2 - -", "- 2 - 1"];
    let _ = assert_outcomes_on(Engine::Views, &stack, "push 1; pop | push 2 | pop", &three);
}

#[test]
fn queue_outcomes() {
    let queue = subject("ms-queue");
    assert_outcomes(
        &queue,
        "pop; pop | push 1; push 2",
        &["- - - -", "- 1 - -", "1 - - -", "1 2 - -"],
    );
    assert_outcomes(&queue, "{ push 1 | push 2 } pop; pop", &["- - 1 2", "- - 2 1"]);
    assert_outcomes(&queue, "push 1; signal 1 | wait 1; is_empty; pop", &["- false 1"]);
}

#[test]
fn lock_outcomes() {
    let lock = subject("spinlock");
    assert_outcomes(
        &lock,
        "try_lock; unlock | try_lock; unlock",
        &["true - true -", "true - false", "false true -"],
    );
    assert_outcomes(&lock, "lock; unlock; signal 1 | wait 1; try_lock", &["- - true -"]);
}

/// The paper's figure 12: the pop of 1 commits after the push of 2, but must come before it,
/// because the empty pop that follows has missed that push.
#[test]
fn the_queue_needs_the_middle_insertion() {
    for engine in ENGINES {
        let orders = findings(engine, "ms-queue", "push 1; push 2 | pop; pop", |objects| {
            let (history, omo) = (objects[0].history(), objects[0].report().omo()?);
            let inserted =
                omo.order().iter().find(|&&op| omo.rule_of(op) == Some(Rule::Inserted))?;
            let show = |&op| format!("{} {}", history.name_of(op), history.result_of(op).unwrap());
            let results: Vec<_> = omo.order().iter().map(show).collect();
            Some((history.name_of(*inserted).to_owned(), results.join(", ")))
        });
        let expected = ("pop".to_owned(), "push null, pop 1, pop null, push null".to_owned());
        assert_eq!(orders, BTreeSet::from([expected]), "{engine}");
    }
}

struct Shared {
    data: UnsafeCell<i32>,
    stack: TreiberStack<i32, Instrumented>,
    /// Not modelled: it tells, without synchronising, that the push has been carried out.
    pushed: std::sync::atomic::AtomicBool,
}

// SAFETY: the stack orders the accesses to `data`, which is what the test checks.
unsafe impl Sync for Shared {}

/// The paper's figure 1.
#[test]
fn a_pop_may_miss_an_earlier_push_and_the_popper_reads_42() {
    use std::sync::atomic::Ordering::Relaxed;
    for engine in ENGINES {
        let seen = Arc::new(Mutex::new(BTreeSet::new()));
        let found = Arc::clone(&seen);
        let client = move || {
            let shared = Arc::new(Shared {
                data: UnsafeCell::new(0),
                stack: TreiberStack::with_backend(),
                pushed: false.into(),
            });
            let left = Arc::clone(&shared);
            let pusher = thread::spawn(move || {
                // SAFETY: nobody reads before the push.
                left.data.with_mut(|data| unsafe { *data = 42 });
                left.stack.push(1);
                left.pushed.store(true, Relaxed);
            });
            let right = Arc::clone(&shared);
            let popper = thread::spawn(move || {
                let missed = right.pushed.load(Relaxed) & right.stack.pop().is_none();
                // SAFETY: the pop has synchronised with the push.
                let data = right.stack.pop().map(|_| right.data.with(|data| unsafe { *data }));
                (missed, data)
            });
            pusher.join().unwrap();
            let outcome = popper.join().unwrap();
            found.lock().unwrap().insert(outcome);
        };
        Explorer::new().engine(engine).check(client).assert_passed();
        let seen = seen.lock().unwrap();
        assert!(seen.contains(&(true, Some(42))), "{engine}: {seen:?}");
        assert!(seen.iter().all(|(_, data)| data.is_none_or(|data| data == 42)));

        let run = loom_tests::explore(&subject("treiber-stack"), engine, "push 1 | pop; pop");
        run.assert_passed();
        assert!(run.placements().in_hindsight > 0, "{engine}: no stale empty pop was placed");
    }
}

/// The paper's section 6.1.
#[test]
fn try_lock_on_a_new_lock_succeeds() {
    for engine in ENGINES {
        let client = || assert!(SpinLock::<_, Instrumented>::with_backend(()).try_lock().is_some());
        assert!(Explorer::new().engine(engine).check(client).is_complete());
    }
    assert_outcomes(&subject("spinlock"), "try_lock; unlock", &["true -"]);
}

#[test]
fn the_stack_and_the_queue_are_lock_free_and_the_lock_blocks() {
    for name in ["treiber-stack", "ms-queue"] {
        assert!(!blocks(name, "push 1; pop | push 2; pop"), "{name}");
    }
    let scenario = "lock; unlock | lock; unlock".parse().unwrap();
    let run = subject("spinlock").check_progress(&scenario, &Explorer::new()).unwrap();
    let failure = run.failure().unwrap();
    assert_eq!(failure.kind(), FaultKind::Blocked);
    let replayed = subject("spinlock")
        .replay(failure.scenario().unwrap(), &failure.replay().unwrap().to_string());
    assert_eq!(replayed.to_string(), failure.to_string());
}
