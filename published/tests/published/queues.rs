use std::collections::VecDeque;

use crossbeam_deque::{Injector, Steal, Worker};
use ghostlin::harness::{Arg, Handles, Harness, Sequential, Specification};

const CAPACITY: usize = 2;

/// A ring whose `push` may fail without reason.
fn weak_ring() -> Sequential<VecDeque<u8>> {
    let push =
        |ring: &mut VecDeque<_>, value| ring.len() < CAPACITY && (ring.push_back(value), true).1;
    Sequential::new(VecDeque::new())
        .call("push", push)
        .or(|_, _: u8| false)
        .call("pop", |ring, ()| ring.pop_front())
}

fn bounded() -> Specification {
    Specification::named("bounded-queue").parameter("capacity", CAPACITY as i64)
}

#[test]
fn crossbeam_queue_array() {
    Harness::of(|| crossbeam_queue::ArrayQueue::new(CAPACITY), bounded())
        .call("push", [Arg::Fresh], |queue, value: Box<u8>| queue.push(value).is_ok())
        .call("pop", [], |queue, ()| queue.pop())
        .test();
}

#[test]
fn crossbeam_queue_seg() {
    Harness::of(crossbeam_queue::SegQueue::<Box<u8>>::new, "queue")
        .call("push", [Arg::Fresh], |queue, value| queue.push(value))
        .call("pop", [], |queue, ()| queue.pop())
        .test();
}

#[test]
fn concurrent_queue() {
    Harness::of(|| concurrent_queue::ConcurrentQueue::bounded(CAPACITY), bounded())
        .call("push", [Arg::Fresh], |queue, value: Box<u8>| queue.push(value).is_ok())
        .call("pop", [], |queue, ()| queue.pop().ok())
        .test();
}

/// A call fails when another thread is at work on the slot that it needs. This test finds a fault.
#[test]
fn thingbuf() {
    let model = weak_ring().or(|_, ()| None::<u8>);
    Harness::of(|| thingbuf::ThingBuf::new(CAPACITY), model)
        .call("push", [Arg::Fresh], |queue, value: Box<u8>| queue.push(value).is_ok())
        .call("pop", [], |queue, ()| queue.pop())
        .test();
}

/// With only acquire and release, one end may find the ring full while the other finds it empty.
#[test]
fn rtrb() {
    Harness::of(|| Handles::from(rtrb::RingBuffer::new(CAPACITY)), weak_ring())
        .first("producer")
        .call_with("push", [Arg::Fresh], |_, end, value: Box<u8>| end.push(value).is_ok())
        .second("consumer")
        .call_with("pop", [], |_, end, ()| end.pop().ok())
        .test();
}

/// Tries until the answer is an element or "empty".
fn settle<T>(steal: impl Fn() -> Steal<T>) -> Option<T> {
    std::iter::repeat_with(steal).find(|it| !it.is_retry())?.success()
}

#[test]
fn crossbeam_deque_injector() {
    Harness::of(Injector::<Box<u8>>::new, "queue")
        .call("push", [Arg::Fresh], |queue, value| queue.push(value))
        .call("pop", [], |queue, ()| settle(|| queue.steal()))
        .test();
}

#[test]
fn crossbeam_deque_worker() {
    let model = Sequential::new(VecDeque::new())
        .call("push", |deque, value: u8| deque.push_back(value))
        .call("pop", |deque, ()| deque.pop_back())
        .call("steal", |deque, ()| deque.pop_front());
    let ends = || {
        let worker = Worker::<Box<u8>>::new_lifo();
        Handles::from((worker.stealer(), worker))
    };
    Harness::of(ends, model)
        .second("owner")
        .call_with("push", [Arg::Fresh], |_, worker, value| worker.push(value))
        .call_with("pop", [], |_, worker, ()| worker.pop())
        .clones_of_first("thief")
        .call_with("steal", [], |_, stealer, ()| settle(|| stealer.steal()))
        .test();
}
