//! A crate whose dependency uses loom too. The `[patch]` gives both the same engine.

#[test]
#[should_panic(expected = "GHOSTLIN_REPLAY")]
fn the_engine_sees_inside_the_dependency() {
    loom::model(|| {
        let queue = loom::sync::Arc::new(concurrent_queue::ConcurrentQueue::bounded(2));
        let other = queue.clone();
        loom::thread::spawn(move || other.push(1).unwrap());
        // This fails only if the queue's own atomics are explored.
        assert!(queue.pop().is_err());
    });
}

#[test]
fn a_correct_model_passes() {
    loom::lazy_static!(static ref QUEUE: concurrent_queue::ConcurrentQueue<u8> = concurrent_queue::ConcurrentQueue::bounded(2););
    loom::model(|| {
        loom::thread::spawn(|| QUEUE.push(1).unwrap()).join().unwrap();
        assert_eq!(QUEUE.pop(), Ok(1));
    });
}
