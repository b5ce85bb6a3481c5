//! What a structure needs from the machine that runs it.
//!
//! Structures use the typed wrappers in [`crate::sync`]; a backend implements [`Primitives`].

#[cfg(any(loom, feature = "loom"))]
pub mod loom;
mod native;
mod note;
mod word;

use alloc::string::String;
use alloc::vec::Vec;
use core::alloc::Layout;
use core::ptr::NonNull;
use core::sync::atomic::Ordering;

pub use native::Native;
pub use note::{Datum, Note};
pub use word::{Exchange, Update, Word};

/// Supplies a structure's atomics, memory and ghost log.
///
/// The parameter has a default, so most programs never name it. This trait is sealed: its
/// supertrait is no part of the public interface.
pub trait Backend: Primitives {}

/// A backend that can name keys of type `K` in its ghost events.
///
/// The default backend records nothing and so accepts every type.
pub trait Records<K: ?Sized>: Backend {
    #[doc(hidden)]
    #[inline(always)]
    fn describe(_key: &K) -> Datum {
        Datum::Unit
    }
}

/// The backend of a structure whose type names none: the processor's own atomics.
#[cfg(not(loom))]
pub type DefaultBackend = Native;
/// The backend of a structure whose type names none: loom's atomics, under `--cfg loom`.
#[cfg(loom)]
pub type DefaultBackend = loom::Loom;

/// What a failed round may leave behind, and still count as never having happened.
#[derive(Clone, Copy, Debug)]
pub enum Leftover {
    /// Nothing at all.
    Nothing,
    /// A node that the next round would otherwise have allocated.
    Node,
    /// A write that it has taken back, and that only makes other threads' rounds fail.
    UndoneWrite,
}

/// Drops a retired block's contents, just before the block is freed.
pub type Finalizer = unsafe fn(NonNull<u8>);

/// The operations behind [`Backend`].
///
/// # Safety
///
/// Atomics must be at least as strong as the orderings given, allocation must act as the global
/// allocator's does, and a retired block must stay valid for every thread that was pinned when it
/// was retired. Every associated type but `Pin`, `Spin` and `Round` must be safe to share between threads.
pub unsafe trait Primitives: Sized + Send + Sync + 'static {
    /// An atomic location.
    type Atomic<V: Word>: RawAtomic<V>;
    /// The race detector of one non-atomic location.
    type Tracker: RawTracker;
    /// Keeps retired blocks alive.
    #[cfg(feature = "std")]
    type Pin: RawPin;
    /// The state of one waiting loop.
    type Spin: RawSpin;
    /// Where a round of a loop that retries began.
    type Round: Default;
    /// Holds a `T` that exists only for checking.
    type Ghost<T>: RawGhost<T>;
    /// One object's ghost log.
    type Log: Send + Sync;

    /// Whether a blocking call may sleep. If not, it polls, which has the same outcomes.
    const SLEEPS: bool = true;

    /// A memory fence.
    #[track_caller]
    fn fence(order: Ordering);

    /// Allocates a block of non-zero size for a value of the named type.
    fn allocate(layout: Layout, type_name: &'static str) -> NonNull<u8>;

    /// Like `allocate`, but the block is filled with zero bytes.
    fn allocate_zeroed(layout: Layout, type_name: &'static str) -> NonNull<u8> {
        let block = Self::allocate(layout, type_name);
        // SAFETY: the block is fresh, and has this size.
        unsafe { block.write_bytes(0, layout.size()) };
        block
    }

    /// Frees a block at once.
    ///
    /// # Safety
    ///
    /// The block came from `allocate` with this layout, and every use of it happens before now.
    #[track_caller]
    unsafe fn free(block: NonNull<u8>, layout: Layout);

    /// Reclaims what no pinned thread holds back, of the blocks that this thread has retired.
    fn flush() {}

    /// About how many blocks this thread has retired since any were last reclaimed.
    #[inline(always)]
    fn backlog() -> usize {
        0
    }

    /// Whether an engine is exploring this thread. Structures then shrink their constants.
    fn exploring() -> bool;

    /// Under exploration, where threads share their thread-locals, the number of this one.
    #[inline(always)]
    fn explored_thread() -> usize {
        0
    }

    /// Starts a round of a loop that retries. [`crate::sync::Retry`] documents it.
    #[inline(always)]
    #[track_caller]
    fn start_round(_round: &mut Self::Round, _leftover: Leftover) {}

    /// Says whether the next compare-and-swap decides this round.
    #[inline(always)]
    fn decide_round(_round: &Self::Round, _leftover: Leftover, _decides: bool) {}

    /// Cheap random bits, for real threads. Under exploration, use `choose`.
    #[inline]
    #[cfg(feature = "std")]
    fn random() -> u64 {
        native::random()
    }

    /// Any number below `count`: random on real threads, and each in turn under exploration.
    #[inline]
    #[cfg(feature = "std")]
    fn choose(count: usize) -> usize {
        ((u128::from(Self::random()) * count as u128) >> 64) as usize
    }

    /// Under exploration, tests an invariant of the whole memory. Inside `invariant`, loads give
    /// the newest value and are not events; it must not write.
    #[inline(always)]
    fn inspect(_invariant: impl FnOnce() -> Result<(), String>) {}

    /// Starts the log of an object that follows the named model.
    fn new_log(model: &'static str, parameters: &[(&'static str, i64)]) -> Self::Log;

    /// Opens an operation, and gives its depth among this thread's open operations.
    #[inline(always)]
    fn call(_log: &Self::Log, _name: &'static str) -> Option<usize> {
        None
    }

    /// Adds to the open operation at `depth`.
    #[inline(always)]
    fn note(_depth: usize, _note: Note) {}

    /// Runs `sleep`, which blocks this thread and opens no operation. A recording does not wait
    /// for the thread meanwhile.
    #[inline(always)]
    fn sleeping<R>(sleep: impl FnOnce() -> R) -> R {
        sleep()
    }

    /// The commit stamp of this thread's last step.
    #[inline(always)]
    fn last_stamp() -> u64 {
        0
    }

    /// A number that no other element in this recording has.
    #[inline(always)]
    fn new_identity() -> i64 {
        0
    }
}

