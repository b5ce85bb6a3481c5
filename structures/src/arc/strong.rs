//! The owning pointer.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::pin::Pin;
use core::ptr;

use super::block::{Block, Husk};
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
/// | [`Weak::upgrade`](super::Weak::upgrade) | linearizable | lock-free |
/// | cloning and dropping a [`Weak`](super::Weak) | linearizable | wait-free |
/// | `weak_count` | weakly consistent | wait-free |
///
/// Nothing fails spuriously: once every other pointer's drop happens before it, `get_mut` or
/// `try_unwrap` succeeds and `drop` destroys the value. Whoever gets the value that way has
/// synchronised with all of those drops. The process aborts if a count would pass `isize::MAX`.
///
/// # Where it is not a drop-in
///
/// It is a type of its own: neither it nor its raw pointers go where std's are wanted. Stable Rust
/// also rules out:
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
    pub(super) fn counts(&self) -> &Counts<B> {
        // SAFETY: an `Arc` keeps its block (invariant 2 of the counts).
        unsafe { self.block.counts() }
    }

    /// # Safety
    ///
    /// There is no other pointer to the value.
    #[inline(always)]
    pub(super) unsafe fn value_mut(&mut self) -> &mut T {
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
