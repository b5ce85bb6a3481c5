//! `Once`, `OnceLock` and `LazyLock`.

use std::panic::catch_unwind;

use ghostlin_engine::FaultKind;
use ghostlin_engine::primitives::{Explored, LazyLock};

use crate::support::*;

static ONCE: Once = Once::new();
static CELL: OnceLock<u8> = OnceLock::new();

#[test]
fn one_caller_initialises_in_each_execution_before_every_call_returns() {
    let winners = outcomes(|| {
        let call = |data: &Data| {
            let mut has_won = false;
            ONCE.call_once(|| (data.write(), has_won = true).1);
            data.0.with(|_| has_won)
        };
        pair(call, call)
    });
    assert_eq!(winners, [(false, true), (true, false)]);
    let set = outcomes(|| pair(|_| CELL.set(1), |_| *CELL.get_or_init(|| 2)));
    assert_eq!(set, [(Ok(()), 1), (Err(1), 2)]);
}

#[test]
fn a_look_that_finds_the_value_acquires_it() {
    let looks: [fn() -> bool; 2] = [|| CELL.get().is_some(), || *CELL.wait() == 1];
    for look in looks {
        passes(move || {
            _ = pair(|data| (data.write(), CELL.set(1)), |data| look().then(|| data.write()))
        });
    }
}

#[test]
fn a_call_that_finds_the_work_done_releases_nothing() {
    races(|| {
        let turn = Atomic::new(0);
        ONCE.call_once(|| ());
        pair(
            |data| (data.write(), ONCE.call_once(|| ()), turn.store(1, Relaxed)),
            |data| (turn.load(Relaxed) == 1).then(|| (ONCE.call_once(|| ()), data.write())),
        );
    });
}

#[test]
fn two_threads_that_initialise_and_then_look_may_both_miss() {
    let seen = outcomes(|| {
        pair(
            |_| (CELL.set(1), ONCE.is_completed()).1,
            |_| (ONCE.call_once(|| ()), CELL.get().is_some()).1,
        )
    });
    assert_eq!(seen, [(false, false), (false, true), (true, false), (true, true)]);
}

#[test]
fn an_initialiser_that_calls_itself_deadlocks() {
    fails(FaultKind::Deadlock, || ONCE.call_once(|| ONCE.call_once(|| ())));
}

#[test]
fn a_panic_poisons_a_once_and_leaves_a_once_lock_empty() {
    let poison = || assert!(catch_unwind(|| ONCE.call_once(|| panic!("first"))).is_err());
    let reason = fails(FaultKind::Panic, move || (poison(), ONCE.wait()).1);
    assert!(reason.contains("poisoned"), "{reason}");
    passes(move || {
        poison();
        pair(|_| ONCE.wait_force(), |_| ONCE.call_once_force(|state| assert!(state.is_poisoned())));
        let mut cell = OnceLock::new();
        assert!(catch_unwind(|| cell.get_or_init(|| panic!("first"))).is_err());
        assert_eq!((cell.get(), cell.set(1)), (None, Ok(())));
        assert_eq!((cell.take(), cell.get(), cell.set(2)), (Some(1), None, Ok(())));
        assert_eq!(cell.clone().into_inner(), Some(2));
    });
}

#[test]
fn a_lazy_lock_is_made_anew_and_orders_only_its_making() {
    type Lazy<T> = LazyLock<T, fn() -> T, Explored>;
    static LAZY: Lazy<(Atomic, Data)> = LazyLock::new(Default::default);
    let count = |_: &_| LAZY.0.fetch_add(1, Relaxed);
    assert_eq!(outcomes(move || pair(count, count)), [(0, 1), (1, 0)]);
    races(|| pair(|_| LAZY.1.write(), |_| LAZY.1.write()).0);
}
