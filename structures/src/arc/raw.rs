//! Raw pointers, uninitialised values and casts.

use core::any::Any;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::ptr::NonNull;

use super::Arc;
use super::block::{Block, Fill};
use crate::backend::Backend;

impl<T: ?Sized, B: Backend> Arc<T, B> {
    /// The value's address.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// assert_eq!(Arc::as_ptr(&shared), &raw const *shared);
    /// ```
    #[inline]
    #[must_use]
    pub fn as_ptr(this: &Self) -> *const T {
        this.block.value.as_ptr()
    }

    /// Gives the value another type.
    ///
    /// # Safety
    ///
    /// `cast` keeps the address, and the value is a valid `U` of the same size and alignment.
    #[inline(always)]
    pub(super) unsafe fn cast<U: ?Sized>(self, cast: impl FnOnce(*mut T) -> *mut U) -> Arc<U, B> {
        let value = cast(self.into_block().value.as_ptr());
        // SAFETY: the caller's promise.
        unsafe { Arc::from_block(Block::at(NonNull::new_unchecked(value))) }
    }
}

impl<T: ?Sized> Arc<T> {
    /// Gives up this pointer without changing the count. [`Arc::from_raw`] takes it back.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let raw = Arc::into_raw(Arc::new(7));
    /// // SAFETY: the count keeps the value.
    /// assert_eq!(unsafe { *raw }, 7);
    /// # drop(unsafe { Arc::from_raw(raw) });
    /// ```
    #[inline]
    #[must_use = "losing the pointer leaks the value"]
    pub fn into_raw(this: Self) -> *const T {
        this.into_block().value.as_ptr()
    }

    /// Takes back a pointer from [`Arc::into_raw`].
    ///
    /// # Safety
    ///
    /// The pointer came from `into_raw` on this crate's `Arc<U>`, and each count is taken back
    /// once. `U` is `T`, or unsizes to it, or has its size and alignment and is valid as one.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let raw = Arc::into_raw(Arc::new([1_u8, 2]));
    /// // SAFETY: it came from `into_raw`, and is only unsized.
    /// assert_eq!(unsafe { Arc::<[u8]>::from_raw(raw) }.len(), 2);
    /// ```
    #[inline]
    pub unsafe fn from_raw(ptr: *const T) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self::from_block(Block::at(NonNull::new_unchecked(ptr.cast_mut()))) }
    }

    /// Adds a strong count through a raw pointer.
    ///
    /// # Safety
    ///
    /// The pointer suits [`Arc::from_raw`], and the value is alive throughout the call.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let raw = Arc::into_raw(Arc::new(7));
    /// // SAFETY: one count from `into_raw` and one added make two to take back.
    /// unsafe {
    ///     Arc::increment_strong_count(raw);
    ///     assert_eq!(Arc::from_raw(raw), Arc::from_raw(raw));
    /// }
    /// ```
    #[inline]
    pub unsafe fn increment_strong_count(ptr: *const T) {
        // SAFETY: the caller's promise; the count is only borrowed.
        let borrowed = ManuallyDrop::new(unsafe { Self::from_raw(ptr) });
        core::mem::forget(Self::clone(&borrowed));
    }

    /// Drops a strong count through a raw pointer.
    ///
    /// # Safety
    ///
    /// As for [`Arc::from_raw`].
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// // SAFETY: it came from `into_raw`.
    /// unsafe { Arc::decrement_strong_count(Arc::into_raw(shared.clone())) };
    /// assert_eq!(Arc::strong_count(&shared), 1);
    /// ```
    #[inline]
    pub unsafe fn decrement_strong_count(ptr: *const T) {
        // SAFETY: the caller's promise.
        drop(unsafe { Self::from_raw(ptr) });
    }
}

impl<T> Arc<T> {
    /// Allocates room for a value.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let mut room = Arc::<u8>::new_uninit();
    /// assert_eq!(*Arc::get_mut(&mut room).unwrap().write(7), 7);
    /// ```
    #[must_use]
    pub fn new_uninit() -> Arc<MaybeUninit<T>> {
        // SAFETY: the block counts one owner, and any bytes are a `MaybeUninit`.
        unsafe { Arc::from_block(Block::uninit(1)) }
    }

