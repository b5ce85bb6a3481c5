//! The spinlock. "The paper" is Park et al. (PLDI 2024).

use ghostlin::{Explorer, Instrumented, SpinLock};
use loom_tests::{ENGINES, assert_outcomes, subject};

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

/// The paper's section 6.1.
#[test]
fn try_lock_on_a_new_lock_succeeds() {
    for engine in ENGINES {
        let client = || assert!(SpinLock::<_, Instrumented>::with_backend(()).try_lock().is_some());
        assert!(Explorer::new().engine(engine).check(client).is_complete());
    }
    assert_outcomes(&subject("spinlock"), "try_lock; unlock", &["true -"]);
}
