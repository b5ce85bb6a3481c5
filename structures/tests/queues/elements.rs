//! What every queue owes its elements, whatever their type.

use std::cell::{Cell, RefCell};
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe, catch_unwind};

use ghostlin_structures::{MpmcQueue, SegQueue, SpscQueue, TurnSequencer};

const COUNT: usize = 150;

/// Notes its drop, and may then panic.
#[derive(Debug)]
struct Noted<'a> {
    number: usize,
    panics: bool,
    drops: &'a RefCell<Vec<usize>>,
}

impl Drop for Noted<'_> {
    fn drop(&mut self) {
        self.drops.borrow_mut().push(self.number);
        assert!(!self.panics, "a destructor panics");
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(512))]
struct Aligned(u8);

macro_rules! element_tests {
    ($module:ident, $new:expr, $push:ident) => {
        mod $module {
            use super::*;

            #[test]
            fn each_value_is_dropped_once_and_in_order() {
                for (popped, iterated) in [(0, 0), (62, 0), (70, 10), (COUNT, 0)] {
                    let drops = &RefCell::default();
                    let queue = $new;
                    (0..COUNT).for_each(|number| queue.$push(Noted { number, panics: false, drops }));
                    (0..popped).for_each(|_| drop(queue.pop()));
                    assert_eq!(drops.borrow().len(), popped);
                    assert_eq!(queue.into_iter().take(iterated).count(), iterated);
                    assert!(drops.take().into_iter().eq(0..COUNT));
                }
            }

            #[test]
            fn a_panicking_destructor_stops_no_other() {
                let drops = &RefCell::default();
                let queue = $new;
                for number in 0..COUNT {
                    queue.$push(Noted { number, panics: number % 100 == 0, drops });
                }
                assert!(catch_unwind(AssertUnwindSafe(|| drop(queue.pop()))).is_err());
                assert_eq!(queue.len(), COUNT - 1);
                assert!(catch_unwind(AssertUnwindSafe(|| drop(queue))).is_err());
                assert!(drops.take().into_iter().eq(0..COUNT));
            }

            #[test]
            fn zero_sized_values_are_counted_and_dropped() {
                thread_local!(static DROPS: Cell<usize> = const { Cell::new(0) });
                struct Nothing;
                impl Drop for Nothing {
                    fn drop(&mut self) {
                        DROPS.set(DROPS.get() + 1);
                    }
                }
                let queue = $new;
                (0..COUNT).for_each(|_| queue.$push(Nothing));
                assert!(queue.pop().is_some());
                assert_eq!((queue.len(), DROPS.get()), (COUNT - 1, 1));
                drop(queue);
                assert_eq!(DROPS.get(), COUNT);
            }

            #[test]
            fn over_aligned_values_survive() {
                let queue = $new;
                let values = (0..COUNT as u8).map(Aligned);
                values.clone().for_each(|value| queue.$push(value));
                assert!(std::iter::from_fn(|| queue.pop()).eq(values));
            }
        }
    };
}

element_tests!(segmented, SegQueue::new(), push);
element_tests!(bounded, MpmcQueue::with_stride(COUNT, 7), push_blocking);

#[test]
fn a_single_slot_drops_what_is_left_in_it() {
    let drops = &RefCell::default();
    let mut queue = SpscQueue::new();
    let (mut producer, mut consumer) = queue.split();
    producer.push_blocking(Noted { number: 0, panics: false, drops });
    drop(consumer.pop());
    producer.push_blocking(Noted { number: 2, panics: true, drops });
    assert!(producer.push(Noted { number: 1, panics: false, drops }).is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| drop(queue))).is_err());
    assert_eq!(drops.take(), [0, 1, 2]);
}

#[test]
fn a_single_slot_holds_odd_shapes() {
    fn round_trip<T: Copy + Debug + PartialEq>(value: T) {
        let mut queue = SpscQueue::new();
        let (mut producer, mut consumer) = queue.split();
        assert_eq!([producer.push(value), producer.push(value)], [Ok(()), Err(value)]);
        assert_eq!([consumer.pop(), consumer.pop()], [Some(value), None]);
    }
    round_trip(());
    round_trip(Aligned(7));
}

#[test]
fn values_need_only_be_sendable() {
    fn describe(shared: impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug) -> String {
        format!("{shared:?}")
    }
    type Awkward = Cell<Box<dyn Send>>;
    assert_eq!(describe(SegQueue::<Awkward>::default()), "SegQueue { .. }");
    assert_eq!(describe(MpmcQueue::<Awkward>::new(1)), "MpmcQueue { .. }");
    assert_eq!(describe(SpscQueue::<Awkward>::default()), "SpscQueue { .. }");
    assert_eq!(describe(SpscQueue::<Awkward>::new().split().0), "SpscProducer { .. }");
    assert_eq!(describe(TurnSequencer::default()), "TurnSequencer { .. }");
}

#[test]
fn native_types_carry_no_ghost_state() {
    let line = align_of::<crossbeam_utils::CachePadded<u8>>();
    assert_eq!(size_of::<TurnSequencer>(), size_of::<usize>());
    assert_eq!(size_of::<SpscQueue<usize>>(), 2 * size_of::<usize>());
    assert_eq!(size_of::<SegQueue<usize>>(), 2 * line);
    assert_eq!(size_of::<MpmcQueue<usize>>(), 3 * line);
}
