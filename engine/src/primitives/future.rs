//! Running a future, and keeping its waker.

use std::fmt;
use std::pin::pin;
use std::sync::atomic::Ordering::AcqRel;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};

use super::leaks::Tracked;
use super::notify::Token;
use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Patience, Reaction};
use crate::host::lock;
use crate::runtime;

struct Task<P: Platform> {
    token: Token<P>,
    _tracked: Option<Tracked>,
}

impl<P: Platform> Wake for Task<P> {
    fn wake(self: Arc<Self>) {
        self.token.give();
    }
}

/// Polls `future` until it is ready. Under exploration it may be polled once without having been
/// woken.
#[track_caller]
pub fn block_on<F: Future, P: Platform>(future: F) -> F::Output {
    let tracked = if P::TIDIES_UP { Some(Tracked::new("Arc leaked. The waker")) } else { None };
    let token =
        Token::new(|_, wrote| if wrote == Some(1) { "wake the task" } else { "task woken" });
    let task = Arc::new(Task::<P> { token, _tracked: tracked });
    let (waker, mut future) = (Waker::from(Arc::clone(&task)), pin!(future));
    let mut may_poll_early = runtime::is_exploring();
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        if may_poll_early && runtime::wakes_early() {
            may_poll_early = false;
        } else {
            task.token.take(Patience::Endless);
        }
    }
}

/// A place for one task's waker. Each use happens before the next.
pub struct AtomicWaker<P: Platform> {
    /// Whether there is a waker.
    word: P::Word,
    waker: Mutex<Option<Waker>>,
}

impl<P: Platform> AtomicWaker<P> {
    /// An empty one.
    pub fn new() -> Self {
        Self { word: Word::hidden(0), waker: Mutex::default() }
    }

    #[track_caller]
    fn replace(&self, waker: Option<Waker>) -> Option<Waker> {
        let is_full = waker.is_some();
        self.word.attempt(AcqRel, |_| Reaction::Write(is_full.into()));
        std::mem::replace(&mut lock(&self.waker), waker)
    }

    /// Keeps `waker`, in place of any other.
    #[track_caller]
    pub fn register(&self, waker: Waker) {
        self.replace(Some(waker));
    }

    /// Keeps a clone of `waker`, in place of any other.
    #[track_caller]
    pub fn register_by_ref(&self, waker: &Waker) {
        self.register(waker.clone());
    }

    /// Takes the waker out, and wakes it.
    #[track_caller]
    pub fn wake(&self) {
        if let Some(waker) = self.take_waker() {
            waker.wake();
        }
    }

    /// Takes the waker out.
    #[track_caller]
    pub fn take_waker(&self) -> Option<Waker> {
        self.replace(None)
    }
}

impl<P: Platform> Default for AtomicWaker<P> {
    fn default() -> Self {
        Self::new()
    }
}

impl<P: Platform> fmt::Debug for AtomicWaker<P> {
    opaque_debug!(AtomicWaker);
}