    /// Allocates room for a value, filled with zero bytes.
    ///
    /// ```
    /// let room = ghostlin_structures::Arc::<u8>::new_zeroed();
    /// // SAFETY: zero is a `u8`.
    /// assert_eq!(*unsafe { room.assume_init() }, 0);
    /// ```
    #[must_use]
    pub fn new_zeroed() -> Arc<MaybeUninit<T>> {
        // SAFETY: the block counts one owner, and any bytes are a `MaybeUninit`.
        unsafe { Arc::from_block(Block::zeroed()) }
    }
}

impl<T> Arc<[T]> {
    /// Allocates room for `len` elements.
    ///
    /// ```
    /// assert_eq!(ghostlin_structures::Arc::<[u8]>::new_uninit_slice(3).len(), 3);
    /// ```
    #[must_use]
    pub fn new_uninit_slice(len: usize) -> Arc<[MaybeUninit<T>]> {
        // SAFETY: the block counts one owner, and any bytes are a `MaybeUninit`.
        unsafe { Arc::from_block(Block::uninit_slice(len, Fill::Anything)) }
    }

    /// Allocates room for `len` elements, filled with zero bytes.
    ///
    /// ```
    /// let room = ghostlin_structures::Arc::<[u8]>::new_zeroed_slice(2);
    /// // SAFETY: zero is a `u8`.
    /// assert_eq!(*unsafe { room.assume_init() }, [0, 0]);
    /// ```
    #[must_use]
    pub fn new_zeroed_slice(len: usize) -> Arc<[MaybeUninit<T>]> {
        // SAFETY: the block counts one owner, and any bytes are a `MaybeUninit`.
        unsafe { Arc::from_block(Block::uninit_slice(len, Fill::Zeros)) }
    }
}

impl<T, B: Backend> Arc<MaybeUninit<T>, B> {
    /// Declares the value written.
    ///
    /// # Safety
    ///
    /// It is a valid `T`, and stays one.
    ///
    /// ```
    /// let room = ghostlin_structures::Arc::new(std::mem::MaybeUninit::new(7));
    /// // SAFETY: it was written above.
    /// assert_eq!(*unsafe { room.assume_init() }, 7);
    /// ```
    #[must_use = "this gives the `Arc` back under another type"]
    pub unsafe fn assume_init(self) -> Arc<T, B> {
        // SAFETY: the caller's promise.
        unsafe { self.cast(<*mut _>::cast) }
    }
}

impl<T, B: Backend> Arc<[MaybeUninit<T>], B> {
    /// Declares every element written.
    ///
    /// # Safety
    ///
    /// Each is a valid `T`, and stays one.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let mut room = Arc::<[u8]>::new_uninit_slice(1);
    /// Arc::get_mut(&mut room).unwrap()[0].write(7);
    /// // SAFETY: it was written above.
    /// assert_eq!(*unsafe { room.assume_init() }, [7]);
    /// ```
    #[must_use = "this gives the `Arc` back under another type"]
    pub unsafe fn assume_init(self) -> Arc<[T], B> {
        // SAFETY: the caller's promise.
        unsafe { self.cast(|slice| slice as *mut [T]) }
    }
}

impl<B: Backend> Arc<dyn Any + Send + Sync, B> {
    /// Gives the pointer its concrete type, or gives it back if that is not `T`.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// type Anything = dyn std::any::Any + Send + Sync;
    /// let anything: Arc<Anything> = Arc::from(Box::new(7_u8) as Box<Anything>);
    /// assert_eq!(*anything.downcast::<i8>().unwrap_err().downcast::<u8>().unwrap(), 7);
    /// ```
    pub fn downcast<T: Any + Send + Sync>(self) -> Result<Arc<T, B>, Self> {
        // SAFETY: the value is a `T`.
        if (*self).is::<T>() { Ok(unsafe { self.cast(<*mut _>::cast) }) } else { Err(self) }
    }
}
