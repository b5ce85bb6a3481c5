//! The pointer that keeps only the allocation.

use core::alloc::Layout;
use core::fmt;
use core::mem::{self, ManuallyDrop};
use core::num::NonZero;
use core::ptr::{self, NonNull};

use super::Arc;
use super::block::Block;
use super::counts::Counts;
use crate::backend::{Backend, DefaultBackend};
use crate::compat::dangling_at;

/// The address of a `Weak` with no block. It is odd, and no value's is.
const DANGLING: NonZero<usize> = NonZero::<usize>::MAX;

/// A pointer to an [`Arc`]'s value that does not keep it alive; a drop-in for [`std::sync::Weak`].
///
/// ```
/// # use ghostlin_structures::Arc;
/// let shared = Arc::new(7);
/// let weak = Arc::downgrade(&shared);
/// drop(shared);
/// assert_eq!(weak.upgrade(), None);
/// ```
///
/// It can become an `Arc`, and so asks the same of a value that crosses threads:
///
/// ```compile_fail,E0277
/// let weak = ghostlin_structures::Weak::<std::cell::Cell<u8>>::new();
/// std::thread::spawn(move || drop(weak));
/// ```
///
/// # Where it is not a drop-in
///
/// As for [`Arc`](Arc#where-it-is-not-a-drop-in).
pub struct Weak<T: ?Sized, B: Backend = DefaultBackend> {
    block: Block<T, B>,
}

// SAFETY: as for the `Arc` that it can become.
unsafe impl<T: ?Sized + Send + Sync, B: Backend> Send for Weak<T, B> {}
// SAFETY: as above.
unsafe impl<T: ?Sized + Send + Sync, B: Backend> Sync for Weak<T, B> {}

impl<T> Arc<T> {
    /// Builds a value that holds a [`Weak`] to itself. Until `build` returns, that cannot be
    /// upgraded. If `build` panics and a clone of the `Weak` outlives it, the allocation leaks.
    ///
    /// ```
    /// # use ghostlin_structures::{Arc, Weak};
    /// struct Widget(Weak<Widget>);
    /// let widget = Arc::new_cyclic(|me| Widget(me.clone()));
    /// assert!(Arc::ptr_eq(&widget.0.upgrade().unwrap(), &widget));
    /// ```
    pub fn new_cyclic<F: FnOnce(&Weak<T>) -> T>(build: F) -> Self {
        Self::cyclic_with_backend(build)
    }
}

impl<T, B: Backend> Arc<T, B> {
    /// [`Arc::new_cyclic`] on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{Arc, Native};
    /// assert!(*Arc::<_, Native>::cyclic_with_backend(|me| me.upgrade().is_none()));
    /// ```
    pub fn cyclic_with_backend<F: FnOnce(&Weak<T, B>) -> T>(build: F) -> Self {
        /// A `Weak` finds its block's size by borrowing the dead value, so none may free a block
        /// that never held one.
        struct Unbuilt<T, B: Backend>(Block<T, B>);

        impl<T, B: Backend> Drop for Unbuilt<T, B> {
            fn drop(&mut self) {
                // SAFETY: we hold the owners' share of the weak count.
                unsafe {
                    if self.0.counts().is_unobserved() {
                        self.0.free_as(Layout::new::<T>());
                    }
                }
            }
        }

        let block = Block::uninit(0);
        let unbuilt = Unbuilt(block);
        // SAFETY: this `Weak` borrows the owners' share, and is never dropped.
        let value = build(&ManuallyDrop::new(unsafe { Weak::from_block(block) }));
        mem::forget(unbuilt);
        // SAFETY: nobody reaches the value while the strong count is zero.
        unsafe {
            block.counts().value.write();
            block.value.write(value);
            block.counts().restore();
            Self::from_block(block)
        }
    }
}

impl<T: ?Sized, B: Backend> Arc<T, B> {
    /// Makes a pointer that does not keep the value alive.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// assert_eq!(Arc::downgrade(&shared).upgrade(), Some(shared));
    /// ```
    #[inline]
    #[must_use = "this makes a new `Weak`, and leaves the `Arc` as it is"]
    pub fn downgrade(this: &Self) -> Weak<T, B> {
        this.counts().downgrade();
        // SAFETY: it has just been counted.
        unsafe { Weak::from_block(this.block) }
    }
}

impl<T> Weak<T> {
    /// A pointer to nothing, which allocates nothing.
    ///
    /// ```
    /// assert!(ghostlin_structures::Weak::<u8>::new().upgrade().is_none());
    /// ```
    #[must_use]
    pub const fn new() -> Self {
        Self { block: Block::at(dangling_at(DANGLING)) }
    }
}

