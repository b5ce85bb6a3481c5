//! The allocation behind an `Arc`: padding, then the counts, then the value.
//!
//! Pointers lead to the value, and the counts lie at a fixed distance before it. Neither a raw
//! pointer nor a `dyn` value then needs its alignment looked up.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr::{self, NonNull};

use super::counts::Counts;
use crate::backend::Backend;

/// A pointer to a block's value. It owns nothing, and is covariant in `T`.
pub(super) struct Block<T: ?Sized, B> {
    pub(super) value: NonNull<T>,
    backend: PhantomData<fn() -> B>,
}

impl<T: ?Sized, B> Clone for Block<T, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized, B> Copy for Block<T, B> {}

/// The whole block's layout, and the value's offset in it.
#[inline(always)]
fn layout_around<B: Backend>(value: Layout) -> (Layout, usize) {
    Layout::new::<Counts<B>>().extend(value).expect("the value is too large for an `Arc`")
}

/// What a new block's value holds.
#[derive(Clone, Copy)]
pub(super) enum Fill {
    Anything,
    Zeros,
}

/// Allocates a block with `strong` owners, and gives the place for its value.
#[inline(always)]
fn allocate<B: Backend>(value: Layout, strong: usize, fill: Fill) -> NonNull<u8> {
    let (layout, offset) = layout_around::<B>(value);
    let block = match fill {
        Fill::Anything => B::allocate(layout, "Arc"),
        Fill::Zeros => B::allocate_zeroed(layout, "Arc"),
    };
    // SAFETY: the offset is in the block, is at least the counts' size, and suits their alignment.
    unsafe {
        let value = block.add(offset);
        value.cast::<Counts<B>>().sub(1).write(Counts::new(strong));
        value
    }
}

impl<T, B: Backend> Block<T, B> {
    /// A block with `strong` owners, whose value is not yet written.
    #[inline(always)]
    pub(super) fn uninit(strong: usize) -> Self {
        Self::at(allocate::<B>(Layout::new::<T>(), strong, Fill::Anything).cast())
    }

    /// A block with one owner, whose value is zero bytes.
    pub(super) fn zeroed() -> Self {
        Self::at(allocate::<B>(Layout::new::<T>(), 1, Fill::Zeros).cast())
    }
}

impl<T, B: Backend> Block<[T], B> {
    /// A block with one owner, whose elements are not yet written.
    pub(super) fn uninit_slice(len: usize, fill: Fill) -> Self {
        let layout = Layout::array::<T>(len).expect("the slice is too long for an `Arc`");
        Self::at(NonNull::slice_from_raw_parts(allocate::<B>(layout, 1, fill).cast(), len))
    }
}

impl<T: ?Sized, B: Backend> Block<T, B> {
    #[inline(always)]
    pub(super) const fn at(value: NonNull<T>) -> Self {
        Self { value, backend: PhantomData }
    }

    /// A block with one owner and a bitwise copy of `source`, which the caller then forgets.
    pub(super) fn copy_of(source: &T) -> Self {
        let layout = Layout::for_value(source);
        let source = NonNull::from(source);
        let place = allocate::<B>(layout, 1, Fill::Anything);
        // SAFETY: the place is fresh and has the value's layout.
        unsafe { place.copy_from_nonoverlapping(source.cast(), layout.size()) };
        Self::at(with_metadata_of(place, source))
    }

    /// # Safety
    ///
    /// The block stays allocated for as long as the result is used.
    #[inline(always)]
    pub(super) unsafe fn counts<'a>(self) -> &'a Counts<B> {
        // SAFETY: `allocate` put them there.
        unsafe { self.value.cast::<Counts<B>>().sub(1).as_ref() }
    }

    /// Frees a block whose value has been dropped or moved out.
    ///
    /// # Safety
    ///
    /// The block is the caller's (invariant 2 of the counts), and once held a value.
    #[inline]
    pub(super) unsafe fn free(self) {
        // SAFETY: a `ManuallyDrop` may be borrowed after its contents have gone.
        unsafe {
            self.free_as(Layout::for_value(&*(self.value.as_ptr() as *const ManuallyDrop<T>)))
        }
    }

    /// # Safety
    ///
    /// The block is the caller's, and was allocated for a value of this layout.
    #[inline(always)]
    pub(super) unsafe fn free_as(self, value: Layout) {
        let (layout, offset) = layout_around::<B>(value);
        // SAFETY: the caller's promise; this undoes `allocate`.
        unsafe {
            self.value.cast::<Counts<B>>().sub(1).drop_in_place();
            B::free(self.value.cast::<u8>().sub(offset), layout);
        }
    }
}

/// A pointer with the address and provenance of `place`, and the length or vtable of `model`.
///
/// Stable Rust has no such operation, so this overwrites the word that holds the address, and
/// checks that it is the first.
fn with_metadata_of<T: ?Sized>(place: NonNull<u8>, mut model: NonNull<T>) -> NonNull<T> {
    const UNKNOWN_LAYOUT: &str = "a wide pointer does not start with its address";
    let address = model.cast::<u8>();
    let first_word = ptr::from_mut(&mut model).cast::<NonNull<u8>>();
    // SAFETY: every pointer is at least one aligned word, and the first is seen to be the address.
    unsafe {
        assert!(first_word.cast::<*mut u8>().read() == address.as_ptr(), "{UNKNOWN_LAYOUT}");
        first_word.write(place);
    }
    assert!(model.cast() == place, "{UNKNOWN_LAYOUT}");
    model
}

/// The share of the weak count that a value's owners hold together, once one of them has taken the
/// value. It is given up on drop, so also when the value's destructor panics.
pub(super) struct Husk<T: ?Sized, B: Backend>(Block<T, B>);

impl<T: ?Sized, B: Backend> Husk<T, B> {
    /// # Safety
    ///
    /// The caller took the strong count to zero, and drops or moves the value before the husk.
    #[inline(always)]
    pub(super) unsafe fn new(block: Block<T, B>) -> Self {
        // SAFETY: the owners' share keeps the block.
        unsafe { block.counts() }.value.write();
        Self(block)
    }
}

impl<T: ?Sized, B: Backend> Drop for Husk<T, B> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: invariant 2 of the counts.
        unsafe {
            let counts = self.0.counts();
            // Most values never have a `Weak`, and the load spares them an update.
            if counts.is_unobserved() || counts.leave_block() {
                self.0.free();
            }
        }
    }
}
