//! The retrying scan of Delbianco et al., "Concurrent Data Structures Linked in Time" (ECOOP 2017),
//! figure 7, for any number of slots, writers and scanners.
//!
//! A scan reads every slot, then reads all but the last again, and starts over if a version has
//! changed. A version is a node's address, which no other node can have while the scan is pinned.
//!
//! Invariants:
//! 1. A node never changes once a slot has pointed to it.
//! 2. Only the write that swaps a node out retires it.
//!
//! A write commits with its swap and a scan with its read of the last slot, so nothing is relinked.
//! Two scans must agree on the order of writes to different slots, so every access is `SeqCst`.
//! A write takes a bounded number of steps. A scan starts over only when a write has taken effect.

use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::SeqCst;

use crossbeam_utils::CachePadded;

use super::{Origin, new_log, slot_at};
use crate::backend::{Backend, DefaultBackend};
use crate::sync::{Atomic, Backoff, Datum, Guard, Log, Retry, UnsafeCell, allocate, destroy};

struct Node<T, B: Backend> {
    value: UnsafeCell<T, B>,
    origin: Origin<B>,
    /// Gives the node an address of its own even if `T` has size zero.
    _filler: u8,
}

/// Owns the node that it points to.
struct Slot<T, B: Backend>(Atomic<*mut Node<T, B>, B>);

impl<T, B: Backend> Drop for Slot<T, B> {
    fn drop(&mut self) {
        // SAFETY: no operation is under way, and a node in a slot is not retired (invariant 2).
        // The value moves out first, so that the node is freed even if its destructor panics.
        let _value = unsafe {
            let node = self.0.read_mut();
            let value = node.read();
            destroy::<_, B>(node.cast::<std::mem::ManuallyDrop<Node<T, B>>>());
            value
        };
    }
}

/// An array whose slots any thread may write, and which any thread may read all at once.
///
/// Unlike [`Snapshot`](crate::Snapshot) it has no handles and no locks. In exchange each write
/// allocates, and a steady stream of writes can keep a scan from finishing.
///
/// ```
/// # use ghostlin_structures::VersionedSnapshot;
/// let state = VersionedSnapshot::new([5, 0]);
/// std::thread::scope(|scope| {
///     scope.spawn(|| {
///         state.write(0, 2);
///         state.write(1, 1);
///     });
///     assert_ne!(state.scan(), [5, 1]);
/// });
/// ```
///
/// # Guarantees
///
/// | method | consistency | progress |
/// |---|---|---|
/// | `write` | linearizable | never retries; reclaiming old values is lock-free |
/// | `scan` | linearizable | lock-free |
///
/// A write happens before every scan that gives its value.
///
/// Several threads read a value and any may drop it, so it must be `Sync` and `Send`:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::VersionedSnapshot::new([std::cell::Cell::new(0)]));
/// ```
///
/// An old value may be dropped after the snapshot is, so it can borrow nothing:
///
/// ```compile_fail,E0597
/// let text = String::new();
/// ghostlin_structures::VersionedSnapshot::new([&text]).write(0, &text);
/// ```
pub struct VersionedSnapshot<T, B: Backend = DefaultBackend> {
    slots: Box<[CachePadded<Slot<T, B>>]>,
    log: Log<B>,
    owns: PhantomData<T>,
}

// SAFETY: scans share values, and any thread may drop one.
unsafe impl<T: Send + Sync, B: Backend> Sync for VersionedSnapshot<T, B> {}

impl<T: RefUnwindSafe, B: Backend> UnwindSafe for VersionedSnapshot<T, B> {}
impl<T: RefUnwindSafe, B: Backend> RefUnwindSafe for VersionedSnapshot<T, B> {}

impl<T> VersionedSnapshot<T> {
    /// Creates a snapshot with one slot for each value.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::VersionedSnapshot::new([5, 0]).scan(), [5, 0]);
    /// ```
    pub fn new(values: impl IntoIterator<Item = T>) -> Self {
        Self::with_backend(values)
    }
}

