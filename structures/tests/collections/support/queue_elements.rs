//! What every queue owes its elements, whatever their type.

use std::cell::RefCell;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

pub const COUNT: usize = 150;

/// Notes its drop, and may then panic.
#[derive(Debug)]
pub struct Noted<'a> {
    pub number: usize,
    pub panics: bool,
    pub drops: &'a RefCell<Vec<usize>>,
}

impl Drop for Noted<'_> {
    fn drop(&mut self) {
        self.drops.borrow_mut().push(self.number);
        assert!(!self.panics, "a destructor panics");
    }
}

macro_rules! element_tests {
    ($new:expr, $push:ident) => {
        mod elements {
            use std::cell::{Cell, RefCell};

            use super::*;
            use crate::support::{Aligned, COUNT, Noted, panics};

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
                assert!(panics(|| drop(queue.pop())));
                assert_eq!(queue.len(), COUNT - 1);
                assert!(panics(|| drop(queue)));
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

pub(crate) use element_tests;

/// The `Debug` text of something that has every auto trait.
pub fn describe(shared: impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug) -> String {
    format!("{shared:?}")
}
