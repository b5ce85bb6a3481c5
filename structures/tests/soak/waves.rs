//! What the soak tests share.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicIsize, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, Once, PoisonError};

use ghostlin_structures::SkipSet;

pub const THREADS: usize = 8;
const WAVES: u64 = 50;
/// What the pool, the batches and the collector may hold between waves.
const SLACK_BYTES: isize = 2 << 20;

static HELD: AtomicIsize = AtomicIsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: it is the system allocator, with a count beside it.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.fetch_add(layout.size() as isize, Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size() as isize, Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

/// How many operations each test does.
pub fn operations() -> u64 {
    std::env::var("GHOSTLIN_SOAK")
        .map_or(1_000_000, |count| count.parse().expect("GHOSTLIN_SOAK is a number"))
}

/// One thread of one wave.
pub struct Shift {
    /// Below [`THREADS`].
    pub thread: usize,
    /// How many operations it is to do.
    pub operations: u64,
    /// Values that no other shift has, as many as `operations`.
    pub values: std::ops::Range<u64>,
}

/// Runs `work` on wave after wave of new threads, and asserts that memory does not grow.
/// The structure should stay small.
pub fn in_waves(work: impl Fn(Shift) + Sync) {
    // The count of bytes is the process's, so one test runs at a time.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let each = operations().div_ceil(WAVES * THREADS as u64);
    let mut held = Vec::with_capacity(WAVES as usize);
    for wave in 0..WAVES {
        std::thread::scope(|scope| {
            let start = |thread| {
                let (first, work) = ((wave * THREADS as u64 + thread as u64) * each, &work);
                scope.spawn(move || {
                    work(Shift { thread, operations: each, values: first..first + each })
                })
            };
            // Joining, unlike the end of the scope, waits for thread-local destructors.
            (0..THREADS)
                .map(start)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|thread| thread.join().unwrap());
        });
        ghostlin_structures::flush();
        held.push(HELD.load(Relaxed));
    }
    let growth = held.iter().max().unwrap() - held[0];
    assert!(growth < SLACK_BYTES, "memory grew by {growth} bytes: {held:?}");
}

/// Balances what went into a structure against what came out, by count and by a sum of hashes.
#[derive(Default)]
pub struct Ledger {
    count: AtomicU64,
    sum: AtomicU64,
}

impl Ledger {
    fn hash(value: u64) -> u64 {
        fastrand::Rng::with_seed(value).u64(..)
    }

    pub fn put(&self, value: u64) {
        self.count.fetch_add(1, Relaxed);
        self.sum.fetch_add(Self::hash(value), Relaxed);
    }

    pub fn take(&self, value: u64) {
        self.count.fetch_sub(1, Relaxed);
        self.sum.fetch_sub(Self::hash(value), Relaxed);
    }

    #[track_caller]
    pub fn assert_balanced(&self) {
        assert_eq!(
            self.count.load(Relaxed) as i64,
            0,
            "values were lost (or doubled, if negative)"
        );
        assert_eq!(self.sum.load(Relaxed), 0, "other values came out than went in");
    }
}

/// Soaks a stack or queue: each thread pushes a few boxed values, and then pops as many.
pub fn push_and_pop(push: impl Fn(Box<u64>) + Sync, pop: impl Fn() -> Option<Box<u64>> + Sync) {
    const BURST: usize = 4;
    let ledger = Ledger::default();
    in_waves(|shift| {
        let values: Vec<_> = shift.values.step_by(2).collect();
        for burst in values.chunks(BURST) {
            for &value in burst {
                ledger.put(value);
                push(Box::new(value));
            }
            burst.iter().for_each(|_| {
                ledger.take(*pop().expect("this thread has pushed more than it has popped"))
            });
        }
    });
    assert_eq!(pop(), None);
    ledger.assert_balanced();
}

/// That is four bytes an operation at the default size, which is less than any node.
#[test]
#[should_panic(expected = "memory grew")]
fn a_small_leak_is_caught() {
    let hoard = Mutex::new(Vec::new());
    in_waves(|_| hoard.lock().unwrap().push(vec![0_u8; 10_000]));
}

/// The collector keeps 2 kB for each batch of the backlog, until a grace period after the batch.
#[test]
fn a_flush_leaves_nothing_of_a_backlog() {
    let (set, once) = (SkipSet::new(), Once::new());
    in_waves(|shift| {
        if shift.values.start >= THREADS as u64 * shift.operations {
            once.call_once(|| {
                let _pinned = set.pin();
                (0..300_000).for_each(|key| assert!(set.insert(key).remove()));
            });
        }
    });
}
