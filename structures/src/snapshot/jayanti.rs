//! Jayanti's single-writer, single-scanner snapshot (STOC 2005), as in Delbianco et al.,
//! "Concurrent Data Structures Linked in Time" (ECOOP 2017), figure 1, for any number of slots.
//!
//! A scan raises a flag, reads every slot and lowers the flag. A write that sees the flag also
//! forwards its value, and the scan prefers what was forwarded. The paper clears all the forwarding
//! registers first. Here each is cleared just before its own slot is read, which is all that the
//! argument needs, and saves a trip to the slot's cache line.
//!
//! Invariant: a slot's ledger and the scanner's picks are reached only through their locks, which
//! are the paper's wrapper locks. A handle is such a lock, held.
//!
//! A scan takes effect when it lowers the flag. A write commits with its write to the main
//! register, unless a scan that overlaps it misses it: then it is *relinked* to follow that scan,
//! perhaps after it has returned. To that end a scan claims the version of each slot that it gives.
//!
//! Each side writes one location and then reads another, so every access is `SeqCst`. Through
//! handles, writes and scans are wait-free.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::SeqCst;

use crossbeam_utils::CachePadded;

use super::slot::{Buffer, Entry, Ledger, Slot, Swept};
use super::{Origin, new_log, slot_at};
use crate::backend::{Backend, DefaultBackend};
use crate::drain::{PopMut, drain_on_drop};
use crate::sync::{Atomic, Datum, Ghost, Log, Op};
use crate::{SpinLock, SpinLockGuard};

struct WriterState<B: Backend> {
    ledger: Ledger,
    version: Ghost<u64, B>,
}

/// The writer's state has a cache line of its own, which scans never take from it.
struct Lane<T, B: Backend> {
    slot: CachePadded<Slot<T, B>>,
    writer: SpinLock<WriterState<B>, B>,
}

impl<T, B: Backend> PopMut for Lane<T, B> {
    type Item = T;

    fn pop_mut(&mut self) -> Option<T> {
        // SAFETY: the ledger is this slot's, and the lane is being dropped, so there is no scanner.
        unsafe { self.slot.remove(&mut self.writer.get_mut().ledger, 0) }
    }
}

impl<T, B: Backend> Drop for Lane<T, B> {
    fn drop(&mut self) {
        drain_on_drop(self);
    }
}

/// An array whose slots are written one at a time and read all at once, with neither side waiting.
///
/// Each slot has one [`SnapshotWriter`] at a time, and the array has one [`SnapshotScanner`].
/// [`write`](Self::write) and [`scan`](Self::scan) borrow the handle for a single call.
///
/// ```
/// # use ghostlin_structures::Snapshot;
/// let progress = Snapshot::new([0, 0]);
/// std::thread::scope(|scope| {
///     let (mut sent, mut received) = (progress.writer(0).unwrap(), progress.writer(1).unwrap());
///     scope.spawn(move || {
///         for count in 1..=100 {
///             sent.write(count);
///             received.write(count);
///         }
///     });
///     let seen = progress.scan();
///     assert!(seen[0] == seen[1] || seen[0] == seen[1] + 1);
/// });
/// ```
///
/// # Guarantees
///
/// | methods | consistency | progress |
/// |---|---|---|
/// | a handle's `write`, `scan` and `scan_ref` | linearizable | wait-free |
/// | `write`, `scan` | linearizable | spin while the handle is in use |
/// | `writer`, `scanner` | linearizable | wait-free |
///
/// A write happens before every scan that gives its value.
///
/// # Memory
///
/// A slot has room for five values, and a write allocates nothing. Besides its current value, a
/// slot keeps up to three old ones that the scanner may be reading. Later writes drop them, and so
/// does [`flush`](Self::flush).
///
/// One thread reads a value and another drops it, so it must be `Sync` and `Send`:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::Snapshot::new([std::cell::Cell::new(0)]));
/// ```
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// send(ghostlin_structures::Snapshot::new([std::rc::Rc::new(0)]).writer(0));
/// ```
pub struct Snapshot<T, B: Backend = DefaultBackend> {
    scanning: CachePadded<Atomic<bool, B>>,
    lanes: Box<[Lane<T, B>]>,
    /// For each slot, the buffer that the last scan gave.
    scanner: CachePadded<SpinLock<Box<[Buffer]>, B>>,
    log: Log<B>,
}

