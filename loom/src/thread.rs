//! Modelled threads. They share one real thread, so nothing need be `Send`.

use std::io;
pub use std::thread::panicking;

use ghostlin_engine::primitives::Explored;
use ghostlin_engine::primitives::thread::Options;
use ghostlin_engine::runtime;

ghostlin_engine::thread_types!(Explored);

/// As in std. A thread that panics fails the model.
#[track_caller]
pub fn spawn<F: FnOnce() -> T + 'static, T: 'static>(body: F) -> JoinHandle<T> {
    Options::default().spawn_modelled(body)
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

/// As in std.
#[derive(Debug, Default)]
pub struct Builder(Options);

impl Builder {
    /// As in std.
    pub fn new() -> Self {
        Self::default()
    }

    /// As in std.
    pub fn name(self, name: String) -> Self {
        Self(Options { name: Some(name), ..self.0 })
    }

    /// Asks for at least this much stack. Loom counts it in words, whatever its documentation
    /// says, and tests rely on that.
    pub fn stack_size(self, size: usize) -> Self {
        Self(Options { stack: size.saturating_mul(size_of::<usize>()), ..self.0 })
    }

    /// As [`spawn`].
    #[track_caller]
    pub fn spawn<F: FnOnce() -> T + 'static, T: 'static>(
        self,
        body: F,
    ) -> io::Result<JoinHandle<T>> {
        Ok(self.0.spawn_modelled(body))
    }
}
