//! What the ends of a channel share, and how they are counted.
//!
//! Each side counts its ends. The drop that takes a count to zero *closes* that side, and commits
//! there; any other commits with its decrement. The second side to have closed frees the channel.

use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use crossbeam_utils::CachePadded;

use super::buffered::Buffered;
use super::rendezvous::Rendezvous;
use crate::backend::Backend;
use crate::sync::{Atomic, Log, allocate, destroy};

pub(super) enum Flavour<T, B: Backend> {
    Buffered(Buffered<T, B>),
    Rendezvous(Rendezvous<T, B>),
}

impl<T, B: Backend> Flavour<T, B> {
    pub fn capacity(&self) -> Option<usize> {
        match self {
            Self::Buffered(channel) => channel.capacity(),
            Self::Rendezvous(_) => Some(0),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Buffered(channel) => channel.len(),
            Self::Rendezvous(_) => 0,
        }
    }

    pub fn is_full(&self) -> bool {
        self.capacity().is_some_and(|capacity| self.len() == capacity)
    }

    fn log(&self) -> &Log<B> {
        match self {
            Self::Buffered(channel) => &channel.log,
            Self::Rendezvous(channel) => &channel.log,
        }
    }
}

struct Counts<B: Backend> {
    /// The receivers, and then the senders.
    ends: [Atomic<usize, B>; 2],
    one_side_is_done: Atomic<bool, B>,
}

struct Shared<T, B: Backend> {
    flavour: Flavour<T, B>,
    /// Apart, so that cloning an end does not slow the calls of the others.
    counts: CachePadded<Counts<B>>,
}

/// One counted end: a sender if `SENDS`, or else a receiver.
pub(super) struct End<T, B: Backend, const SENDS: bool>(NonNull<Shared<T, B>>);

// SAFETY: messages move between threads whole, and no reference to one is handed out.
unsafe impl<T: Send, B: Backend, const SENDS: bool> Send for End<T, B, SENDS> {}
// SAFETY: as above.
unsafe impl<T: Send, B: Backend, const SENDS: bool> Sync for End<T, B, SENDS> {}

impl<T, B: Backend, const SENDS: bool> UnwindSafe for End<T, B, SENDS> {}
impl<T, B: Backend, const SENDS: bool> RefUnwindSafe for End<T, B, SENDS> {}

/// The first two ends of a new channel.
#[track_caller]
pub(super) fn open<T, B: Backend>(capacity: Option<usize>) -> (End<T, B, true>, End<T, B, false>) {
    let bound = capacity.map(|capacity| ("capacity", capacity as i64));
    // Before the queue's logs: a recording takes its first object for the whole.
    let log = Log::with_parameters("channel", bound.as_slice());
    let flavour = match capacity {
        Some(0) => Flavour::Rendezvous(Rendezvous::new(log)),
        _ => Flavour::Buffered(Buffered::new(capacity, log)),
    };
    let counts =
        Counts { ends: [Atomic::new(1), Atomic::new(1)], one_side_is_done: Atomic::new(false) };
    let shared = allocate::<_, B>(Shared { flavour, counts: CachePadded::new(counts) });
    let shared = NonNull::new(shared).expect("an allocation is not null");
    (End(shared), End(shared))
}

impl<T, B: Backend, const SENDS: bool> End<T, B, SENDS> {
    pub fn same_channel(&self, other: &Self) -> bool {
        self.0 == other.0
    }

    /// Drops this end, and says whether it was the last of its side.
    pub fn release(self) -> bool {
        // SAFETY: it is not dropped again.
        unsafe { ManuallyDrop::new(self).uncount() }
    }

    fn counts(&self) -> &Counts<B> {
        // SAFETY: this end keeps the channel allocated.
        unsafe { &self.0.as_ref().counts }
    }

    /// # Safety
    ///
    /// This end is not used again.
    unsafe fn uncount(&mut self) -> bool {
        let op = self.log().call(if SENDS { "drop_sender" } else { "drop_receiver" });
        // AcqRel: pairs with itself, so every call of this side happens before it is closed.
        if self.counts().ends[usize::from(SENDS)].fetch_sub(1, AcqRel) > 1 {
            op.commit();
            op.returns(|| false);
            return false;
        }
        match &**self {
            Flavour::Buffered(channel) if SENDS => channel.close_senders(op),
            // SAFETY: that was the last receiver.
            Flavour::Buffered(channel) => unsafe { channel.close_receivers(op) },
            Flavour::Rendezvous(channel) => channel.close(op, !SENDS),
        }
        // AcqRel: pairs with itself, so the first side's closing happens before the free.
        if self.counts().one_side_is_done.swap(true, AcqRel) {
            // SAFETY: both sides are done with it.
            unsafe { destroy::<_, B>(self.0.as_ptr()) };
        }
        true
    }
}

impl<T, B: Backend, const SENDS: bool> Deref for End<T, B, SENDS> {
    type Target = Flavour<T, B>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        // SAFETY: this end keeps the channel allocated.
        unsafe { &self.0.as_ref().flavour }
    }
}

impl<T, B: Backend, const SENDS: bool> Clone for End<T, B, SENDS> {
    fn clone(&self) -> Self {
        // Relaxed: this end already keeps its side open.
        let others = self.counts().ends[usize::from(SENDS)].fetch_add(1, Relaxed);
        // Only leaked ends can be so many, and a count that wrapped would free the channel.
        if others > isize::MAX as usize {
            std::process::abort();
        }
        Self(self.0)
    }
}

impl<T, B: Backend, const SENDS: bool> Drop for End<T, B, SENDS> {
    fn drop(&mut self) {
        // A failed loom model unwinds threads in the middle of operations, so slots may be unwritten.
        if !(cfg!(loom) && std::thread::panicking()) {
            // SAFETY: this is its last use.
            unsafe { self.uncount() };
        }
    }
}