// SAFETY: the scanner reads values that writers drop, and the slots' invariants keep them apart.
unsafe impl<T: Send + Sync, B: Backend> Sync for Snapshot<T, B> {}

impl<T: RefUnwindSafe, B: Backend> UnwindSafe for Snapshot<T, B> {}
impl<T: RefUnwindSafe, B: Backend> RefUnwindSafe for Snapshot<T, B> {}

/// The right to write one slot of a [`Snapshot`]. It cannot be cloned, and writes take `&mut`:
///
/// ```compile_fail,E0499
/// let snapshot = ghostlin_structures::Snapshot::new([0]);
/// let mut writer = snapshot.writer(0).unwrap();
/// std::thread::scope(|scope| {
///     scope.spawn(|| writer.write(1));
///     scope.spawn(|| writer.write(2));
/// });
/// ```
#[must_use = "the slot is released at once if the handle is not kept"]
pub struct SnapshotWriter<'a, T, B: Backend = DefaultBackend> {
    snapshot: &'a Snapshot<T, B>,
    index: usize,
    slot: &'a Slot<T, B>,
    state: SpinLockGuard<'a, WriterState<B>, B>,
}

// SAFETY: as for the `&Snapshot` that it holds, and that its slot is a part of.
unsafe impl<T: Send + Sync, B: Backend> Send for SnapshotWriter<'_, T, B> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync, B: Backend> Sync for SnapshotWriter<'_, T, B> {}

/// The right to scan a [`Snapshot`]. What one scan lends out cannot outlive the next:
///
/// ```compile_fail,E0499
/// let snapshot = ghostlin_structures::Snapshot::new([0]);
/// let mut scanner = snapshot.scanner().unwrap();
/// let first = scanner.scan_ref().next();
/// scanner.scan();
/// assert_eq!(first, Some(&0));
/// ```
#[must_use = "the right to scan is released at once if the handle is not kept"]
pub struct SnapshotScanner<'a, T, B: Backend = DefaultBackend> {
    snapshot: &'a Snapshot<T, B>,
    picks: SpinLockGuard<'a, Box<[Buffer]>, B>,
}

impl<T> Snapshot<T> {
    /// Creates a snapshot with one slot for each value.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::Snapshot::new([5, 0]).scan(), [5, 0]);
    /// ```
    pub fn new(values: impl IntoIterator<Item = T>) -> Self {
        Self::with_backend(values)
    }
}

impl<T, B: Backend> Snapshot<T, B> {
    /// Creates a snapshot on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{Native, Snapshot};
    /// assert_eq!(Snapshot::<_, Native>::with_backend([5, 0]).scan(), [5, 0]);
    /// ```
    pub fn with_backend(values: impl IntoIterator<Item = T>) -> Self {
        let lane = |value| Lane {
            slot: CachePadded::new(Slot::new(value)),
            writer: SpinLock::with_backend(WriterState {
                ledger: Ledger::new(),
                version: Ghost::new(|| 0),
            }),
        };
        let values = Vec::from_iter(values);
        // Before the locks, because a recording takes its first log for the whole structure's.
        let log = new_log(values.len());
        let lanes: Box<[_]> = values.into_iter().map(lane).collect();
        Self {
            scanning: CachePadded::new(Atomic::new(false)),
            scanner: SpinLock::<Box<_>, B>::with_backend(vec![Buffer::FIRST; lanes.len()].into())
                .into(),
            log,
            lanes,
        }
    }

    /// The number of slots.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::Snapshot::new([5, 0]).slots(), 2);
    /// ```
    pub fn slots(&self) -> usize {
        self.lanes.len()
    }

