//! The tests that Treiber's stack and the Michael–Scott queue both pass.

macro_rules! linked_collection_tests {
    ($collection:ident, $model_pop:ident) => {
        mod shared {
            use std::cell::RefCell;
            use std::collections::VecDeque;
            use std::panic::{RefUnwindSafe, UnwindSafe};
            use std::sync::Arc;

            use ghostlin_structures::{$collection, flush};
            use proptest::prelude::*;
            use proptest::test_runner::RngSeed;

            use crate::support::{Aligned, Census, OnDrop, Temper, panics};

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
                let (census, collection) = (Census::default(), $collection::new());
                let temper = |index| if index == 2 { Temper::PanicsOnDrop } else { Temper::Calm };
                (0..5).for_each(|index| collection.push(census.probe_that(temper(index))));
                assert!(panics(|| drop(collection)));
                assert_eq!(census.alive(), 0);
            }

            #[test]
            fn odd_layouts() {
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

pub(crate) use linked_collection_tests;
