//! What counts as a loop's state, besides its own thread's variables.

use std::hint::black_box;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use ghostlin_engine::FaultKind::Panic;
use ghostlin_engine::Limit;
use ghostlin_engine::primitives::{self, Explored};

use crate::support::*;

/// Waits, and calls `step` in every round.
fn wait_and(mut step: impl FnMut()) {
    pair(Shared::publish, |shared| {
        shared.wait_while(|| (step(), true).1);
    });
}

#[inline(never)]
fn count_to_four(count: &mut u32) {
    *count = (*count + 1).min(4);
}

#[test]
fn a_pointer_that_no_other_thread_can_reach() {
    assert_finds(Panic, &exhaustive(), || {
        let cursor = Box::new(primitives::AtomicPtr::<u8, Explored>::default());
        let advance = |at: *mut u8| if at.addr() < 4 { at.wrapping_add(1) } else { at };
        wait_and(|| cursor.store(advance(cursor.load(Relaxed)), Relaxed));
        assert!(cursor.load(Relaxed).addr() < 3);
    });
}

#[test]
fn what_a_guard_or_a_borrow_that_is_held_across_rounds_reaches() {
    assert_finds(Panic, &exhaustive(), || {
        let lock = Box::new(Mutex::new(0));
        let count = &mut *lock.lock().unwrap();
        wait_and(|| count_to_four(count));
        assert!(*count < 3);
    });
    assert_finds(Panic, &exhaustive(), || {
        let cell = Box::new(primitives::UnsafeCell::<u32, Explored>::new(0));
        cell.with_mut(|count| {
            // SAFETY: nothing else reaches the cell.
            let count = unsafe { &mut *count };
            wait_and(|| count_to_four(count));
            assert!(*count < 3);
        });
    });
}

#[test]
fn a_count_that_wraps_in_the_parents_stack() {
    #[inline(never)]
    fn turn(count: &mut u32) {
        *count = (*count + 1) % 4;
    }
    assert_finds(Panic, &exhaustive(), || {
        let mut count = 0;
        pair(|shared| _ = shared.wait_while(|| (turn(&mut count), true).1), Shared::publish);
        assert_ne!(count, 3);
    });
}

#[test]
fn a_local_that_an_update_makes() {
    static CALLS: primitives::LocalKey<std::cell::Cell<u32>> =
        primitives::LocalKey::new(Default::default);
    assert_finds(Panic, &exhaustive(), || {
        pair(
            |shared| _ = shared.other.fetch_add(1, Relaxed),
            |shared| {
                let count = |old| CALLS.with(|calls| (calls.set(calls.get() + 1), Some(old + 1)).1);
                shared.other.fetch_update(Relaxed, Relaxed, count).unwrap();
                assert_eq!(CALLS.with(std::cell::Cell::get), 1);
            },
        );
    });
}

#[test]
fn an_update_inside_a_loop_leaves_its_state_alone() {
    let takes_permit = |shared: &Shared| {
        while shared.flag.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)).is_err() {
            hint();
        }
    };
    assert_eq!(limits(&exhaustive(), move || pair(Shared::publish, takes_permit)), []);
}

#[test]
fn a_loop_that_waits_for_an_atomic_of_std_is_bounded() {
    let program = || {
        let is_done = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false));
        let finishes = |_: &Shared| {
            (0..8).for_each(|_| hint());
            is_done.store(true, SeqCst);
        };
        pair(finishes, |shared| _ = shared.wait_while(|| !is_done.load(SeqCst)));
    };
    assert!(limits(&exhaustive(), program).contains(&Limit::UnseenState));
}

#[test]
fn a_loop_that_makes_an_atomic_for_each_round_is_bounded() {
    let program = || {
        let mut last = primitives::Arc::<u8, Explored>::new(0);
        wait_and(|| last = primitives::Arc::new(1));
    };
    all_policies().for_each(|options| assert_passes(&options, program));
}

#[test]
fn a_wait_that_recurses_does_not_overflow_in_a_probe() {
    fn wait(shared: &Shared) {
        let frame = [0_u8; 4_096];
        if !shared.is_raised() {
            hint();
            wait(shared);
        }
        black_box(&frame);
    }
    assert_eq!(limits(&exhaustive(), || pair(Shared::publish, wait)), [Limit::SpinLimit(1_024)]);
}
