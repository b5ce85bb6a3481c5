//! Ghost state and ghost events. On the native backend all of it has size zero and does nothing.

use core::marker::PhantomData;

use super::const_unless_loom;
use crate::backend::{Backend, Datum, DefaultBackend, Note, RawGhost};

/// A value that exists only for checking.
pub struct Ghost<T, B: Backend>(B::Ghost<T>);

// SAFETY: a ghost holds a `T` or nothing.
unsafe impl<T: Send, B: Backend> Send for Ghost<T, B> {}
// SAFETY: as above.
unsafe impl<T: Sync, B: Backend> Sync for Ghost<T, B> {}

#[cfg(not(loom))]
impl<T> Ghost<T, DefaultBackend> {
    /// For `const` constructors.
    pub const ABSENT: Self = Self(());
}

impl<T, B: Backend> Ghost<T, B> {
    /// Calls `value` only if the backend keeps ghosts.
    #[inline(always)]
    pub fn new(value: impl FnOnce() -> T) -> Self {
        Self(RawGhost::new(value))
    }

    /// The value, if the backend keeps ghosts.
    #[inline(always)]
    pub fn get(&self) -> Option<&T> {
        self.0.get()
    }
}

impl<T: Clone, B: Backend> Clone for Ghost<T, B> {
    #[inline(always)]
    fn clone(&self) -> Self {
        Self::new(|| self.get().expect("this backend keeps ghosts").clone())
    }
}

/// Names an element in events, so that recording asks nothing of its type.
pub type Identity<B> = Ghost<i64, B>;

impl<B: Backend> From<&Identity<B>> for Datum {
    fn from(identity: &Identity<B>) -> Self {
        identity.get().map_or(Self::Unit, |&number| Self::Int(number))
    }
}

/// A step that one thread took for another's operation.
pub struct Step<B: Backend>(Ghost<u64, B>);

impl<B: Backend> Step<B> {
    /// This thread's last step.
    #[inline(always)]
    pub fn last() -> Self {
        Self(Ghost::new(B::last_stamp))
    }
}

/// One object's events.
pub struct Log<B: Backend>(B::Log);

impl Log<DefaultBackend> {
    const_unless_loom! {
        /// `new`, for `const` constructors. The default backend records nothing.
        #[inline(always)]
        pub fn constant() -> Self {
            #[cfg(loom)]
            return Self::new("");
            #[cfg(not(loom))]
            Self(())
        }
    }
}

impl<B: Backend> Log<B> {
    /// The log of an object that follows the checker's model of this name.
    #[inline(always)]
    pub fn new(model: &'static str) -> Self {
        Self::with_parameters(model, &[])
    }

    /// `new`, for a model with parameters such as a capacity.
    #[inline(always)]
    pub fn with_parameters(model: &'static str, parameters: &[(&'static str, i64)]) -> Self {
        Self(B::new_log(model, parameters))
    }

    /// Opens an operation. Operations nest, but not two of the same object.
    #[inline(always)]
    pub fn call(&self, name: &'static str) -> Op<B> {
        Op { depth: Ghost::new(|| B::call(&self.0, name)), thread: PhantomData }
    }
}

/// An open operation. Dropped before it returns, it is left out of the history, so it must have
/// had no effect.
///
/// A thread's *last step* is its latest atomic access or operation on a lower object. An operation
/// that only reads needs no commit: the checker then places it in hindsight.
pub struct Op<B: Backend> {
    depth: Ghost<Option<usize>, B>,
    thread: PhantomData<*const ()>,
}

impl<B: Backend> Op<B> {
    #[inline(always)]
    fn note(&self, note: impl FnOnce() -> Note) {
        if let Some(&Some(depth)) = self.depth.get() {
            B::note(depth, note());
        }
    }

    /// Adds an argument.
    #[inline(always)]
    pub fn with<D: Into<Datum>>(self, argument: impl FnOnce() -> D) -> Self {
        self.note(|| Note::Argument(argument().into()));
        self
    }

    /// Adds a new element as an argument.
    #[inline(always)]
    pub fn new_element(&self) -> Identity<B> {
        let identity = Identity::new(B::new_identity);
        self.note(|| Note::Argument((&identity).into()));
        identity
    }

    /// Takes effect at the last step, and is linked to it. A later commit replaces this one.
    #[inline(always)]
    pub fn commit(&self) {
        self.note(|| Note::Commit);
    }

    /// Like `commit`, but takes effect at the write that the last access read: an external
    /// linearization point. After a lower operation, that is the write that its commit read, and no
    /// link is made.
    #[inline(always)]
    pub fn commit_by_writer(&self) {
        self.note(|| Note::CommitByWriter);
    }

    /// Takes effect at another thread's step: an external linearization point. No link is made.
    #[inline(always)]
    pub fn commit_at(&self, step: &Step<B>) {
        if let Some(&stamp) = step.0.get() {
            self.note(|| Note::CommitAt(stamp));
        }
    }

    /// Links to the last step without taking effect there. A link claims monotonicity: operations
    /// linked to the same lower object or location are ordered as their steps are.
    #[inline(always)]
    pub fn link(&self) {
        self.note(|| Note::Link);
    }

    /// Claims to be write number `generation` in one of this object's sequences.
    #[inline(always)]
    pub fn writes(&self, lane: u32, generation: u64) {
        self.note(|| Note::Rank { lane, generation, write: true });
    }

    /// Claims to fall between write number `generation` of that sequence and the next.
    #[inline(always)]
    pub fn reads(&self, lane: u32, generation: u64) {
        self.note(|| Note::Rank { lane, generation, write: false });
    }

    /// Returns this result.
    #[inline(always)]
    pub fn returns<D: Into<Datum>>(self, result: impl FnOnce() -> D) {
        self.note(|| Note::Return(result().into()));
        core::mem::forget(self);
    }

    /// Returns nothing, or "empty".
    #[inline(always)]
    pub fn done(self) {
        self.returns(|| ());
    }
}

impl<B: Backend> Drop for Op<B> {
    #[inline(always)]
    fn drop(&mut self) {
        self.note(|| Note::Abandon);
    }
}
