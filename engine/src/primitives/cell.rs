//! Non-atomic memory, whose accesses are checked for data races under exploration.

use std::cmp::Ordering;
use std::fmt;
use std::panic::Location;

use super::platform::{Platform, Tracker, opaque_debug};
use crate::execution::Verb;
use crate::runtime::{Borrow, Span};

/// As in std, but each access says whether it reads or writes.
pub struct UnsafeCell<T: ?Sized, P: Platform> {
    tracker: P::Tracker,
    value: std::cell::UnsafeCell<T>,
}

/// A read of an [`UnsafeCell`], which lasts until this is dropped.
#[derive(Debug)]
pub struct ConstPtr<T: ?Sized> {
    pointer: *const T,
    borrow: Option<Borrow>,
}

/// A write to an [`UnsafeCell`], which lasts until this is dropped.
#[derive(Debug)]
pub struct MutPtr<T: ?Sized> {
    pointer: *mut T,
    borrow: Option<Borrow>,
}

impl<T, P: Platform> UnsafeCell<T, P> {
    /// Creating the cell counts as a write.
    #[track_caller]
    pub fn new(value: T) -> Self {
        Self { tracker: Tracker::new(), value: value.into() }
    }

    /// Gives the value back.
    #[track_caller]
    pub fn into_inner(self) -> T {
        if !P::EXCLUSIVE_CELLS {
            // The tracker's drop is a write too, but does not know its caller.
            self.tracker.record(Verb::Write, Location::caller());
        }
        self.value.into_inner()
    }
}

impl<T: ?Sized, P: Platform> UnsafeCell<T, P> {
    #[inline]
    #[track_caller]
    fn borrow(&self, verb: Verb, span: Span) -> Option<Borrow> {
        let (address, source) = ((&raw const self.tracker).addr(), Location::caller());
        self.tracker.handle().map(|cell| Borrow::start(cell, address, verb, span, source))
    }

    /// Reads, for as long as `read` runs.
    #[track_caller]
    pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        let _borrow = self.borrow(Verb::Read, Span::Call { is_exclusive: P::EXCLUSIVE_CELLS });
        read(self.value.get())
    }

    /// Writes, for as long as `write` runs.
    #[track_caller]
    pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        let _borrow = self.borrow(Verb::Write, Span::Call { is_exclusive: P::EXCLUSIVE_CELLS });
        write(self.value.get())
    }

    /// Starts a read, which no write may overlap.
    #[track_caller]
    pub fn get(&self) -> ConstPtr<T> {
        ConstPtr { borrow: self.borrow(Verb::Read, Span::Pointer), pointer: self.value.get() }
    }

    /// Starts a write, which no other access may overlap.
    #[track_caller]
    pub fn get_mut(&self) -> MutPtr<T> {
        MutPtr { borrow: self.borrow(Verb::Write, Span::Pointer), pointer: self.value.get() }
    }
}

/// Each use of a pointer is an access of its own, so one that follows a release is not published by it.
#[track_caller]
fn use_pointer(borrow: &Option<Borrow>) -> Option<Borrow> {
    borrow.as_ref()?.reborrow(Location::caller())
}

impl<T: ?Sized> ConstPtr<T> {
    /// # Safety
    ///
    /// As for `&*pointer`.
    #[track_caller]
    pub unsafe fn deref(&self) -> &T {
        drop(use_pointer(&self.borrow));
        // SAFETY: the caller's promise.
        unsafe { &*self.pointer }
    }

    /// Lends the pointer.
    #[track_caller]
    pub fn with<F: FnOnce(*const T) -> R, R>(&self, read: F) -> R {
        let _use = use_pointer(&self.borrow);
        read(self.pointer)
    }
}

impl<T: ?Sized> MutPtr<T> {
    /// # Safety
    ///
    /// As for `&mut *pointer`.
    #[allow(clippy::mut_from_ref)]
    #[track_caller]
    pub unsafe fn deref(&self) -> &mut T {
        drop(use_pointer(&self.borrow));
        // SAFETY: the caller's promise.
        unsafe { &mut *self.pointer }
    }

    /// Lends the pointer.
    #[track_caller]
    pub fn with<F: FnOnce(*mut T) -> R, R>(&self, write: F) -> R {
        let _use = use_pointer(&self.borrow);
        write(self.pointer)
    }
}

/// As in std.
pub struct Cell<T, P: Platform>(UnsafeCell<T, P>);

impl<T, P: Platform> Cell<T, P> {
    /// As in std.
    #[track_caller]
    pub fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// As in std.
    #[track_caller]
    pub fn replace(&self, value: T) -> T {
        // SAFETY: a cell is not `Sync`, and lends no reference to its value.
        self.0.with_mut(|pointer| unsafe { pointer.replace(value) })
    }

    /// As in std.
    #[track_caller]
    pub fn set(&self, value: T) {
        drop(self.replace(value));
    }

    /// As in std.
    #[track_caller]
    pub fn swap(&self, other: &Self) {
        if !std::ptr::eq(self, other) {
            let (mine, theirs) = (self.0.get_mut(), other.0.get_mut());
            // SAFETY: as in `replace`.
            unsafe { mine.pointer.swap(theirs.pointer) }
        }
    }

    /// As in std.
    #[track_caller]
    pub fn get(&self) -> T
    where
        T: Copy,
    {
        // SAFETY: as in `replace`.
        self.0.with(|pointer| unsafe { *pointer })
    }

    /// As in std.
    #[track_caller]
    pub fn take(&self) -> T
    where
        T: Default,
    {
        self.replace(T::default())
    }

    /// As in std.
    #[track_caller]
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

macro_rules! cell_traits {
    ($($cell:ident),*) => {$(
        impl<T: Default, P: Platform> Default for $cell<T, P> {
            #[track_caller]
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T, P: Platform> From<T> for $cell<T, P> {
            #[track_caller]
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }
    )*};
}

cell_traits!(UnsafeCell, Cell);

impl<T: ?Sized, P: Platform> fmt::Debug for UnsafeCell<T, P> {
    opaque_debug!(UnsafeCell);
}

impl<T, P: Platform> fmt::Debug for Cell<T, P> {
    opaque_debug!(Cell);
}

impl<T: Copy, P: Platform> Clone for Cell<T, P> {
    #[track_caller]
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

impl<T: Copy + PartialEq, P: Platform> PartialEq for Cell<T, P> {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Copy + Eq, P: Platform> Eq for Cell<T, P> {}

impl<T: Copy + PartialOrd, P: Platform> PartialOrd for Cell<T, P> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.get().partial_cmp(&other.get())
    }
}

impl<T: Copy + Ord, P: Platform> Ord for Cell<T, P> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(&other.get())
    }
}
