use ghostlin::harness::{Harness, Itself, Sequential};

#[test]
fn async_lock_mutex() {
    let add = async |count: &async_lock::Mutex<u8>, ()| {
        let mut count = count.lock().await;
        *count += 1;
        *count
    };
    Harness::of(async_lock::Mutex::default, Itself).call_async("add", [], add).test();
}

#[test]
fn async_lock_semaphore() {
    let model = Sequential::new(0)
        .call("release", |permits, ()| *permits += 1)
        .call("acquire", |permits, ()| *permits -= 1)
        .waits_until(|permits| *permits > 0);
    Harness::of(|| async_lock::Semaphore::new(0), model)
        .call("release", [], |semaphore, ()| semaphore.add_permits(1))
        .call_async("acquire", [], async |semaphore, ()| semaphore.acquire().await.forget())
        .test();
}
