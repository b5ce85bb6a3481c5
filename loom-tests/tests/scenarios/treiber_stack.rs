//! Treiber's stack. "The paper" is Park et al. (PLDI 2024).

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use ghostlin::model::cell::UnsafeCell;
use ghostlin::model::thread;
use ghostlin::{Engine, Explorer, Instrumented, TreiberStack};
use loom_tests::{ENGINES, assert_outcomes, assert_outcomes_on, subject};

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
