//! A run of slots, each used once.
//!
//! The flags are kept apart from the values. A value then costs two bytes more than its size, and
//! a consumer writes to no line of values. A segment is built in place and reached only through
//! raw pointers: it may be too large for the stack, and another thread may free it as soon as a
//! flag is set.

use core::alloc::Layout;
use core::any::type_name;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Release};

use super::position::SLOTS;
use crate::backend::Backend;
use crate::queue::Element;
use crate::sync::{Atomic, Spin, Tracker};

pub(super) type Link<T, B> = Atomic<*mut Segment<T, B>, B>;

/// Slots before this one do not exist. Exploration leaves two, so that it meets the crossings.
#[inline(always)]
pub(super) fn first_slot<B: Backend>() -> usize {
    if B::exploring() { SLOTS - 2 } else { 0 }
}

#[repr(C)]
pub(super) struct Segment<T, B: Backend> {
    written: [Atomic<bool, B>; SLOTS],
    trackers: [Tracker<B>; SLOTS],
    elements: [MaybeUninit<Element<T, B>>; SLOTS],
    next: Link<T, B>,
    taken: [Atomic<bool, B>; SLOTS],
}

/// Every `this` must be a live segment, and every `slot` in `first_slot()..SLOTS`.
impl<T, B: Backend> Segment<T, B> {
    pub(super) fn allocate() -> *mut Self {
        let this = B::allocate(Layout::new::<Self>(), type_name::<Self>()).cast::<Self>().as_ptr();
        // SAFETY: the block is fresh and has a segment's layout.
        unsafe {
            (&raw mut (*this).next).write(Atomic::new(ptr::null_mut()));
            for slot in first_slot::<B>()..SLOTS {
                (&raw mut (*this).written[slot]).write(Atomic::new(false));
                (&raw mut (*this).trackers[slot]).write(Tracker::new());
                (&raw mut (*this).taken[slot]).write(Atomic::new(false));
            }
        }
        this
    }

    /// Frees the segment, but drops no element.
    ///
    /// # Safety
    ///
    /// Every use of the segment happens before now.
    pub(super) unsafe fn free(this: *mut Self) {
        // SAFETY: the caller's promise; these are the parts that `allocate` wrote.
        unsafe {
            (&raw mut (*this).next).drop_in_place();
            for slot in first_slot::<B>()..SLOTS {
                (&raw mut (*this).written[slot]).drop_in_place();
                (&raw mut (*this).trackers[slot]).drop_in_place();
                (&raw mut (*this).taken[slot]).drop_in_place();
            }
            B::free(NonNull::new_unchecked(this).cast(), Layout::new::<Self>());
        }
    }

    /// # Safety
    ///
    /// The segment is live.
    #[inline(always)]
    pub(super) unsafe fn next(this: *mut Self) -> *mut Link<T, B> {
        // SAFETY: the caller's promise.
        unsafe { &raw mut (*this).next }
    }

    /// # Safety
    ///
    /// The caller has claimed the slot for a push.
    #[inline(always)]
    pub(super) unsafe fn put(this: *mut Self, slot: usize, element: Element<T, B>) {
        Self::check_exists(this);
        // SAFETY: the slot is ours, and the segment lives until a pop has seen the flag.
        unsafe {
            Self::write(this, slot, element);
            // Release: pairs with `take`.
            (*this).written[slot].store(true, Release);
        }
    }

    /// `put`, where nobody else can reach the slot.
    ///
    /// # Safety
    ///
    /// As for `put`; and whatever lets a pop claim the slot happens after this.
    #[inline(always)]
    pub(super) unsafe fn put_mut(this: *mut Self, slot: usize, element: Element<T, B>) {
        // SAFETY: the caller's promise.
        unsafe {
            Self::write(this, slot, element);
            (*this).written[slot].write_mut(true);
        }
    }

    /// Waits for the slot's push to finish, and takes its element.
    ///
    /// # Safety
    ///
    /// The caller has claimed the slot for a pop.
    #[inline(always)]
    pub(super) unsafe fn take(this: *mut Self, slot: usize) -> Element<T, B> {
        Self::check_exists(this);
        let mut spin = Spin::<B>::new();
        // SAFETY: the slot is ours, and the segment lives until we set the flag.
        unsafe {
            // Acquire: pairs with `put`.
            while !(*this).written[slot].load(Acquire) {
                crate::compat::cold_path();
                spin.wait();
            }
            let element = Self::read(this, slot);
            // Release: pairs with `is_spent`.
            (*this).taken[slot].store(true, Release);
            element
        }
    }

    /// `take`, where no other operation is under way.
    ///
    /// # Safety
    ///
    /// As for `take`; and the slot's push happens before now.
    #[inline(always)]
    pub(super) unsafe fn take_mut(this: *mut Self, slot: usize) -> Element<T, B> {
        // SAFETY: the caller's promise.
        unsafe {
            (*this).taken[slot].write_mut(true);
            Self::read(this, slot)
        }
    }

    /// Whether every push and pop is done with the segment, and happens before now.
    ///
    /// # Safety
    ///
    /// The segment is live.
    pub(super) unsafe fn is_spent(this: *mut Self) -> bool {
        // SAFETY: the caller's promise. Acquire: pairs with `take`.
        let taken = |slot: usize| unsafe { (*this).taken[slot].load(Acquire) };
        (first_slot::<B>()..SLOTS).all(taken)
    }

    /// An audit weakens orderings, and may then read a stale null: make that a report, not a crash.
    #[inline(always)]
    fn check_exists(this: *mut Self) {
        assert!(!B::exploring() || !this.is_null(), "a slot was claimed in no segment");
    }

    #[inline(always)]
    unsafe fn write(this: *mut Self, slot: usize, element: Element<T, B>) {
        // SAFETY: the callers own the slot.
        unsafe {
            (*this).trackers[slot].write();
            (*this).elements[slot].write(element);
        }
    }

    #[inline(always)]
    unsafe fn read(this: *mut Self, slot: usize) -> Element<T, B> {
        // SAFETY: the callers own the slot, which has been written.
        unsafe {
            (*this).trackers[slot].read();
            (*this).elements[slot].assume_init_read()
        }
    }
}
