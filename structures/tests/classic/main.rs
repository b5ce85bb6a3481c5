//! The native Treiber stack, Michael–Scott queue and spinlock.

#![cfg(not(loom))]

use std::cell::RefCell;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe, catch_unwind};
use std::sync::Arc;

use crossbeam_utils::CachePadded;
use ghostlin_structures::{MsQueue, SpinLock, SpinLockGuard, TreiberStack, flush};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[test]
fn native_structures_carry_no_ghost_state() {
    assert_eq!(size_of::<TreiberStack<String>>(), size_of::<usize>());
    assert_eq!(size_of::<MsQueue<String>>(), 2 * size_of::<CachePadded<usize>>());
    assert_eq!(size_of::<SpinLock<()>>(), 1);
    assert_eq!(size_of::<SpinLock<u32>>(), 8);
    assert_eq!(size_of::<SpinLockGuard<'_, u32>>(), size_of::<usize>());
}

macro_rules! collection_tests {
    ($module:ident, $collection:ident, $model_pop:ident) => {
        mod $module {
            use super::*;

            proptest! {
                #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

                #[test]
                fn agrees_with_a_deque(calls in prop::collection::vec(0..5_u8, 0..200)) {
                    let (mut ours, mut model) = ($collection::default(), VecDeque::new());
                    for (value, call) in calls.into_iter().enumerate() {
                        match call {
                            0 | 1 => (ours.push(value.to_string()), model.push_back(value.to_string())).1,
                            2 => (ours.push_mut(value.to_string()), model.push_back(value.to_string())).1,
                            3 => prop_assert_eq!(ours.pop(), model.$model_pop()),
                            _ => prop_assert_eq!(ours.pop_mut(), model.$model_pop()),
                        }
                        prop_assert_eq!(ours.is_empty(), model.is_empty());
                    }
                    prop_assert!(ours.into_iter().eq(std::iter::from_fn(|| model.$model_pop())));
                }
            }

            /// The collector must not drop a popped value again.
            #[test]
            fn each_value_is_dropped_once() {
                let (value, collection) = (Arc::new(()), $collection::new());
                (0..1_000).for_each(|_| collection.push(Arc::clone(&value)));
                let popped: Vec<_> = (0..600).map(|_| collection.pop()).collect();
                flush();
                assert_eq!(Arc::strong_count(&value), 1_001);
                drop((collection, popped));
                flush();
                assert_eq!(Arc::strong_count(&value), 1);
            }

            #[test]
            fn a_panicking_destructor_does_not_stop_the_others() {
                let (value, collection) = (Arc::new(()), $collection::new());
                (0..5).for_each(|index| collection.push((Arc::clone(&value), Bomb(index == 2))));
                assert!(catch_unwind(AssertUnwindSafe(|| drop(collection))).is_err());
                assert_eq!(Arc::strong_count(&value), 1);
            }

            #[test]
            fn odd_layouts() {
                #[derive(Debug, PartialEq)]
                #[repr(align(512))]
                struct Aligned(u8);
                let (empty, aligned) = ($collection::new(), $collection::new());
                for round in 0..=255 {
                    empty.push(());
                    aligned.push(Aligned(round));
                    assert_eq!((empty.pop(), aligned.pop()), (Some(()), Some(Aligned(round))));
                }
            }

            /// Whichever of our own thread-locals are already gone.
            #[test]
            fn works_from_thread_local_destructors() {
                static SHARED: $collection<usize> = $collection::new();
                let churn = || {
                    (0..600).for_each(|value| SHARED.push(value));
                    (0..599).for_each(|_| _ = SHARED.pop().unwrap());
                };
                thread_local!(static BEFORE: RefCell<Option<OnDrop>> = const { RefCell::new(None) });
                thread_local!(static AFTER: RefCell<Option<OnDrop>> = const { RefCell::new(None) });
                let body = move || {
                    BEFORE.set(Some(OnDrop(churn)));
                    churn();
                    AFTER.set(Some(OnDrop(churn)));
                };
                std::thread::spawn(body).join().unwrap();
                assert_eq!(std::iter::from_fn(|| SHARED.pop()).count(), 3);
            }

            #[test]
            fn has_the_traits_of_its_peer() {
                fn shareable<T: Send + Sync + UnwindSafe + RefUnwindSafe + std::fmt::Debug>(value: T) -> String {
                    format!("{value:?}")
                }
                let text = shareable($collection::<std::cell::Cell<u8>>::new());
                assert_eq!(text, concat!(stringify!($collection), " { .. }"));
            }
        }
    };
}

struct Bomb(bool);

impl Drop for Bomb {
    fn drop(&mut self) {
        assert!(!self.0, "planted");
    }
}

struct OnDrop(fn());

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0();
    }
}

collection_tests!(stack, TreiberStack, pop_back);
collection_tests!(queue, MsQueue, pop_front);

#[test]
fn the_queue_counts_its_values() {
    let mut queue = MsQueue::new();
    for length in 1..100 {
        queue.push(0);
        queue.push_mut(0);
        if length % 2 == 0 {
            queue.pop()
        } else {
            queue.pop_mut()
        };
        assert_eq!(queue.len(), length);
    }
}

#[test]
fn the_lock_takes_unsized_data_and_prints() {
    let lock: &SpinLock<[u8]> = &SpinLock::from([1, 2]);
    let mut guard = lock.lock();
    guard[0] = 3;
    assert_eq!(format!("{lock:?} {guard:?}"), "SpinLock { data: <locked> } [3, 2]");
    drop(guard);
    assert_eq!(
        format!("{lock:?} {}", SpinLock::<u8>::default().lock()),
        "SpinLock { data: [3, 2] } 0"
    );
}

#[test]
fn a_panic_unlocks() {
    let lock = SpinLock::new(());
    assert!(catch_unwind(AssertUnwindSafe(|| drop((Bomb(true), lock.lock())))).is_err());
    assert!(!lock.is_locked());
}

#[test]
fn the_lock_is_a_raw_mutex() {
    static COUNT: lock_api::Mutex<SpinLock<()>, u32> = lock_api::Mutex::new(0);
    std::thread::scope(|scope| {
        (0..4).for_each(|_| _ = scope.spawn(|| (0..10_000).for_each(|_| *COUNT.lock() += 1)))
    });
    let count = COUNT.try_lock().unwrap();
    assert!(COUNT.is_locked() && COUNT.try_lock().is_none());
    assert_eq!(*count, 40_000);
}
