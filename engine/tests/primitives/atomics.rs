//! What the atomics have beyond the oracle's instructions, and those that are made in constants.

use ghostlin_engine::FaultKind;
use ghostlin_engine::primitives::{AtomicBool, AtomicI8, AtomicPtr, Explored, PerExecution};

use crate::support::*;

#[test]
fn a_write_through_get_mut_is_seen_by_every_kind_of_access() {
    passes(|| {
        let mut small = AtomicI8::<Explored>::new(1);
        *small.get_mut() -= 2;
        *small.get_mut() -= 1;
        let mut moved = Box::new(small);
        assert_eq!(pair(|_| moved.compare_exchange(-2, 5, Relaxed, Relaxed), |_| ()).0, Ok(-2));
        assert_eq!(std::mem::replace(moved.get_mut(), 6), 5);
        // SAFETY: no other thread is left.
        assert_eq!(unsafe { moved.unsync_load() }, 6);
        *moved.get_mut() = 7;
        assert_eq!(moved.into_inner(), 7);
    });
}

#[test]
fn get_mut_races_with_an_access_that_is_not_before_it() {
    races(|| {
        let word = Box::into_raw(Box::new(Atomic::new(0)));
        // SAFETY: the atomic is never freed, and the engine stops at the race.
        thread::spawn(move || unsafe { &*word }.load(Relaxed));
        // SAFETY: as above.
        unsafe { &mut *word }.get_mut();
    });
}

#[test]
fn updates_of_pointers_and_flags_have_the_ordering_that_they_are_given() {
    let program = |order| {
        move || {
            let base = std::ptr::without_provenance_mut::<u32>(64);
            let (pointer, flag) =
                (AtomicPtr::<_, Explored>::new(base), AtomicBool::<Explored>::new(true));
            pair(
                |data| (data.write(), pointer.fetch_or(1, order).addr()),
                |data| (pointer.fetch_ptr_add(2, Acquire).addr() == 65).then(|| data.write()),
            );
            let steps = [
                pointer.fetch_xor(3, Relaxed),
                pointer.fetch_and(!2, Relaxed),
                pointer.fetch_byte_add(5, Relaxed),
                pointer.fetch_byte_sub(1, Relaxed),
                pointer.fetch_ptr_sub(1, Relaxed),
                pointer.into_inner(),
            ];
            assert_eq!(steps.map(<*mut u32>::addr), [73, 74, 72, 77, 76, 72]);
            assert!(flag.fetch_not(Relaxed) && !flag.into_inner());
        }
    };
    passes(program(Release));
    races(program(Relaxed));
}

static FLAG: PerExecution<Atomic> = PerExecution::new(|| Atomic::new(0));
static TOTAL: PerExecution<Mutex<u8>> = PerExecution::new(|| Mutex::new(10));

#[test]
fn a_static_atomic_or_lock_starts_afresh_in_each_execution() {
    let seen = outcomes(|| {
        let count = |_: &_| (FLAG.fetch_add(1, Relaxed), *TOTAL.lock().unwrap() += 1).0;
        (pair(count, count), *TOTAL.lock().unwrap())
    });
    assert_eq!(seen, [((0, 1), 12), ((1, 0), 12)]);
}

#[test]
fn the_first_use_of_a_static_orders_nothing() {
    let program = |order| {
        move || {
            pair(
                |data| (data.write(), FLAG.store(1, order)),
                |data| (FLAG.load(Acquire) == 1).then(|| data.write()),
            );
        }
    };
    passes(program(Release));
    races(program(Relaxed));
}

#[test]
fn a_loop_that_waits_on_a_static_is_explored_completely() {
    let findings = search(&exhaustive(), || {
        let wait = |_: &_| {
            while FLAG.load(Acquire) == 0 {
                spin();
            }
        };
        pair(|_| FLAG.store(1, Release), wait);
    });
    assert!(findings.failure.is_none(), "{findings:?}");
    // Elsewhere the engine cannot read a thread's state, and must say that it cut the loop.
    let compares_states = cfg!(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")));
    assert_eq!(findings.limits.is_empty(), compares_states, "{findings:?}");
}

#[test]
fn a_value_from_a_const_fn_moves_and_is_dropped_with_its_owner() {
    passes(|| {
        let own = const { PerExecution::new(|| (Atomic::new(1), Arc::new(()))) };
        own.0.store(2, Relaxed);
        assert_eq!(Box::new(own).0.load(Relaxed), 2);
    });
}

#[test]
fn an_initialiser_that_takes_a_step_is_refused() {
    let reason = fails(FaultKind::Panic, || _ = *PerExecution::new(|| FLAG.load(Relaxed)));
    assert!(reason.contains("not use them"), "{reason}");
}

#[test]
fn a_zeroed_atomic_is_named_as_one() {
    // SAFETY: it is one integer.
    let zeroed = || unsafe { std::mem::zeroed::<Atomic>() };
    let reason = fails(FaultKind::Panic, move || _ = zeroed().load(Relaxed));
    assert!(reason.contains("zeroed") && !reason.contains("outside"), "{reason}");
}
