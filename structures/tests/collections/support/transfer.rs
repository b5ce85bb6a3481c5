//! Passing values between real threads.

use std::thread;

/// Runs producers against as many consumers, and checks that each value arrives once and that each
/// consumer sees each producer's values in order.
pub fn check_transfer(
    pairs: usize,
    each: usize,
    push: impl Fn(Box<(usize, usize)>) + Sync,
    pop: impl Fn() -> Box<(usize, usize)> + Sync,
) {
    let mut received: Vec<(usize, usize)> = thread::scope(|scope| {
        let (push, pop) = (&push, &pop);
        for producer in 0..pairs {
            scope.spawn(move || (0..each).for_each(|serial| push(Box::new((producer, serial)))));
        }
        let consume = move || {
            let values: Vec<_> = (0..each).map(|_| *pop()).collect();
            for producer in 0..pairs {
                assert!(values.iter().filter(|value| value.0 == producer).is_sorted());
            }
            values
        };
        let consumers: Vec<_> = (0..pairs).map(|_| scope.spawn(consume)).collect();
        consumers.into_iter().flat_map(|consumer| consumer.join().unwrap()).collect()
    });
    received.sort_unstable();
    let sent = (0..pairs).flat_map(|producer| (0..each).map(move |serial| (producer, serial)));
    assert!(received.into_iter().eq(sent));
}

/// Retries a pop that does not block.
pub fn polling<T>(pop: impl Fn() -> Option<T>) -> T {
    loop {
        match pop() {
            Some(value) => return value,
            None => thread::yield_now(),
        }
    }
}
