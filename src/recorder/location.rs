//! An atomic location on real threads.
//!
//! A lock makes each access atomic with its bookkeeping, so every read takes the newest value. But
//! clocks move only as the orderings say, and a missing `Release` shows even on x86.

use std::sync::atomic::{Ordering, Ordering::*};

use ghostlin_engine::model::Join;
use ghostlin_engine::{Access, Role, Source, site, unique_id};
use ghostlin_structures::{Native, SpinLock};

use super::clock::Clock;
use super::session::{ThreadState, with_thread};
use crate::ghost::AccessStep;

/// The lock never parks, because `parking_lot_core` loads a futex's word in a callback that may not
/// call into parking_lot.
#[derive(Debug)]
pub(crate) struct RealLocation(SpinLock<State, Native>);

#[derive(Debug, Default)]
struct State {
    value: u64,
    id: u64,
    generation: u64,
    writer_stamp: u64,
    /// The session whose threads `released` counts.
    session: u64,
    released: Clock,
}

impl RealLocation {
    pub fn new(value: u64) -> Self {
        Self(SpinLock::with_backend(State { value, id: unique_id(), ..State::default() }))
    }

    pub fn value_mut(&mut self) -> &mut u64 {
        &mut self.0.get_mut().value
    }

    /// Gives the value that the access found, and whether it wrote.
    #[inline]
    pub fn access(&self, mut access: Access, source: Source) -> (u64, bool) {
        with_thread(|thread| {
            if let Some(weakening) = thread.as_ref().and_then(|thread| thread.session.weakening) {
                access
                    .for_each_ordering(|role, order| site::apply(&weakening, source, role, order));
            }
            let mut state = self.0.lock();
            let old = state.value;
            let (new, order) = access.effect(old, false);
            state.value = new.unwrap_or(old);
            state.generation += u64::from(new.is_some());
            if let Some(thread) = thread {
                state.record(thread, access.reads(), new.is_some(), order);
            }
            (old, new.is_some())
        })
    }
}

impl State {
    #[inline]
    fn record(&mut self, thread: &mut ThreadState, reads: bool, write: bool, order: Ordering) {
        let session = &thread.session;
        if std::mem::replace(&mut self.session, session.id) != session.id || !reads {
            self.released.clear();
        }
        thread.views.read(&self.released, order);
        // A read's stamp falls between those of the writes before and after it.
        let stamp = if write {
            2 * session.now.fetch_add(1, SeqCst) + 1
        } else {
            2 * session.now.load(SeqCst)
        };
        let Self { id: location, generation, writer_stamp, .. } = *self;
        thread.journal.accessed(AccessStep { stamp, writer_stamp, location, generation, write });
        if write {
            self.released.join(thread.views.released_by(order));
            self.writer_stamp = stamp;
        }
    }
}

pub(crate) fn fence(mut order: Ordering, source: Source) {
    std::sync::atomic::fence(order);
    with_thread(|thread| {
        if let Some(thread) = thread {
            thread
                .session
                .weakening
                .inspect(|weakening| site::apply(weakening, source, Role::Fence, &mut order));
            thread.views.fence(order);
        }
    });
}
