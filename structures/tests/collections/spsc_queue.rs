use std::cell::RefCell;
use std::fmt::Debug;
use std::sync::Mutex;

use ghostlin_structures::SpscQueue;

use crate::support::{Aligned, Noted, check_transfer, describe, panics, polling};

#[test]
fn a_single_slot_passes_values_in_order() {
    let mut queue = SpscQueue::new();
    let (producer, consumer) = queue.split();
    let (producer, consumer) = (Mutex::new(producer), Mutex::new(consumer));
    let push = |value| {
        let mut producer = producer.lock().unwrap();
        producer.push(value).unwrap_or_else(|value| producer.push_blocking(value));
    };
    let pop = || match fastrand::bool() {
        true => consumer.lock().unwrap().pop_blocking(),
        false => polling(|| consumer.lock().unwrap().pop()),
    };
    check_transfer(1, 2_000, push, pop);
}

#[test]
#[cfg(target_os = "linux")]
fn blocked_threads_sleep() {
    let mut queue = SpscQueue::new();
    let (mut producer, mut consumer) = queue.split();
    crate::support::check_sleeps(
        || assert_eq!(consumer.pop_blocking(), 1),
        || producer.push_blocking(1),
    );
}

#[test]
fn a_single_slot_drops_what_is_left_in_it() {
    let drops = &RefCell::default();
    let mut queue = SpscQueue::new();
    let (mut producer, mut consumer) = queue.split();
    producer.push_blocking(Noted { number: 0, panics: false, drops });
    drop(consumer.pop());
    producer.push_blocking(Noted { number: 2, panics: true, drops });
    assert!(producer.push(Noted { number: 1, panics: false, drops }).is_err());
    assert!(panics(|| drop(queue)));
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
    type Awkward = std::cell::Cell<Box<dyn Send>>;
    assert_eq!(describe(SpscQueue::<Awkward>::default()), "SpscQueue { .. }");
    assert_eq!(describe(SpscQueue::<Awkward>::new().split().0), "SpscProducer { .. }");
}

#[test]
fn it_carries_no_ghost_state() {
    assert_eq!(size_of::<SpscQueue<usize>>(), 2 * size_of::<usize>());
}
