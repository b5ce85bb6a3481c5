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

/// Checks that a thread which runs `block` goes to sleep and stays there until `release`.
#[cfg(target_os = "linux")]
pub fn check_sleeps(block: impl FnOnce() + Send, release: impl FnOnce()) {
    use std::time::Duration;

    let (sender, receiver) = std::sync::mpsc::channel();
    let slept = thread::scope(|scope| {
        scope.spawn(move || {
            sender.send(std::fs::canonicalize("/proc/thread-self").unwrap()).unwrap();
            block();
        });
        let status = receiver.recv().unwrap().join("status");
        let activity = || {
            thread::sleep(Duration::from_millis(50));
            let status = std::fs::read_to_string(&status).unwrap();
            let lines = status.lines();
            lines
                .filter(|line| line.starts_with("State") || line.contains("ctxt"))
                .collect::<String>()
        };
        let slept = (0..100).any(|_| {
            let before = activity();
            before.contains("sleeping") && before == activity()
        });
        release();
        slept
    });
    assert!(slept, "the blocked thread kept running");
}
