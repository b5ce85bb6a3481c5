//! A condition variable.

use std::any::TypeId;
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{self, Arc, LockResult};
use std::time::Duration;

use super::locals::local;
use super::mutex::MutexGuard;
use super::notify::Token;
use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Patience, Reaction};
use crate::host::lock;
use crate::runtime::{self, Key, is_exploring};

/// As in std: only the mutex orders a notification with the wait that it ends. Under exploration,
/// `notify_one` wakes each waiter in turn.
pub struct Condvar<P: Platform> {
    /// How many waiters there are.
    count: P::Word,
    waiters: sync::Mutex<Vec<Arc<Token<P>>>>,
}

/// Whether a timed wait ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// As in std.
    pub fn timed_out(&self) -> bool {
        self.0
    }
}

/// What the running thread sleeps on in every wait, so that a wait that runs out leaves nothing new.
fn own_token<P: Platform>() -> Arc<Token<P>> {
    let wording = |_, wrote| match wrote {
        Some(1) => "wake a waiter",
        Some(_) => "wait ends, notified",
        None => "wait ends, not notified",
    };
    let new = || Arc::new(Token::relaxed(wording));
    local(Key::Type(TypeId::of::<Condvar<P>>()), new).map_or_else(|_| new(), |it| Arc::clone(&it))
}

impl<P: Platform> Condvar<P> {
    /// As in std.
    #[track_caller]
    pub fn new() -> Self {
        let count = P::Word::hidden(0).worded(|read, wrote| match wrote {
            None => "notify {}, on which nobody waits",
            Some(_) if wrote > read => "wait on {}",
            // A notification and a waiter that gives up do the same to the count.
            Some(_) => "end a wait on {}",
        });
        Self { count, waiters: sync::Mutex::default() }
    }

    /// Takes the step that a change to the waiters follows. Gives whether there is one to make.
    #[track_caller]
    fn step(&self, react: impl Fn(u64) -> Reaction) -> bool {
        // On real threads the list's own lock is enough.
        !is_exploring() || self.count.attempt(Relaxed, react).1
    }

    /// Takes a waiter off the list, unless a notification has. Gives whether it did.
    #[track_caller]
    fn withdraw(&self, token: &Arc<Token<P>>) -> bool {
        let is_own = |other: &Arc<Token<P>>| Arc::ptr_eq(other, token);
        let is_listed = || lock(&self.waiters).iter().any(is_own);
        self.step(|count| Reaction::Write(count.saturating_sub(is_listed().into())));
        lock(&self.waiters).extract_if(.., |other| is_own(other)).count() > 0
    }

    /// Gives whether it was notified.
    #[track_caller]
    fn sleep<'a, T: ?Sized>(
        &self,
        guard: MutexGuard<'a, T, P>,
        patience: Patience,
    ) -> (MutexGuard<'a, T, P>, bool) {
        let (mutex, token) = (guard.mutex, own_token());
        self.step(|count| Reaction::Write(count + 1));
        lock(&self.waiters).push(Arc::clone(&token));
        drop(guard);
        let is_notified =
            token.take(patience) || !self.withdraw(&token) && token.take(Patience::Endless);
        (mutex.hold(), is_notified)
    }

    /// As in std.
    #[track_caller]
    pub fn wait<'a, T: ?Sized>(
        &self,
        guard: MutexGuard<'a, T, P>,
    ) -> LockResult<MutexGuard<'a, T, P>> {
        Ok(self.sleep(guard, Patience::Restless).0)
    }

    /// As in std.
    #[track_caller]
    pub fn wait_while<'a, T: ?Sized>(
        &self,
        mut guard: MutexGuard<'a, T, P>,
        mut waits: impl FnMut(&mut T) -> bool,
    ) -> LockResult<MutexGuard<'a, T, P>> {
        while waits(&mut guard) {
            guard = self.wait(guard)?;
        }
        Ok(guard)
    }

    /// As in std.
    #[track_caller]
    pub fn wait_timeout<'a, T: ?Sized>(
        &self,
        guard: MutexGuard<'a, T, P>,
        timeout: Duration,
    ) -> LockResult<(MutexGuard<'a, T, P>, WaitTimeoutResult)> {
        let is_spurious = runtime::wakes_spuriously();
        let patience = if is_spurious { Patience::None } else { Patience::Timed(timeout) };
        let (guard, is_notified) = self.sleep(guard, patience);
        Ok((guard, WaitTimeoutResult(!is_notified && !is_spurious && runtime::time_passes())))
    }

    /// As in std.
    #[track_caller]
    pub fn notify_one(&self) {
        if self.step(|count| count.checked_sub(1).map_or(Reaction::Read, Reaction::Write)) {
            let count = lock(&self.waiters).len();
            let index = if is_exploring() { runtime::choose(count) } else { 0 };
            let woken = Some(lock(&self.waiters))
                .filter(|all| index < all.len())
                .map(|mut all| all.remove(index));
            if let Some(token) = woken {
                token.give();
            }
        }
    }

    /// As in std.
    #[track_caller]
    pub fn notify_all(&self) {
        if self.step(|count| if count == 0 { Reaction::Read } else { Reaction::Write(0) }) {
            let woken = std::mem::take(&mut *lock(&self.waiters));
            for token in woken {
                token.give();
            }
        }
    }
}

impl<P: Platform> Default for Condvar<P> {
    #[track_caller]
    fn default() -> Self {
        Self::new()
    }
}

impl<P: Platform> fmt::Debug for Condvar<P> {
    opaque_debug!(Condvar);
}
