use std::collections::VecDeque;

use crossbeam_utils::CachePadded;
use ghostlin_structures::SegQueue;

use crate::support::{check_transfer, describe, element_tests, polling};

/// The positions wrap after the first segment, and this runs through many.
#[test]
fn follows_a_deque() {
    for phase in [1_usize, 61, 62, 63, 2_000] {
        let mut random = fastrand::Rng::with_seed(phase as u64);
        let (mut queue, mut expected) = (SegQueue::new(), VecDeque::new());
        for step in 0..40_000 {
            assert_eq!((queue.len(), queue.is_empty()), (expected.len(), expected.is_empty()));
            let pushing = (random.u8(..8) > 0) == (step / phase).is_multiple_of(2);
            match (pushing, random.bool()) {
                (true, true) => queue.push(step),
                (true, false) => queue.push_mut(step),
                (false, true) => assert_eq!(queue.pop(), expected.pop_front()),
                (false, false) => assert_eq!(queue.pop_mut(), expected.pop_front()),
            }
            expected.extend(pushing.then_some(step));
        }
        assert!(queue.into_iter().eq(expected));
    }
}

#[test]
fn threads_lose_nothing() {
    for pairs in [1, 4] {
        let queue = SegQueue::new();
        check_transfer(pairs, 30_000, |value| queue.push(value), || polling(|| queue.pop()));
        assert_eq!(queue.len(), 0);
    }
}

#[test]
fn a_segment_may_be_larger_than_the_stack() {
    let work = || {
        let queue = SegQueue::new();
        queue.push([7_u8; 1 << 15]);
        assert!(queue.pop().is_some_and(|value| value == [7; 1 << 15]));
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(work).unwrap().join().unwrap();
}

element_tests!(SegQueue::new(), push);

#[test]
fn values_need_only_be_sendable() {
    type Awkward = std::cell::Cell<Box<dyn Send>>;
    assert_eq!(describe(SegQueue::<Awkward>::default()), "SegQueue { .. }");
}

#[test]
fn it_carries_no_ghost_state() {
    assert_eq!(size_of::<SegQueue<usize>>(), 2 * align_of::<CachePadded<u8>>());
}
