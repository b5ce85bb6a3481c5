//! Four threads add one each, in a loop that retries.

#[test]
fn counter() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let add = || loop {
        let old = COUNT.load(Relaxed);
        if COUNT.compare_exchange_weak(old, old + 1, Relaxed, Relaxed).is_ok() {
            break;
        }
    };
    [add; 4].map(std::thread::spawn).into_iter().for_each(|thread| thread.join().unwrap());
}
