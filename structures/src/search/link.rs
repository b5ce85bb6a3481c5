//! A pointer to the next node, with the mark of the node that holds it.
//!
//! Every access to a shared link is `SeqCst`. With 2 present, `insert 1; contains 3 | insert 3;
//! contains 1` is store buffering across two links, and acquire and release would let both lookups
//! miss. It also means that the papers' proofs, which assume one order of all steps, apply.

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::backend::{Backend, DefaultBackend};
use crate::sync::{Atomic, const_unless_loom};

const MARK: usize = 1;

/// What links lead to. Its alignment leaves room for the mark.
pub(super) trait Target {
    /// Where its key lies, for prefetching.
    #[cfg(target_arch = "x86_64")]
    const KEY_OFFSET: usize;
}

/// Starts to fetch a line into the cache.
#[inline(always)]
pub(super) fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch accesses nothing, so any address will do.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}

/// What a link held at one moment.
pub(super) struct MarkedPtr<'g, N>(*mut N, PhantomData<&'g N>);

impl<N> Clone for MarkedPtr<'_, N> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<N> Copy for MarkedPtr<'_, N> {}

impl<N> PartialEq for MarkedPtr<'_, N> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<N: Target> MarkedPtr<'_, N> {
    #[inline(always)]
    pub fn new(pointer: *mut N) -> Self {
        Self(pointer, PhantomData)
    }

    /// The pointer, with its mark.
    #[inline(always)]
    pub fn raw(self) -> *mut N {
        self.0
    }

    #[inline(always)]
    pub fn is_marked(self) -> bool {
        self.0.addr() & MARK != 0
    }

    #[inline(always)]
    pub fn marked(self) -> Self {
        Self(self.0.map_addr(|address| address | MARK), PhantomData)
    }

    #[inline(always)]
    pub fn unmarked(self) -> Self {
        Self(self.0.map_addr(|address| address & !MARK), PhantomData)
    }

    /// Starts to fetch the key that it leads to into the cache.
    #[inline(always)]
    pub fn prefetch(self) {
        #[cfg(target_arch = "x86_64")]
        prefetch(self.0.wrapping_byte_add(N::KEY_OFFSET));
    }

    /// The address that it leads to, or 0 at the end of the level.
    #[inline(always)]
    pub fn address(self) -> usize {
        self.unmarked().0.addr()
    }
}

/// A shared location that holds a [`MarkedPtr`].
#[repr(transparent)]
pub(super) struct MarkedLink<N, B: Backend>(Atomic<*mut N, B>);

impl<N> MarkedLink<N, DefaultBackend> {
    const_unless_loom! {
        /// An empty level, for `const` constructors.
        pub fn constant() -> Self {
            Self(Atomic::constant(ptr::null_mut()))
        }
    }
}

impl<N: Target, B: Backend> MarkedLink<N, B> {
    #[inline(always)]
    pub fn new(edge: MarkedPtr<'_, N>) -> Self {
        Self(Atomic::new(edge.0))
    }

    #[inline(always)]
    pub fn load(&self) -> MarkedPtr<'_, N> {
        // SeqCst: see above. It acquires the node from the `swing` that put it here.
        MarkedPtr(self.0.load(SeqCst), PhantomData)
    }

    /// Changes the link if it holds `from`, and says whether it did.
    #[inline(always)]
    pub fn swing(&self, from: MarkedPtr<'_, N>, to: MarkedPtr<'_, N>) -> bool {
        // SeqCst: see above. It releases the node to `load`. A failure's value is not used.
        self.0.compare_exchange(from.0, to.0, SeqCst, Relaxed).is_ok()
    }

    /// Marks the link, and says whether this call was the first to.
    #[inline(always)]
    pub fn mark(&self) -> bool {
        !self.freeze().is_marked()
    }

    /// Marks the link, and gives what it held until then.
    #[inline(always)]
    pub fn freeze(&self) -> MarkedPtr<'_, N> {
        // SeqCst: its partners are `load` and `swing`. Kept: what follows hides a weaker mark from
        // every scenario tried, but a removal commits here, and the proofs need that in one order.
        MarkedPtr(self.0.fetch_or(MARK, SeqCst), PhantomData)
    }

    /// [`MarkedPtr::prefetch`] on what the link holds. It decides nothing, so engines skip it.
    #[inline(always)]
    pub fn prefetch(&self) {
        if cfg!(target_arch = "x86_64") && !B::exploring() {
            MarkedPtr(self.0.load(Relaxed), PhantomData).prefetch();
        }
    }

    #[inline(always)]
    pub fn read_mut<'g>(&mut self) -> MarkedPtr<'g, N> {
        MarkedPtr(self.0.read_mut(), PhantomData)
    }

    #[inline(always)]
    pub fn write_mut(&mut self, edge: MarkedPtr<'_, N>) {
        self.0.write_mut(edge.0);
    }

    /// Inside `inspect`: everything that the link has held, oldest first.
    pub fn history(&self) -> impl Iterator<Item = MarkedPtr<'_, N>> {
        self.0.past_values().into_iter().map(|value| MarkedPtr(value, PhantomData))
    }
}