impl<T: ?Sized> Weak<T> {
    /// Takes back a pointer from [`Weak::into_raw`].
    ///
    /// # Safety
    ///
    /// The pointer came from `into_raw` on this crate's `Weak<T>`, perhaps through an unsizing
    /// coercion, and is taken back once.
    ///
    /// ```
    /// # use ghostlin_structures::{Arc, Weak};
    /// let shared = Arc::new(7);
    /// let raw = Arc::downgrade(&shared).into_raw();
    /// // SAFETY: it came from `into_raw`.
    /// assert_eq!(unsafe { Weak::from_raw(raw) }.upgrade(), Some(shared));
    /// ```
    #[inline]
    pub unsafe fn from_raw(ptr: *const T) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self::from_block(Block::at(NonNull::new_unchecked(ptr.cast_mut()))) }
    }

    /// Gives up this pointer without changing the count. [`Weak::from_raw`] takes it back.
    ///
    /// ```
    /// # use ghostlin_structures::{Arc, Weak};
    /// let shared = Arc::new(7);
    /// let raw = Arc::downgrade(&shared).into_raw();
    /// assert_eq!(Arc::weak_count(&shared), 1);
    /// # drop(unsafe { Weak::from_raw(raw) });
    /// ```
    #[inline]
    #[must_use = "losing the pointer leaks the allocation"]
    pub fn into_raw(self) -> *const T {
        ManuallyDrop::new(self).as_ptr()
    }
}

impl<T: ?Sized, B: Backend> Weak<T, B> {
    /// Gives an `Arc`, unless the value has gone.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// assert_eq!(Arc::downgrade(&shared).upgrade().as_deref(), Some(&7));
    /// ```
    #[inline]
    #[must_use = "this makes a new `Arc`, and leaves the `Weak` as it is"]
    pub fn upgrade(&self) -> Option<Arc<T, B>> {
        // SAFETY: the value is alive, and the new pointer has just been counted.
        self.counts()?.upgrade().then(|| unsafe { Arc::from_block(self.block) })
    }

    /// The number of `Arc`s to the value. This synchronises with nothing.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// assert_eq!(Arc::downgrade(&shared).strong_count(), 1);
    /// ```
    #[must_use]
    pub fn strong_count(&self) -> usize {
        self.counts().map_or(0, Counts::strong)
    }

    /// The number of `Weak`s to the value, or 0 if it has gone. It reads two counts, and so may be
    /// one too low while another thread drops the last `Arc`.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// assert_eq!(Arc::downgrade(&shared).weak_count(), 1);
    /// ```
    #[must_use]
    pub fn weak_count(&self) -> usize {
        let Some(counts) = self.counts() else { return 0 };
        let weak = counts.weak();
        if counts.strong() == 0 { 0 } else { weak }
    }

    /// Whether both point to one allocation, or both to nothing.
    ///
    /// ```
    /// # use ghostlin_structures::{Arc, Weak};
    /// let weak = Arc::downgrade(&Arc::new(7));
    /// assert!(weak.ptr_eq(&weak.clone()) && !weak.ptr_eq(&Weak::new()));
    /// ```
    #[inline]
    #[must_use]
    pub fn ptr_eq(&self, other: &Self) -> bool {
        ptr::addr_eq(self.as_ptr(), other.as_ptr())
    }

    /// The value's address. It may be read only while there is an `Arc`.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// assert_eq!(Arc::downgrade(&shared).as_ptr(), Arc::as_ptr(&shared));
    /// ```
    #[inline]
    #[must_use]
    pub fn as_ptr(&self) -> *const T {
        self.block.value.as_ptr()
    }

    /// # Safety
    ///
    /// The block is dangling, or the caller hands over one of its weak counts.
    #[inline(always)]
    unsafe fn from_block(block: Block<T, B>) -> Self {
        Self { block }
    }

    #[inline(always)]
    fn counts(&self) -> Option<&Counts<B>> {
        // SAFETY: a `Weak` keeps its block (invariant 2 of the counts).
        (self.block.value.addr() != DANGLING).then(|| unsafe { self.block.counts() })
    }
}

impl<T: ?Sized, B: Backend> Clone for Weak<T, B> {
    #[inline]
    fn clone(&self) -> Self {
        if let Some(counts) = self.counts() {
            counts.clone_weak();
        }
        Self { block: self.block }
    }
}

impl<T: ?Sized, B: Backend> Drop for Weak<T, B> {
    #[inline]
    fn drop(&mut self) {
        if self.counts().is_some_and(Counts::drop_weak) {
            // SAFETY: the block is ours, and the owners gave up their share, so it held a value.
            unsafe { self.block.free() }
        }
    }
}

impl<T> Default for Weak<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: ?Sized, B: Backend> fmt::Debug for Weak<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(Weak)")
    }
}
