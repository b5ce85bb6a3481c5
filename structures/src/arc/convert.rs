//! Making an `Arc` from other containers, and by cloning values that may be unsized.

use alloc::borrow::{Cow, ToOwned};
use alloc::boxed::Box;
use alloc::ffi::CString;
use alloc::string::String;
use alloc::vec::Vec;
use core::ffi::CStr;
use core::mem::{self, ManuallyDrop, MaybeUninit};
use core::pin::Pin;
#[cfg(feature = "std")]
use std::ffi::{OsStr, OsString};
#[cfg(feature = "std")]
use std::path::{Path, PathBuf};

use super::Arc;
use super::block::{Block, Fill, Husk};
use crate::backend::Backend;
use crate::compat::write_clones;

/// A value, perhaps unsized, that [`Arc::make_mut`] can clone. No other crate can name this trait.
pub trait CloneToArc {
    /// Gives the only pointer to a clone.
    fn clone_to_arc<B: Backend>(&self) -> Arc<Self, B>;
}

impl<T: Clone> CloneToArc for T {
    fn clone_to_arc<B: Backend>(&self) -> Arc<T, B> {
        Arc::with_backend(self.clone())
    }
}

impl<T: Clone> CloneToArc for [T] {
    fn clone_to_arc<B: Backend>(&self) -> Arc<[T], B> {
        // SAFETY: the block counts one owner, which lends the elements out and then finds them
        // written. If a `clone` panics, the earlier ones are dropped and the room is freed.
        unsafe {
            let block = Block::uninit_slice(self.len(), Fill::Anything);
            let mut room = Arc::<[MaybeUninit<T>], B>::from_block(block);
            write_clones(room.block.value.as_mut(), self);
            room.assume_init()
        }
    }
}

impl<T: ?Sized, B: Backend> Arc<T, B> {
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
}

impl<T> From<T> for Arc<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized> From<Box<T>> for Arc<T> {
    fn from(boxed: Box<T>) -> Self {
        let block = Block::copy_of(&*boxed);
        // SAFETY: the value has moved to the block, so the box is freed without it.
        unsafe {
            drop(Box::from_raw(Box::into_raw(boxed) as *mut ManuallyDrop<T>));
            Self::from_block(block)
        }
    }
}

impl<T> From<Vec<T>> for Arc<[T]> {
    fn from(mut elements: Vec<T>) -> Self {
        let block = Block::copy_of(elements.as_slice());
        // SAFETY: the elements have moved to the block, so the vector is freed without them.
        unsafe {
            elements.set_len(0);
            Self::from_block(block)
        }
    }
}

impl<T, const N: usize> From<[T; N]> for Arc<[T]> {
    fn from(elements: [T; N]) -> Self {
        // SAFETY: this only unsizes.
        unsafe { Arc::new(elements).cast(|array| array as *mut [T]) }
    }
}

impl<T, B: Backend, const N: usize> TryFrom<Arc<[T], B>> for Arc<[T; N], B> {
    type Error = Arc<[T], B>;

    fn try_from(slice: Arc<[T], B>) -> Result<Self, Self::Error> {
        // SAFETY: a slice of `N` elements is such an array.
        if slice.len() == N { Ok(unsafe { slice.cast(<*mut _>::cast) }) } else { Err(slice) }
    }
}

impl<T: Clone> From<&[T]> for Arc<[T]> {
    fn from(elements: &[T]) -> Self {
        elements.clone_to_arc()
    }
}

impl<T: Clone> From<&mut [T]> for Arc<[T]> {
    fn from(elements: &mut [T]) -> Self {
        Self::from(&*elements)
    }
}

impl<T> FromIterator<T> for Arc<[T]> {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        Vec::from_iter(elements).into()
    }
}

impl<'a, T: ?Sized + ToOwned> From<Cow<'a, T>> for Arc<T>
where
    Self: From<&'a T> + From<T::Owned>,
{
    fn from(cow: Cow<'a, T>) -> Self {
        match cow {
            Cow::Borrowed(borrowed) => borrowed.into(),
            Cow::Owned(owned) => owned.into(),
        }
    }
}

impl<B: Backend> From<Arc<str, B>> for Arc<[u8], B> {
    fn from(text: Arc<str, B>) -> Self {
        // SAFETY: a `str` is its bytes, and they change only once no `Arc<str>` is left.
        unsafe { text.cast(|text| text as *mut [u8]) }
    }
}

macro_rules! strings {
    ($($borrowed:ty: $owned:ty,)*) => {$(
        impl CloneToArc for $borrowed {
            fn clone_to_arc<B: Backend>(&self) -> Arc<Self, B> {
                // SAFETY: the value is plain bytes, so a copy is a clone.
                unsafe { Arc::from_block(Block::copy_of(self)) }
            }
        }

        impl From<&$borrowed> for Arc<$borrowed> {
            fn from(text: &$borrowed) -> Self {
                text.clone_to_arc()
            }
        }

        impl From<&mut $borrowed> for Arc<$borrowed> {
            fn from(text: &mut $borrowed) -> Self {
                Self::from(&*text)
            }
        }

        impl From<$owned> for Arc<$borrowed> {
            fn from(text: $owned) -> Self {
                Self::from(&*text)
            }
        }
    )*};
}

strings! {
    str: String,
    CStr: CString,
}

#[cfg(feature = "std")]
strings! {
    OsStr: OsString,
    Path: PathBuf,
}

impl<T: Default> Default for Arc<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> Default for Arc<[T]> {
    fn default() -> Self {
        [].into()
    }
}

impl Default for Arc<str> {
    fn default() -> Self {
        "".into()
    }
}

impl Default for Arc<CStr> {
    fn default() -> Self {
        c"".into()
    }
}

impl<T: ?Sized> Default for Pin<Arc<T>>
where
    Arc<T>: Default,
{
    fn default() -> Self {
        // SAFETY: each `Default` above makes a fresh value, as `Arc::pin` does.
        unsafe { Pin::new_unchecked(Arc::default()) }
    }
}
