//! An atomic location on real threads.
//!
//! A sequence lock makes each access atomic with its bookkeeping, so every read takes the newest
//! value, and a load writes to no shared line. But clocks move only as the orderings say, and a
//! missing `Release` shows even on x86.

use std::sync::atomic::{self, AtomicU64, Ordering, Ordering::*};

use crossbeam_utils::Backoff;
use crossbeam_utils::atomic::AtomicCell;
use ghostlin_engine::{Access, Join, Role, Source, site, unique_id};

use super::clock::{Clock, NEAR};
use super::current::with_thread;
use super::thread::ThreadState;
use crate::record::journal::AccessStep;

/// Its lock never parks, so that it can be used where a thread is about to. What a write changes
/// lies together, for it has to travel to the other cores.
#[repr(C)]
pub(crate) struct RealLocation {
    /// Twice the number of writes, plus one while it is locked. It guards the other fields.
    version: AtomicU64,
    value: AtomicU64,
    writer_stamp: AtomicU64,
    /// Twice the session whose threads the released clock counts, plus one if that has a far part.
    session: AtomicU64,
    /// That clock, in its two parts.
    near: [AtomicU64; NEAR],
    id: u64,
    far: AtomicCell<Option<Box<Clock>>>,
}

impl std::fmt::Debug for RealLocation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("RealLocation").field(&self.value).finish()
    }
}

impl RealLocation {
    pub fn new(value: u64) -> Self {
        let (version, writer_stamp, session, near, far) = Default::default();
        Self { version, value: value.into(), writer_stamp, session, near, id: unique_id(), far }
    }

    /// Whether it is zeroed memory, and not from `new`.
    pub fn is_zeroed(&self) -> bool {
        self.id == 0
    }

    pub fn value_mut(&mut self) -> &mut u64 {
        self.value.get_mut()
    }

    /// Most loads find a write that their thread has acquired before, and need no clock.
    #[inline(always)]
    pub fn load(&self, order: Ordering, source: Source) -> u64 {
        let known = |thread: &mut ThreadState, stamp| thread.acquired.contains(stamp).then_some(());
        self.try_load(known, |_, _, ()| ()).unwrap_or_else(|| self.load_anew(order, source))
    }

    #[inline(never)]
    fn load_anew(&self, order: Ordering, source: Source) -> u64 {
        let join = |thread: &mut ThreadState, writer_stamp, near| {
            thread.views.read(&Clock { near, far: Vec::new() }, order);
            if order != Relaxed {
                thread.acquired.insert(writer_stamp);
            }
        };
        let unlocked = self.try_load(|_, _| Some(self.near()), join);
        unlocked.unwrap_or_else(|| self.access(&mut Access::Load(order), source).0)
    }

    /// A load without the lock, if the thread and the location are of the usual kind. It has no
    /// effect if it fails. `look` may see a write under way, and `take` gets what it gave only if it
    /// did not. Both are told the stamp of the write.
    #[inline(always)]
    fn try_load<T>(
        &self,
        look: impl FnOnce(&mut ThreadState, u64) -> Option<T>,
        take: impl FnOnce(&mut ThreadState, u64, T),
    ) -> Option<u64> {
        with_thread(|thread| self.try_load_for(thread.filter(|it| it.is_plain)?, look, take))
    }

    #[inline(always)]
    fn try_load_for<T>(
        &self,
        thread: &mut ThreadState,
        look: impl FnOnce(&mut ThreadState, u64) -> Option<T>,
        take: impl FnOnce(&mut ThreadState, u64, T),
    ) -> Option<u64> {
        // SeqCst: with the locking, this puts all accesses in one order.
        let version = self.version.load(SeqCst);
        let session = self.session.load(Relaxed);
        // Without a branch on whether it has been written, which nothing could predict.
        if version % 2 == 1 || session.min(session ^ (2 * thread.id)) != 0 {
            return None;
        }
        let (value, writer_stamp) = (self.value.load(Relaxed), self.writer_stamp.load(Relaxed));
        let seen = look(thread, writer_stamp)?;
        // Acquire: pairs with the fence in `lock`, so a changed field shows in the version.
        atomic::fence(Acquire);
        if self.version.load(Relaxed) != version {
            return None;
        }
        take(thread, writer_stamp, seen);
        // The read may as well have come at once after the write and this thread's last step. That
        // is before the next write, and spares a look at the counter that every thread writes.
        let stamp = thread.stamp.max(writer_stamp + 1) & !1;
        thread.stamp = stamp;
        let (location, generation) = (self.id, version / 2);
        thread.journal.accessed(AccessStep {
            stamp,
            writer_stamp,
            location,
            generation,
            write: false,
        });
        Some(value)
    }

