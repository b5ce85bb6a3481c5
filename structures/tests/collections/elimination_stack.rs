use std::thread;

use ghostlin_structures::{EliminationStack, TreiberStack};
use proptest::prelude::*;

use crate::support::{Aligned, Census, Temper, panics};

proptest! {
    #[test]
    fn the_stack_follows_a_vector(steps in prop::collection::vec(any::<(Option<u8>, bool)>(), 0..64)) {
        let (mut stack, mut model) = (EliminationStack::new(), Vec::new());
        for step in steps {
            match step {
                (Some(value), false) => stack.push(value),
                (Some(value), true) => stack.push_mut(value),
                (None, false) => prop_assert_eq!(stack.pop(), model.pop()),
                (None, true) => prop_assert_eq!(stack.pop_mut(), model.pop()),
            }
            model.extend(step.0);
            prop_assert_eq!(stack.is_empty(), model.is_empty());
        }
        prop_assert!(stack.into_iter().eq(model.into_iter().rev()));
    }
}

#[test]
fn contending_threads_lose_and_double_nothing() {
    const EACH: usize = 50_000;
    let stack = &EliminationStack::new();
    let work = |thread| {
        let pair = move |index| {
            stack.push(Box::new(thread * EACH + index));
            *stack.pop().expect("our push is not yet matched")
        };
        move || (0..EACH).map(pair).collect::<Vec<_>>()
    };
    let mut popped: Vec<_> = thread::scope(|scope| {
        let threads = [0, 1, 2, 3].map(|thread| scope.spawn(work(thread)));
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    popped.sort_unstable();
    assert!(popped.into_iter().eq(0..4 * EACH));
}

#[test]
fn a_panicking_destructor_does_not_stop_the_others() {
    let (census, stack) = (Census::default(), EliminationStack::new());
    for temper in [Temper::Calm, Temper::PanicsOnDrop, Temper::Calm, Temper::Calm] {
        stack.push(census.probe_that(temper));
    }
    drop(stack.pop());
    assert_eq!(census.alive(), 3);
    assert!(panics(|| drop(stack)));
    assert_eq!(census.alive(), 0);
}

#[test]
fn zero_sized_and_over_aligned_values_pass_through() {
    let (units, aligned) = (EliminationStack::new(), EliminationStack::new());
    units.push(());
    aligned.push(Aligned(1));
    assert_eq!([units.pop(), units.pop()], [Some(()), None]);
    assert_eq!(aligned.pop(), Some(Aligned(1)));
}

#[test]
fn it_carries_no_ghost_state() {
    let line = align_of::<EliminationStack<u8>>();
    assert!(size_of::<TreiberStack<u8>>() <= line);
    assert_eq!(size_of::<EliminationStack<u8>>(), 5 * line);
}
