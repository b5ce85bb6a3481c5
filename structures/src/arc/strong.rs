//! The owning pointer.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ops::Deref;
use std::pin::Pin;
use std::ptr;

use super::Weak;
use super::block::{Block, Husk};
use super::convert::CloneToArc;
use super::counts::Counts;
use crate::backend::{Backend, DefaultBackend};

/// A shared, reference-counted pointer; a drop-in for [`std::sync::Arc`].
///
/// ```
/// # use ghostlin_structures::Arc;
/// let name = Arc::new(String::from("shared"));
/// let other = Arc::clone(&name);
/// assert_eq!(std::thread::spawn(move || other.len()).join().unwrap(), 6);
/// assert_eq!(Arc::into_inner(name).unwrap(), "shared");
/// ```
///
/// # Guarantees
///
/// | methods | consistency | progress |
/// |---|---|---|
/// | `clone`, `drop`, `try_unwrap`, `into_inner`, `make_mut`, `strong_count` | linearizable | wait-free |
/// | `get_mut` | linearizable, but may count a pointer whose drop it has not synchronised with | wait-free |
/// | `downgrade` | linearizable | waits for a concurrent `get_mut` |
/// | [`Weak::upgrade`] | linearizable | lock-free |
/// | cloning and dropping a [`Weak`] | linearizable | wait-free |
/// | `weak_count` | weakly consistent | wait-free |
///
/// Nothing fails spuriously: once every other pointer's drop happens before it, `get_mut` or
/// `try_unwrap` succeeds and `drop` destroys the value. Whoever gets the value that way has
/// synchronised with all of those drops. The process aborts if a count would pass `isize::MAX`.
///
/// # What stable Rust rules out
///
/// - Unsizing coercions. For an `Arc<dyn Trait>` or an `Arc<[T]>`, convert a `Box` or an array.
/// - `self: Arc<Self>` receivers, and [`std::task::Wake`], which names std's type.
/// - Skipping `==` for two pointers to one `Eq` value.
/// - Dropping an `Arc` or a `Weak` after something that its value borrows:
///
/// ```compile_fail,E0597
/// let shared;
/// let text = String::new();
/// shared = ghostlin_structures::Arc::new(&text);
/// ```
///
/// # Threads
///
/// Any owner may read the value or drop it, so it must be both `Sync` and `Send`:
///
/// ```compile_fail,E0277
/// let shared = ghostlin_structures::Arc::new(std::cell::Cell::new(0));
/// std::thread::spawn(move || shared.set(1));
/// ```
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// let lock = std::sync::Mutex::new(0);
/// share(ghostlin_structures::Arc::new(lock.lock().unwrap()));
/// ```
pub struct Arc<T: ?Sized, B: Backend = DefaultBackend> {
    pub(super) block: Block<T, B>,
    owns: PhantomData<T>,
}

// SAFETY: every owner can read the value, and the last one, on any thread, drops it.
unsafe impl<T: ?Sized + Send + Sync, B: Backend> Send for Arc<T, B> {}
// SAFETY: a shared `Arc` can be cloned into an owned one.
unsafe impl<T: ?Sized + Send + Sync, B: Backend> Sync for Arc<T, B> {}

impl<T> Arc<T> {
    /// Moves a value to the heap.
    ///
    /// ```
    /// assert_eq!(*ghostlin_structures::Arc::new(7), 7);
    /// ```
    #[inline]
    pub fn new(value: T) -> Self {
        Self::with_backend(value)
    }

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

    /// Moves a value to the heap, and pins it there.
    ///
    /// ```
    /// assert_eq!(*ghostlin_structures::Arc::pin(7), 7);
    /// ```
    pub fn pin(value: T) -> Pin<Self> {
        // SAFETY: the value moves only through an `Arc` or a `Weak`, and a `Pin` gives out neither.
        unsafe { Pin::new_unchecked(Self::new(value)) }
    }
}

impl<T, B: Backend> Arc<T, B> {
    /// [`Arc::new`] on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{Arc, Native};
    /// assert_eq!(*Arc::<_, Native>::with_backend(7), 7);
    /// ```
    #[inline]
    pub fn with_backend(value: T) -> Self {
        let block = Block::uninit(1);
        // SAFETY: the block is fresh, and counts one owner.
        unsafe {
            block.value.write(value);
            Self::from_block(block)
        }
    }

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

    /// Gives the value if this is the only `Arc`, and the `Arc` back if not. Two threads that race
    /// may both fail; [`Arc::into_inner`] always has a winner.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let (first, second) = { let it = Arc::new(7); (it.clone(), it) };
    /// drop(Arc::try_unwrap(first).unwrap_err());
    /// assert_eq!(Arc::try_unwrap(second), Ok(7));
    /// ```
    #[inline]
    pub fn try_unwrap(this: Self) -> Result<T, Self> {
        if !this.counts().try_unwrap() {
            return Err(this);
        }
        // SAFETY: we took the strong count to zero.
        Ok(unsafe { Self::take(this.into_block()) })
    }

    /// Drops this `Arc`, and gives the value if it was the last.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// assert_eq!([shared.clone(), shared].map(Arc::into_inner), [None, Some(7)]);
    /// ```
    #[inline]
    pub fn into_inner(this: Self) -> Option<T> {
        let block = this.into_block();
        // SAFETY: our count keeps the block until it is dropped, and then the last owner takes over.
        unsafe { block.counts().drop_strong().then(|| Self::take(block)) }
    }

