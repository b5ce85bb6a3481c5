//! A new user's first loom test, which the `install` stage runs outside the checkout.

#[test]
#[should_panic(expected = "an update was lost")]
fn two_threads_that_load_and_store_lose_an_update() {
    use loom::sync::Arc;
    use loom::sync::atomic::{AtomicU32, Ordering::SeqCst};

    loom::model(|| {
        let count = Arc::new(AtomicU32::new(0));
        let add = |count: &AtomicU32| count.store(count.load(SeqCst) + 1, SeqCst);
        let theirs = Arc::clone(&count);
        let other = loom::thread::spawn(move || add(&theirs));
        add(&count);
        other.join().unwrap();
        assert_eq!(count.load(SeqCst), 2, "an update was lost");
    });
}