/// An atomic location. [`crate::sync::Atomic`] documents the methods.
#[allow(missing_docs)]
pub trait RawAtomic<V: Word> {
    #[track_caller]
    fn new(value: V) -> Self;
    #[track_caller]
    fn load(&self, order: Ordering) -> V;
    #[track_caller]
    fn store(&self, value: V, order: Ordering);
    #[track_caller]
    fn update(&self, update: Update<V>, order: Ordering) -> V;
    #[track_caller]
    fn compare_exchange(&self, exchange: Exchange<V>) -> Result<V, V>;
    #[track_caller]
    fn read_mut(&mut self) -> V;
    #[track_caller]
    fn write_mut(&mut self, value: V);
    fn past_values(&self) -> Vec<V> {
        Vec::new()
    }
}

/// Watches a non-atomic location for data races. Creating it counts as a write.
#[allow(missing_docs)]
pub trait RawTracker {
    #[track_caller]
    fn new() -> Self;
    #[track_caller]
    fn read(&self);
    #[track_caller]
    fn write(&self);
}

/// An epoch pin. [`crate::sync::Guard`] documents the methods.
#[allow(missing_docs, clippy::missing_safety_doc)]
pub trait RawPin {
    fn pin() -> Self;
    #[track_caller]
    unsafe fn retire(&self, block: NonNull<u8>, layout: Layout, finalizer: Option<Finalizer>);
}

/// A waiting loop. [`crate::sync::Spin`] documents the methods.
#[allow(missing_docs)]
pub trait RawSpin {
    fn new() -> Self;
    #[inline(always)]
    fn decide(&self, _decides: bool) {}
    #[track_caller]
    fn wait(&mut self);
}

/// A value that some backends leave out.
#[allow(missing_docs)]
pub trait RawGhost<T> {
    fn new(value: impl FnOnce() -> T) -> Self;
    fn get(&self) -> Option<&T>;
}

/// The ghost of a backend that keeps it.
#[derive(Debug)]
pub struct Kept<T>(T);

impl<T> RawGhost<T> for Kept<T> {
    fn new(value: impl FnOnce() -> T) -> Self {
        Self(value())
    }

    fn get(&self) -> Option<&T> {
        Some(&self.0)
    }
}

/// A threshold, which is `small` under Miri and `ghostlin test`, so that a few calls reach what lies
/// past it.
#[cfg(feature = "std")]
pub(crate) const fn scaled<T: Copy>(real: T, small: T) -> T {
    if cfg!(miri) { small } else { real }
}
