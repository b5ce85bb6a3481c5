//! Modelled threads. They share one real thread, so nothing need be `Send`.

pub use std::thread::panicking;

use ghostlin_engine::primitives::Explored;
use ghostlin_engine::runtime;

ghostlin_engine::thread_types!(Explored);

/// As in std. A thread that panics fails the model.
#[track_caller]
pub fn spawn<F: FnOnce() -> T + 'static, T: 'static>(body: F) -> JoinHandle<T> {
    Builder::new().spawn(body).expect("only a real thread can fail to start")
}

/// Ends a round of a waiting loop. Once a round has seen only what the one before it saw, the
/// thread sleeps until one of those values changes.
#[track_caller]
pub fn yield_now() {
    match runtime::is_exploring() {
        true => runtime::spin(None, std::panic::Location::caller()),
        false => std::thread::yield_now(),
    }
}

/// The same as [`yield_now`] in a model, where time has no length and orders nothing.
#[track_caller]
pub fn sleep(duration: std::time::Duration) {
    if runtime::is_exploring() { yield_now() } else { std::thread::sleep(duration) }
}