    /// Claims a slot until the handle is dropped, unless it is in use.
    ///
    /// # Panics
    ///
    /// If there is no such slot.
    ///
    /// ```
    /// # let snapshot = ghostlin_structures::Snapshot::new([5, 0]);
    /// let writer = snapshot.writer(0);
    /// assert!(writer.is_some() && snapshot.writer(0).is_none());
    /// ```
    #[track_caller]
    pub fn writer(&self, slot: usize) -> Option<SnapshotWriter<'_, T, B>> {
        let lane = slot_at(&self.lanes, slot);
        let state = lane.writer.try_lock()?;
        Some(SnapshotWriter { snapshot: self, index: slot, slot: &lane.slot, state })
    }

    /// Claims the right to scan until the handle is dropped, unless it is in use.
    ///
    /// ```
    /// # let snapshot = ghostlin_structures::Snapshot::new([5, 0]);
    /// let scanner = snapshot.scanner();
    /// assert!(scanner.is_some() && snapshot.scanner().is_none());
    /// ```
    pub fn scanner(&self) -> Option<SnapshotScanner<'_, T, B>> {
        Some(SnapshotScanner { snapshot: self, picks: self.scanner.try_lock()? })
    }

    /// Waits until the slot has no other writer, and writes it.
    ///
    /// # Panics
    ///
    /// If there is no such slot.
    ///
    /// ```
    /// # let snapshot = ghostlin_structures::Snapshot::new([5, 0]);
    /// snapshot.write(1, 7);
    /// assert_eq!(snapshot.scan(), [5, 7]);
    /// ```
    #[inline]
    pub fn write(&self, slot: usize, value: T) {
        let lane = slot_at(&self.lanes, slot);
        let op = self.log.call("write");
        let state = lane.writer.lock();
        let mut writer = SnapshotWriter { snapshot: self, index: slot, slot: &lane.slot, state };
        let (op, _swept) = writer.publish(value, op);
        drop(writer);
        op.done();
    }

    /// Waits until there is no other scanner, and clones what the slots held at one moment. The
    /// right to scan is held meanwhile, so `clone` must not scan.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::Snapshot::new(["a", "b"]).scan(), ["a", "b"]);
    /// ```
    pub fn scan(&self) -> Vec<T>
    where
        T: Clone,
    {
        let op = self.log.call("scan");
        let mut scanner = SnapshotScanner { snapshot: self, picks: self.scanner.lock() };
        let (origins, values) = scanner.collect(&op);
        let values = values.cloned().collect();
        drop(scanner);
        op.returns(|| origins.get().cloned());
        values
    }

    /// Drops the old values that were kept for the scanner.
    ///
    /// ```
    /// # use std::sync::Arc;
    /// let old = Arc::new(1);
    /// let mut snapshot = ghostlin_structures::Snapshot::new([old.clone()]);
    /// snapshot.scan();
    /// snapshot.write(0, Arc::new(2));
    /// snapshot.flush();
    /// assert_eq!(Arc::strong_count(&old), 1);
    /// ```
    pub fn flush(&mut self) {
        for Lane { slot, writer } in &mut self.lanes {
            // SAFETY: the ledger is this slot's.
            unsafe { slot.flush(&mut writer.get_mut().ledger) };
        }
    }
}

impl<T, B: Backend> SnapshotWriter<'_, T, B> {
    /// Replaces the slot's value.
    ///
    /// ```
    /// # let snapshot = ghostlin_structures::Snapshot::new([5, 0]);
    /// snapshot.writer(0).unwrap().write(2);
    /// assert_eq!(snapshot.scan(), [2, 0]);
    /// ```
    #[inline]
    pub fn write(&mut self, value: T) {
        let (op, _swept) = self.publish(value, self.snapshot.log.call("write"));
        op.done();
    }

    /// The paper's `write`.
    #[inline(always)]
    fn publish(&mut self, value: T, op: Op<B>) -> (Op<B>, Swept<T>) {
        let WriterState { ledger, version } = &mut *self.state;
        let op = op.with(|| self.index);
        *version = Ghost::new(|| version.get().map_or(0, |last| last + 1));
        version.get().inspect(|&&version| op.writes(self.index as u32, version));
        let entry =
            Entry { value, origin: Origin::of(&op.new_element()), version: version.clone() };

        // SAFETY: the ledger came from this slot's lane (the invariant).
        unsafe {
            self.slot.write(entry, ledger);
            op.commit();
            // SeqCst: either this sees the flag, or the next scan's reads see our value.
            if self.snapshot.scanning.load(SeqCst) {
                self.slot.forward(ledger);
            }
            (op, self.slot.sweep(ledger))
        }
    }
}

