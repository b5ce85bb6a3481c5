//! A wake-up that is kept until it is used.

use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Patience, Reaction};
use crate::execution::Wording;

/// What parking, condition variables and futures sleep on.
pub(super) struct Token<P: Platform> {
    word: P::Word,
    giving: Ordering,
    taking: Ordering,
}

impl<P: Platform> Token<P> {
    /// Giving it, which writes 1, happens before taking it, which writes 0.
    #[track_caller]
    pub fn new(wording: Wording) -> Self {
        Self { word: P::Word::hidden(0).worded(wording), giving: Release, taking: Acquire }
    }

    /// One that wakes a thread, and orders nothing.
    pub fn relaxed(wording: Wording) -> Self {
        Self { giving: Relaxed, taking: Relaxed, ..Self::new(wording) }
    }

    #[track_caller]
    pub fn give(&self) {
        self.word.attempt(self.giving, |_| Reaction::Write(1));
    }

    /// Gives whether there was one to take.
    #[track_caller]
    pub fn take(&self, patience: Patience) -> bool {
        let react = |old| if old == 1 { Reaction::Write(0) } else { Reaction::Wait };
        self.word.wait(self.taking, patience, react).1
    }
}

/// Parking and unparking, apart from any thread. A notification happens before the wait that it
/// ends.
pub struct Notify<P: Platform> {
    token: Token<P>,
    has_waiter: AtomicBool,
}

impl<P: Platform> Notify<P> {
    /// One that has not been notified.
    #[track_caller]
    pub fn new() -> Self {
        let token = Token::new(|_, wrote| match wrote {
            Some(1) => "notify {}",
            Some(_) => "wait on {} ends, notified",
            None => "wait on {} ends, not notified",
        });
        Self { token, has_waiter: false.into() }
    }

    /// Ends the wait that is under way, or else the next one.
    #[track_caller]
    pub fn notify(&self) {
        self.token.give();
    }

    /// Waits for a notification.
    ///
    /// # Panics
    ///
    /// If another thread is waiting.
    #[track_caller]
    pub fn wait(&self) {
        assert!(!self.has_waiter.swap(true, Acquire), "only a single thread may wait on `Notify`");
        self.token.take(Patience::Restless);
        self.has_waiter.store(false, Release);
    }
}

impl<P: Platform> Default for Notify<P> {
    fn default() -> Self {
        Self::new()
    }
}

impl<P: Platform> fmt::Debug for Notify<P> {
    opaque_debug!(Notify);
}