    /// Gives the value if this is the only `Arc`, and a clone of it if not.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(vec![7]);
    /// assert_eq!(Arc::unwrap_or_clone(shared.clone()), *shared);
    /// ```
    #[inline]
    pub fn unwrap_or_clone(this: Self) -> T
    where
        T: Clone,
    {
        Self::try_unwrap(this).unwrap_or_else(|shared| T::clone(&shared))
    }

    /// # Safety
    ///
    /// The caller took the strong count to zero.
    #[inline(always)]
    unsafe fn take(block: Block<T, B>) -> T {
        // SAFETY: the value is ours (invariant 1 of the counts).
        unsafe {
            let _husk = Husk::new(block);
            block.value.read()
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

    /// The number of `Arc`s to this value. This synchronises with nothing.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// assert_eq!(Arc::strong_count(&shared.clone()), 2);
    /// ```
    #[inline]
    #[must_use]
    pub fn strong_count(this: &Self) -> usize {
        this.counts().strong()
    }

    /// The number of `Weak`s to this value. This synchronises with nothing.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// let _weak = Arc::downgrade(&shared);
    /// assert_eq!(Arc::weak_count(&shared), 1);
    /// ```
    #[inline]
    #[must_use]
    pub fn weak_count(this: &Self) -> usize {
        this.counts().weak()
    }

    /// Whether both point to one allocation.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let shared = Arc::new(7);
    /// assert!(Arc::ptr_eq(&shared, &shared.clone()) && !Arc::ptr_eq(&shared, &Arc::new(7)));
    /// ```
    #[inline]
    pub fn ptr_eq(this: &Self, other: &Self) -> bool {
        ptr::addr_eq(Self::as_ptr(this), Self::as_ptr(other))
    }

    /// Borrows the value mutably, if there is no other `Arc` or `Weak`.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let mut shared = Arc::new(7);
    /// *Arc::get_mut(&mut shared).unwrap() += 1;
    /// let _weak = Arc::downgrade(&shared);
    /// assert_eq!(Arc::get_mut(&mut shared), None);
    /// ```
    #[inline]
    pub fn get_mut(this: &mut Self) -> Option<&mut T> {
        // SAFETY: this is the only pointer, and it is borrowed.
        this.counts().is_unique().then(|| unsafe { this.value_mut() })
    }

    /// Borrows the value mutably, after cloning it if there is another `Arc`. If there are only
    /// `Weak`s, the value moves away from them.
    ///
    /// `T` is `Clone`, a slice of such a type, `str`, `CStr`, `OsStr` or `Path`.
    ///
    /// ```
    /// # use ghostlin_structures::Arc;
    /// let original = Arc::new(7);
    /// let mut copy = original.clone();
    /// *Arc::make_mut(&mut copy) += 1;
    /// assert_eq!((*original, *copy), (7, 8));
    /// ```
    #[inline]
    pub fn make_mut(this: &mut Self) -> &mut T
    where
        T: CloneToArc,
    {
        if !this.counts().try_unwrap() {
            *this = T::clone_to_arc(this);
        } else if this.counts().is_unobserved() {
            this.counts().restore();
        } else {
            let moved = Block::copy_of(&**this);
            // SAFETY: we took the strong count to zero, and the value has moved. Nothing since has
            // unwound: its layout fitted a block before, and a failed allocation aborts.
            drop(unsafe { Husk::new(mem::replace(&mut this.block, moved)) });
        }
        // SAFETY: each branch leaves the only pointer, and it is borrowed.
        unsafe { this.value_mut() }
    }

    /// # Safety
    ///
    /// The block holds a value, and the caller hands over one of its strong counts.
    #[inline(always)]
    pub(super) unsafe fn from_block(block: Block<T, B>) -> Self {
        Self { block, owns: PhantomData }
    }

    /// Hands this pointer's count to the caller.
    #[inline(always)]
    pub(super) fn into_block(self) -> Block<T, B> {
        ManuallyDrop::new(self).block
    }

    #[inline(always)]
    fn counts(&self) -> &Counts<B> {
        // SAFETY: an `Arc` keeps its block (invariant 2 of the counts).
        unsafe { self.block.counts() }
    }

    /// # Safety
    ///
    /// There is no other pointer to the value.
    #[inline(always)]
    unsafe fn value_mut(&mut self) -> &mut T {
        self.counts().value.write();
        // SAFETY: the caller's promise.
        unsafe { self.block.value.as_mut() }
    }

    /// # Safety
    ///
    /// The caller took the strong count to zero.
    #[inline(never)]
    unsafe fn destroy(block: Block<T, B>) {
        // SAFETY: the value is ours (invariant 1 of the counts).
        unsafe {
            let _husk = Husk::new(block);
            block.value.drop_in_place();
        }
    }
}

impl<T: ?Sized, B: Backend> Deref for Arc<T, B> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.counts().value.read();
        // SAFETY: invariant 1 of the counts.
        unsafe { self.block.value.as_ref() }
    }
}

impl<T: ?Sized, B: Backend> Clone for Arc<T, B> {
    #[inline]
    fn clone(&self) -> Self {
        self.counts().clone_strong();
        // SAFETY: it has just been counted.
        unsafe { Self::from_block(self.block) }
    }
}

impl<T: ?Sized, B: Backend> Drop for Arc<T, B> {
    #[inline]
    fn drop(&mut self) {
        if self.counts().drop_strong() {
            // SAFETY: we took the strong count to zero.
            unsafe { Self::destroy(self.block) }
        }
    }
}
