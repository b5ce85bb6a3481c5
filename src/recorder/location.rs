//! An atomic location on real threads.
//!
//! A sequence lock makes each access atomic with its bookkeeping, so every read takes the newest
//! value, and a load writes to no shared line. But clocks move only as the orderings say, and a
//! missing `Release` shows even on x86.

use std::sync::atomic::{self, AtomicBool, AtomicU64, Ordering, Ordering::*};

use crossbeam_utils::Backoff;
use ghostlin_engine::model::Join;
use ghostlin_engine::{Access, Role, Source, site, unique_id};
use ghostlin_structures::{Native, SpinLock};

use super::clock::{Clock, NEAR};
use super::current::with_thread;
use super::thread::ThreadState;
use crate::ghost::AccessStep;

/// Its locks never park, so that it can be used where a thread is about to.
#[derive(Debug)]
pub(crate) struct RealLocation {
    /// Twice the number of writes, plus one while it is locked. It guards the other fields.
    version: AtomicU64,
    value: AtomicU64,
    writer_stamp: AtomicU64,
    /// The session whose threads the released clock counts.
    session: AtomicU64,
    /// That clock, in its two parts.
    near: [AtomicU64; NEAR],
    has_far: AtomicBool,
    far: SpinLock<Vec<u64>, Native>,
    id: u64,
}

impl RealLocation {
    pub fn new(value: u64) -> Self {
        let (version, writer_stamp, session, near, has_far) = Default::default();
        let (value, far) = (value.into(), SpinLock::with_backend(Vec::new()));
        Self { version, value, writer_stamp, session, near, has_far, far, id: unique_id() }
    }

    pub fn value_mut(&mut self) -> &mut u64 {
        self.value.get_mut()
    }

    #[inline(never)]
    pub fn load(&self, order: Ordering, source: Source) -> u64 {
        let unlocked = with_thread(|thread| self.try_load(thread.filter(|it| it.is_plain)?, order));
        unlocked.unwrap_or_else(|| self.access(Access::Load(order), source).0)
    }

    /// A load without the lock. It has no effect if it fails.
    #[inline(always)]
    fn try_load(&self, thread: &mut ThreadState, order: Ordering) -> Option<u64> {
        // SeqCst: with the locking, this puts all accesses in one order.
        let version = self.version.load(SeqCst);
        let (value, writer_stamp) = (self.value.load(Relaxed), self.writer_stamp.load(Relaxed));
        let near = self.near.each_ref().map(|entry| entry.load(Relaxed));
        let session = self.session.load(Relaxed);
        let is_simple =
            !self.has_far.load(Relaxed) && (session == thread.shared.id || session == 0);
        // A read's stamp falls between those of the writes before and after it.
        let stamp = 2 * thread.shared.counters.now.load(SeqCst);
        // Acquire: pairs with the fence in `lock`, so a changed field shows in the version.
        atomic::fence(Acquire);
        if !is_simple || version % 2 == 1 || self.version.load(Relaxed) != version {
            return None;
        }
        thread.views.read(&Clock { near, far: Vec::new() }, order);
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
    pub fn access(&self, mut access: Access, source: Source) -> (u64, bool) {
        with_thread(|mut thread| {
            if let Some(thread) = thread.as_mut().filter(|thread| !thread.is_plain) {
                if let Some(weakening) = &thread.shared.weakening {
                    access.for_each_ordering(|role, order| {
                        site::apply(weakening, source, role, order)
                    });
                }
                if let Some(delays) = &mut thread.delays {
                    delays.pause();
                }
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
        let (session, now) = (thread.shared.id, &thread.shared.counters.now);
        let stamp = if write { 2 * now.fetch_add(1, SeqCst) + 1 } else { 2 * now.load(SeqCst) };
        let (location, writer_stamp) = (self.id, self.writer_stamp.load(Relaxed));
        thread.journal.accessed(AccessStep { stamp, writer_stamp, location, generation, write });

        let (mut released, had_far) = (Clock::default(), self.has_far.load(Relaxed));
        if reads && self.session.load(Relaxed) == session {
            released.near = self.near.each_ref().map(|entry| entry.load(Relaxed));
            if had_far {
                released.far = std::mem::take(&mut self.far.lock());
            }
            thread.views.read(&released, order);
        }
        if write {
            released.join(thread.views.released_by(order));
            self.near
                .iter()
                .zip(released.near)
                .for_each(|(entry, tick)| entry.store(tick, Relaxed));
            self.has_far.store(!released.far.is_empty(), Relaxed);
            self.session.store(session, Relaxed);
            self.writer_stamp.store(stamp, Relaxed);
        }
        if !released.far.is_empty() {
            *self.far.lock() = released.far;
        }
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
