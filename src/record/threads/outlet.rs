//! Where threads leave their events for the checker, and wait if it has fallen behind.
//!
//! An event is in its thread's outlet as soon as it has returned, and the checker swaps the chunk
//! there for an empty one whenever it likes. So it needs no help from a thread that is idle, asleep
//! or gone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::*};
use std::time::Duration;

use crossbeam_utils::CachePadded;
use ghostlin_checker::stream::{Chunk, Open};
use ghostlin_structures::{Native, SpinLock};
use parking_lot::{Condvar, Mutex};

/// What `Outlet::since` is between operations.
pub(super) const IDLE: u64 = u64::MAX;

pub(super) struct Outlet {
    /// Never parks, as a location's lock does not.
    pub chunk: SpinLock<Chunk, Native>,
    /// No later than the call of the thread's outermost open operation.
    pub since: AtomicU64,
    /// While the thread sleeps in a blocking call, the operations that it is in.
    pub asleep_in: SpinLock<Option<Vec<Open>>, Native>,
}

#[derive(Default)]
struct Gate {
    /// Whether somebody wants the checker to make a round.
    wanted: bool,
    /// How many rounds have taken their chunks.
    rounds: u64,
    closed: bool,
}

/// One recording's outlets.
pub(super) struct Outlets {
    /// By thread.
    all: Mutex<Vec<Arc<CachePadded<Outlet>>>>,
    gate: Mutex<Gate>,
    to_checker: Condvar,
    to_threads: Condvar,
    /// How many events all threads together gather before they call the checker.
    batch: usize,
    /// A thread's share of that.
    chunk_len: AtomicUsize,
    /// Whether any operation has reached an instrumented atomic. Until then clocks say nothing.
    pub has_views: AtomicBool,
}

impl Outlets {
    const LARGEST_BATCH: usize = 4096;
    /// The memory that the checker must be given for each event of a batch.
    const BYTES_AN_EVENT: usize = 8192;

    pub fn new(memory: usize) -> Self {
        let (all, gate, to_checker, to_threads, chunk_len, has_views) = Default::default();
        let batch = (memory / Self::BYTES_AN_EVENT).min(Self::LARGEST_BATCH);
        Self { all, gate, to_checker, to_threads, batch, chunk_len, has_views }
    }

    pub fn add(&self) -> Arc<CachePadded<Outlet>> {
        let chunk = SpinLock::with_backend(Chunk::default());
        let outlet = Arc::new(CachePadded::new(Outlet {
            chunk,
            since: IDLE.into(),
            asleep_in: SpinLock::with_backend(None),
        }));
        let mut all = self.all.lock();
        all.push(Arc::clone(&outlet));
        self.chunk_len.store((self.batch / all.len()).max(16), Relaxed);
        outlet
    }

    /// Adds the outlets that `known` lacks.
    pub fn update(&self, known: &mut Vec<Arc<CachePadded<Outlet>>>) {
        known.extend_from_slice(&self.all.lock()[known.len()..]);
    }

    /// Called between operations by a thread whose chunk has grown from `before` events to `len`.
    #[inline]
    pub fn pace(&self, outlet: &Outlet, before: usize, len: usize) {
        let full = self.chunk_len.load(Relaxed);
        if len >= 2 * full {
            self.wait_for_room(outlet, 2 * full);
        } else if before < full && full <= len {
            self.call_checker();
        }
    }

    #[cold]
    fn wait_for_room(&self, outlet: &Outlet, most: usize) {
        let mut gate = self.gate.lock();
        while outlet.chunk.lock().len() >= most {
            if gate.closed {
                *outlet.chunk.lock() = Chunk::default();
            } else {
                gate.wanted = true;
                self.to_checker.notify_one();
                self.to_threads.wait(&mut gate);
            }
        }
    }

    #[cold]
    pub fn call_checker(&self) {
        self.gate.lock().wanted = true;
        self.to_checker.notify_one();
    }

    /// Waits until the checker has made a whole round that started after this call.
    pub fn wait_for_a_round(&self) {
        let mut gate = self.gate.lock();
        let done = gate.rounds + 3;
        while gate.rounds < done && !gate.closed {
            gate.wanted = true;
            self.to_checker.notify_one();
            self.to_threads.wait(&mut gate);
        }
    }

    /// The checker's wait for work.
    pub fn wait_until_wanted(&self, longest: Duration) {
        let mut gate = self.gate.lock();
        self.to_checker.wait_while_for(&mut gate, |gate| !gate.wanted, longest);
        gate.wanted = false;
    }

    /// Tells the threads that their chunks have been taken.
    pub fn release_threads(&self) {
        self.gate.lock().rounds += 1;
        self.to_threads.notify_all();
    }

    /// From now on nobody waits, and events are thrown away.
    pub fn close(&self) {
        self.gate.lock().closed = true;
        self.to_threads.notify_all();
    }
}