impl<'a, T, B: Backend> SnapshotScanner<'a, T, B> {
    /// Clones what the slots held at one moment.
    ///
    /// ```
    /// # let snapshot = ghostlin_structures::Snapshot::new([5, 0]);
    /// assert_eq!(snapshot.scanner().unwrap().scan(), [5, 0]);
    /// ```
    pub fn scan(&mut self) -> Vec<T>
    where
        T: Clone,
    {
        self.scan_ref().cloned().collect()
    }

    /// Borrows what the slots held at one moment. This allocates nothing, and writers go on.
    ///
    /// ```
    /// # let snapshot = ghostlin_structures::Snapshot::new([5, 2]);
    /// assert_eq!(snapshot.scanner().unwrap().scan_ref().sum::<i32>(), 7);
    /// ```
    pub fn scan_ref(&mut self) -> impl ExactSizeIterator<Item = &T> + DoubleEndedIterator + Clone {
        let op = self.snapshot.log.call("scan");
        let (origins, values) = self.collect(&op);
        op.returns(|| origins.get().cloned());
        values
    }

    /// The paper's `scan`. Gives the operation's result as the log has it, and the values.
    #[inline]
    fn collect<'s>(
        &'s mut self,
        op: &Op<B>,
    ) -> (
        Ghost<Datum, B>,
        impl ExactSizeIterator<Item = &'s T> + DoubleEndedIterator + Clone + use<'a, 's, T, B>,
    ) {
        let Snapshot { scanning, lanes, .. } = self.snapshot;
        let slots = || lanes.iter().map(|lane| &*lane.slot);

        // SeqCst: a write that misses the flag is seen by the reads below.
        scanning.store(true, SeqCst);
        for (slot, pick) in slots().zip(self.picks.iter_mut()) {
            slot.clear_forward();
            *pick = slot.take_main();
        }
        // SeqCst: whatever precedes a write that saw the flag has been forwarded by now.
        scanning.store(false, SeqCst);
        op.commit();
        for (slot, pick) in slots().zip(self.picks.iter_mut()) {
            *pick = slot.take_forward().unwrap_or(*pick);
        }

        // SAFETY: we are the only scanner, and the borrow of `self` puts off the next scan.
        let entry = |(lane, &pick): (&'s Lane<T, B>, _)| unsafe { lane.slot.entry(pick) };
        let entries = lanes.iter().zip(&**self.picks).map(entry);
        let claim = |(lane, entry): (_, &Entry<T, B>)| {
            entry.version.get().inspect(|&&version| op.reads(lane, version));
            entry.origin.datum()
        };
        let origins = Ghost::new(|| Datum::List((0..).zip(entries.clone()).map(claim).collect()));
        (origins, entries.map(|entry| &entry.value))
    }
}

impl<T> FromIterator<T> for Snapshot<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self::new(values)
    }
}

impl<T, B: Backend> fmt::Debug for Snapshot<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("slots", &self.slots()).finish_non_exhaustive()
    }
}

impl<T, B: Backend> fmt::Debug for SnapshotWriter<'_, T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SnapshotWriter").field("slot", &self.index).finish_non_exhaustive()
    }
}

impl<T, B: Backend> fmt::Debug for SnapshotScanner<'_, T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("SnapshotScanner { .. }")
    }
}