    #[inline(always)]
    fn near(&self) -> [u64; NEAR] {
        self.near.each_ref().map(|entry| entry.load(Relaxed))
    }

    /// Gives the version that it found.
    #[inline(always)]
    fn lock(&self) -> u64 {
        let backoff = Backoff::new();
        loop {
            let version = self.version.load(Relaxed) & !1;
            if self.version.compare_exchange_weak(version, version + 1, SeqCst, Relaxed).is_ok() {
                atomic::fence(Release);
                return version;
            }
            backoff.snooze();
        }
    }

    /// Gives the value that the access found, and whether it wrote.
    #[inline(never)]
    pub fn access(&self, access: &mut Access, source: Source) -> (u64, bool) {
        with_thread(|mut thread| {
            if let Some(thread) = thread.as_mut().filter(|thread| !thread.is_plain) {
                disturb(thread, access, source);
            }
            let version = self.lock();
            let old = self.value.load(Relaxed);
            let (new, order) = access.effect(old, false);
            let generation = version / 2 + u64::from(new.is_some());
            self.value.store(new.unwrap_or(old), Relaxed);
            if let Some(thread) = thread {
                self.record(thread, generation, access.reads(), new.is_some(), order);
            }
            // Release: pairs with the next access's first look at the version.
            self.version.store(2 * generation, Release);
            (old, new.is_some())
        })
    }

    /// The location is locked, and only a write changes it.
    #[inline(always)]
    fn record(
        &self,
        thread: &mut ThreadState,
        generation: u64,
        reads: bool,
        write: bool,
        order: Ordering,
    ) {
        // A read's stamp falls between those of the writes before and after it.
        let now = &thread.shared.counters.now;
        let stamp = if write { 2 * now.fetch_add(1, SeqCst) + 1 } else { 2 * now.load(SeqCst) };
        thread.stamp = stamp + u64::from(write);
        let (location, writer_stamp) = (self.id, self.writer_stamp.load(Relaxed));
        thread.journal.accessed(AccessStep { stamp, writer_stamp, location, generation, write });

        let session = self.session.load(Relaxed);
        let reads = reads && session / 2 == thread.id;
        let near = if reads { self.near() } else { [0; NEAR] };
        thread.views.read(&Clock { near, far: Vec::new() }, order);
        let has_far = (session % 2 == 1 || !thread.views.current.far.is_empty())
            && self.record_far(thread, reads, write, order);
        if write {
            let own = &thread.views.released_by(order).near;
            (0..NEAR)
                .for_each(|index| self.near[index].store(near[index].max(own[index]), Relaxed));
            self.session.store(2 * thread.id + u64::from(has_far), Relaxed);
            self.writer_stamp.store(stamp, Relaxed);
            if !reads || !matches!(order, Relaxed | Release) {
                thread.acquired.insert(stamp);
            }
        }
    }

    /// The same for the far part of the clock. Says whether there is one afterwards.
    #[inline(never)]
    fn record_far(
        &self,
        thread: &mut ThreadState,
        reads: bool,
        write: bool,
        order: Ordering,
    ) -> bool {
        let mut released = self.far.take().unwrap_or_default();
        if reads {
            thread.views.read(&released, order);
        } else if write {
            released.far.clear();
        }
        if write {
            released.join(thread.views.released_by(order));
            released.near = [0; NEAR];
        }
        let has_far = !released.far.is_empty();
        self.far.store(has_far.then_some(released));
        has_far
    }
}

/// Weakens and delays an access, as the session asks.
#[inline(never)]
fn disturb(thread: &mut ThreadState, access: &mut Access, source: Source) {
    if let Some(weakening) = &thread.shared.weakening {
        access.for_each_ordering(|role, order| site::apply(weakening, source, role, order));
    }
    if let Some(delays) = &mut thread.delays {
        delays.pause();
    }
}

pub(crate) fn fence(mut order: Ordering, source: Source) {
    atomic::fence(order);
    with_thread(|thread| {
        if let Some(thread) = thread {
            thread
                .shared
                .weakening
                .inspect(|weakening| site::apply(weakening, source, Role::Fence, &mut order));
            thread.views.fence(order);
        }
    });
}
