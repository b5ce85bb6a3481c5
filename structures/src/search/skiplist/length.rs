//! A count of entries that writers update without sharing a cache line.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::backend::Backend;
use crate::sync::Atomic;

const STRIPES: usize = 4;

#[repr(align(64))]
struct Stripe<B: Backend>(Atomic<usize, B>);

/// Every access is relaxed: the count orders nothing, and no other result depends on it.
pub(super) struct Length<B: Backend>([Stripe<B>; STRIPES]);

impl<B: Backend> Length<B> {
    pub fn new() -> Self {
        Self(std::array::from_fn(|_| Stripe(Atomic::new(0))))
    }

    #[inline]
    pub fn add(&self, change: isize) {
        let stripe = if B::exploring() { B::explored_thread() % STRIPES } else { own_stripe() };
        self.0[stripe].0.fetch_add(change as usize, Relaxed);
    }

    /// The sum may include a removal and miss the insertion before it, so it may be negative.
    pub fn get(&self) -> usize {
        let stripes = self.0.iter().map(|stripe| stripe.0.load(Relaxed));
        (stripes.fold(0, usize::wrapping_add) as isize).max(0) as usize
    }
}

/// Threads take the stripes in turn, as they first write.
#[inline]
fn own_stripe() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static STRIPE: Cell<usize> = const { Cell::new(STRIPES) });
    if STRIPE.get() >= STRIPES {
        STRIPE.set(THREADS.fetch_add(1, Relaxed) % STRIPES);
    }
    STRIPE.get()
}