impl<T, B: Backend> VersionedSnapshot<T, B> {
    /// Creates a snapshot on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{Native, VersionedSnapshot};
    /// assert_eq!(VersionedSnapshot::<_, Native>::with_backend([5, 0]).scan(), [5, 0]);
    /// ```
    pub fn with_backend(values: impl IntoIterator<Item = T>) -> Self {
        let slot = |value| Slot(Atomic::new(Self::new_node(value, Origin::initial()))).into();
        let slots: Box<[_]> = values.into_iter().map(slot).collect();
        Self { log: new_log(slots.len()), slots, owns: PhantomData }
    }

    /// The number of slots.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::VersionedSnapshot::new([5, 0]).slots(), 2);
    /// ```
    pub fn slots(&self) -> usize {
        self.slots.len()
    }

    /// Replaces a slot's value. The old one is dropped later, perhaps by another thread.
    ///
    /// # Panics
    ///
    /// If there is no such slot.
    ///
    /// ```
    /// # let snapshot = ghostlin_structures::VersionedSnapshot::new([5, 0]);
    /// snapshot.write(1, 7);
    /// assert_eq!(snapshot.scan(), [5, 7]);
    /// ```
    #[inline]
    pub fn write(&self, slot: usize, value: T)
    where
        T: Send + 'static,
    {
        let current = &slot_at(&self.slots, slot).0;
        let guard = Guard::<B>::pin();
        let op = self.log.call("write").with(|| slot);
        let node = Self::new_node(value, Origin::of(&op.new_element()));
        // SeqCst: also publishes our node to scans, and acquires the one that we retire.
        // Kept: with `AcqRel`, a write would have no place in the order of the commit points.
        let old = current.swap(node, SeqCst);
        op.commit();
        op.done();
        // SAFETY: invariant 2, and the value is `Send + 'static`.
        unsafe { guard.retire(old) };
    }

    /// Clones what the slots held at one moment.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::VersionedSnapshot::new(["a", "b"]).scan(), ["a", "b"]);
    /// ```
    pub fn scan(&self) -> Vec<T>
    where
        T: Clone,
    {
        let mut seen = Vec::with_capacity(self.slots());
        let mut backoff = Backoff::<B>::new();
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            // Each attempt pins afresh, so a starved scan does not hold up reclamation.
            let guard = Guard::<B>::pin();
            let op = self.log.call("scan");
            seen.clear();
            // SeqCst: also pairs with the swap that published each node.
            seen.extend(self.slots.iter().map(|slot| slot.0.load(SeqCst)));
            if !seen.is_empty() {
                op.commit();
            }
            let mut earlier = self.slots.iter().zip(&seen).take(seen.len().saturating_sub(1));
            // SeqCst: a slot that is unchanged now held this node when the last one was read.
            if earlier.all(|(slot, &node)| slot.0.load(SeqCst) == node) {
                // SAFETY: the nodes were reachable after we pinned.
                let nodes = seen.iter().map(|&node| unsafe { &*node });
                op.returns(|| Datum::List(nodes.clone().map(|it| it.origin.datum()).collect()));
                // SAFETY: invariant 1.
                return nodes.map(|node| unsafe { &*node.value.reading() }.clone()).collect();
            }
            drop((op, guard));
            backoff.pause();
        }
    }

    /// Drops the old values that this thread has replaced, unless a pinned thread holds them back.
    ///
    /// ```
    /// # use std::sync::Arc;
    /// let old = Arc::new(1);
    /// let snapshot = ghostlin_structures::VersionedSnapshot::new([old.clone()]);
    /// snapshot.write(0, Arc::new(2));
    /// snapshot.flush();
    /// assert_eq!(Arc::strong_count(&old), 1);
    /// ```
    pub fn flush(&self) {
        B::flush();
    }

    #[inline(always)]
    fn new_node(value: T, origin: Origin<B>) -> *mut Node<T, B> {
        allocate::<_, B>(Node { value: UnsafeCell::new(value), origin, _filler: 0 })
    }
}

impl<T> FromIterator<T> for VersionedSnapshot<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self::new(values)
    }
}

impl<T, B: Backend> fmt::Debug for VersionedSnapshot<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VersionedSnapshot").field("slots", &self.slots()).finish_non_exhaustive()
    }
}
