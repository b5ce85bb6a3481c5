//! Shared ownership.
//!
//! The value lives in a `std::sync::Arc`, of which all the owners together hold one reference.
//! Their own count is a word, so whoever the engine picks to be last drops the value. Weak references
//! count in a second word, and each access to either has the ordering that it has in std.

use std::any::Any;
use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::ptr::NonNull;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::{self, Mutex};

use super::leaks::Tracked;
use super::platform::{Platform, Word, opaque_debug};
use crate::access::{Access, Patience, Reaction};
use crate::host::lock;

/// The weak count while `get_mut` looks at the strong one. No weak reference can be made meanwhile.
const LOCKED: u64 = u64::MAX;

struct Counts<P: Platform> {
    strong: P::Word,
    /// One more than there are weak references, as in std.
    weak: P::Word,
    is_listed: AtomicBool,
    tracked: Mutex<Option<Tracked>>,
}

/// As in std, only leaked references can overflow a count.
fn abort_on_overflow(count: u64) {
    if count > i32::MAX as u64 {
        std::process::abort();
    }
}

#[track_caller]
fn increment(count: &impl Word) {
    abort_on_overflow(
        count.access(Access::Count(&|old| old.wrapping_add(1)), Location::caller()).0,
    );
}

/// Replaces a count of 1. That acquires, and a failure is `Relaxed`.
#[track_caller]
fn replace_if_one(count: &impl Word, new: u64) -> bool {
    let react = |old| if old == 1 { Reaction::Write(new) } else { Reaction::Wait };
    count.attempt(Acquire, react).1
}

/// The counts of each value whose address has been given out.
static BY_ADDRESS: Mutex<BTreeMap<usize, sync::Arc<dyn Any + Send + Sync>>> =
    Mutex::new(BTreeMap::new());

/// As in std. Each drop happens before the last one.
pub struct Arc<T: ?Sized, P: Platform> {
    value: NonNull<T>,
    /// In a `std::sync::Arc` too, of which the owners hold one reference.
    counts: NonNull<Counts<P>>,
    owns: PhantomData<sync::Arc<T>>,
}

/// As in std.
pub struct Weak<T: ?Sized, P: Platform>(Option<(NonNull<T>, sync::Arc<Counts<P>>)>);

macro_rules! pointer_traits {
    ($($pointer:ident),*) => {$(
        // SAFETY: as in std.
        unsafe impl<T: ?Sized + Send + Sync, P: Platform> Send for $pointer<T, P> {}
        // SAFETY: as in std.
        unsafe impl<T: ?Sized + Send + Sync, P: Platform> Sync for $pointer<T, P> {}
        impl<T: ?Sized, P: Platform> Unpin for $pointer<T, P> {}
        impl<T: ?Sized + RefUnwindSafe, P: Platform> UnwindSafe for $pointer<T, P> {}
        impl<T: ?Sized + RefUnwindSafe, P: Platform> RefUnwindSafe for $pointer<T, P> {}
    )*};
}

pointer_traits!(Arc, Weak);

fn into_pointer<T: ?Sized>(arc: sync::Arc<T>) -> NonNull<T> {
    NonNull::new(sync::Arc::into_raw(arc).cast_mut()).expect("an `Arc` is not null")
}

impl<T, P: Platform> Arc<T, P> {
    /// As in std.
    #[track_caller]
    pub fn new(value: T) -> Self {
        Self::from_std(sync::Arc::new(value))
    }

    /// As in std.
    #[track_caller]
    pub fn pin(value: T) -> Pin<Self> {
        // SAFETY: nothing moves the value out through a shared pointer.
        unsafe { Pin::new_unchecked(Self::new(value)) }
    }

    /// As in std.
    #[track_caller]
    pub fn try_unwrap(this: Self) -> Result<T, Self> {
        if !replace_if_one(&this.counts().strong, 0) {
            return Err(this);
        }
        // SAFETY: this was the last owner, and is not dropped.
        let value = unsafe { ManuallyDrop::new(this).take() };
        Ok(sync::Arc::into_inner(value).expect("the owners held the only reference"))
    }
}

impl<T: ?Sized, P: Platform> Arc<T, P> {
    /// Takes over one of std's, which is the way to an `Arc<dyn Trait>`.
    ///
    /// # Panics
    ///
    /// If it has another owner or a weak reference.
    #[track_caller]
    pub fn from_std(mut value: sync::Arc<T>) -> Self {
        assert!(
            sync::Arc::get_mut(&mut value).is_some(),
            "Arc provided to `from_std` is not unique"
        );
        let tracked = if P::TIDIES_UP { Some(Tracked::new("Arc leaked. The one")) } else { None };
        let [strong, weak] = [1, 1].map(Word::hidden);
        let counts = Counts { strong, weak, is_listed: false.into(), tracked: tracked.into() };
        Self { value: into_pointer(value), counts: into_pointer(counts.into()), owns: PhantomData }
    }

    fn counts(&self) -> &Counts<P> {
        // SAFETY: the owners hold a reference.
        unsafe { self.counts.as_ref() }
    }

    fn share_counts(&self) -> sync::Arc<Counts<P>> {
        // SAFETY: the pointer is from `into_raw`, and the owners hold a reference.
        sync::Arc::clone(&ManuallyDrop::new(unsafe { sync::Arc::from_raw(self.counts.as_ptr()) }))
    }

    /// # Safety
    ///
    /// This has given up the last share, and is not used again.
    unsafe fn take(&self) -> sync::Arc<T> {
        // SAFETY: both pointers are from `into_raw`, and the caller takes the owners' references.
        let (value, counts) = unsafe {
            (sync::Arc::from_raw(self.value.as_ptr()), sync::Arc::from_raw(self.counts.as_ptr()))
        };
        if counts.is_listed.load(Relaxed) {
            lock(&BY_ADDRESS).remove(&self.value.addr().get());
        }
        lock(&counts.tracked).take();
        value
    }

    /// As in std, a `Relaxed` load.
    #[track_caller]
    pub fn strong_count(this: &Self) -> usize {
        this.counts().strong.attempt(Relaxed, |_| Reaction::Read).0 as usize
    }

    /// As in std, a `Relaxed` load.
    #[track_caller]
    pub fn weak_count(this: &Self) -> usize {
        match this.counts().weak.attempt(Relaxed, |_| Reaction::Read).0 {
            LOCKED => 0,
            count => count as usize - 1,
        }
    }

    /// As in std.
    #[track_caller]
    pub fn get_mut(this: &mut Self) -> Option<&mut T> {
        let Counts { strong, weak, .. } = this.counts();
        // A read could be stale, if a clone was made behind the engine's back. An update cannot.
        // The first test spares a failing call the lock. The second follows any `upgrade`.
        if !replace_if_one(strong, 1) || !replace_if_one(weak, LOCKED) {
            return None;
        }
        let is_unique = replace_if_one(strong, 1);
        weak.access(Access::Unlock(1), Location::caller());
        if !is_unique {
            return None;
        }
        // SAFETY: there is no other owner, and no weak reference that could become one.
        Some(unsafe { this.value.as_mut() })
    }

    /// As in std.
    #[track_caller]
    pub fn downgrade(this: &Self) -> Weak<T, P> {
        let react = |old| if old == LOCKED { Reaction::Wait } else { Reaction::Write(old + 1) };
        abort_on_overflow(this.counts().weak.wait(Acquire, Patience::Endless, react).0);
        Weak(Some((this.value, this.share_counts())))
    }

    /// As in std.
    pub fn ptr_eq(this: &Self, other: &Self) -> bool {
        this.counts == other.counts
    }

    /// As in std.
    pub fn as_ptr(this: &Self) -> *const T {
        if !this.counts().is_listed.load(Relaxed) {
            lock(&BY_ADDRESS).insert(this.value.addr().get(), this.share_counts());
            this.counts().is_listed.store(true, Relaxed);
        }
        this.value.as_ptr()
    }

    /// As in std.
    pub fn into_raw(this: Self) -> *const T {
        Self::as_ptr(&ManuallyDrop::new(this))
    }

    /// # Safety
    ///
    /// As in std.
    #[track_caller]
    pub unsafe fn from_raw(pointer: *const T) -> Self {
        let listed = lock(&BY_ADDRESS).get(&pointer.addr()).cloned();
        let counts = listed.and_then(|counts| counts.downcast::<Counts<P>>().ok());
        let (counts, value) = counts
            .zip(NonNull::new(pointer.cast_mut()))
            .expect("the pointer is not that of a live `Arc`");
        Self::beside(value, &counts)
    }

    /// Another owner, whose share has been counted.
    fn beside(value: NonNull<T>, counts: &sync::Arc<Counts<P>>) -> Self {
        let counts =
            NonNull::new(sync::Arc::as_ptr(counts).cast_mut()).expect("an `Arc` is not null");
        Self { value, counts, owns: PhantomData }
    }

    /// # Safety
    ///
    /// As in std.
    #[track_caller]
    pub unsafe fn increment_strong_count(pointer: *const T) {
        // SAFETY: the caller's promise.
        increment(&ManuallyDrop::new(unsafe { Self::from_raw(pointer) }).counts().strong);
    }

    /// # Safety
    ///
    /// As in std.
    #[track_caller]
    pub unsafe fn decrement_strong_count(pointer: *const T) {
        // SAFETY: the caller's promise.
        drop(unsafe { Self::from_raw(pointer) });
    }
}

impl<T: ?Sized, P: Platform> Clone for Arc<T, P> {
    #[track_caller]
    fn clone(&self) -> Self {
        increment(&self.counts().strong);
        Self { value: self.value, counts: self.counts, owns: PhantomData }
    }
}

impl<T: ?Sized, P: Platform> Drop for Arc<T, P> {
    fn drop(&mut self) {
        // On real threads the last owner may be done before this access returns.
        let counts = self.share_counts();
        if Access::is_last_share(counts.strong.access(Access::Leave, Location::caller()).0) {
            // SAFETY: that was the last share.
            let value = sync::Arc::into_raw(unsafe { self.take() });
            // The value is not left to std's destructor, inside which a race with the drop of a
            // cell is excused.
            // SAFETY: `ManuallyDrop` has the layout of its content, and nothing else reaches that.
            unsafe {
                let _memory = sync::Arc::from_raw(value as *const ManuallyDrop<T>);
                value.cast_mut().drop_in_place();
            }
        }
    }
}

impl<T: ?Sized, P: Platform> Deref for Arc<T, P> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the owners hold a reference.
        unsafe { self.value.as_ref() }
    }
}

impl<T: ?Sized, P: Platform> AsRef<T> for Arc<T, P> {
    fn as_ref(&self) -> &T {
        self
    }
}

impl<T: ?Sized, P: Platform> Borrow<T> for Arc<T, P> {
    fn borrow(&self) -> &T {
        self
    }
}

impl<T: Default, P: Platform> Default for Arc<T, P> {
    #[track_caller]
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T, P: Platform> From<T> for Arc<T, P> {
    #[track_caller]
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized + fmt::Debug, P: Platform> fmt::Debug for Arc<T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T: ?Sized, P: Platform> Weak<T, P> {
    /// One that never upgrades.
    pub const fn new() -> Self {
        Self(None)
    }

    /// As in std.
    #[track_caller]
    pub fn upgrade(&self) -> Option<Arc<T, P>> {
        let (value, counts) = self.0.as_ref()?;
        let react = |old| if old == 0 { Reaction::Wait } else { Reaction::Write(old + 1) };
        let (owners, is_upgraded) = counts.strong.attempt(Acquire, react);
        abort_on_overflow(owners);
        is_upgraded.then(|| Arc::beside(*value, counts))
    }
}

impl<T: ?Sized, P: Platform> Clone for Weak<T, P> {
    #[track_caller]
    fn clone(&self) -> Self {
        if let Some((_, counts)) = &self.0 {
            increment(&counts.weak);
        }
        Self(self.0.clone())
    }
}

impl<T: ?Sized, P: Platform> Drop for Weak<T, P> {
    fn drop(&mut self) {
        if let Some((_, counts)) = &self.0 {
            counts.weak.access(Access::Leave, Location::caller());
        }
    }
}

impl<T: ?Sized, P: Platform> Default for Weak<T, P> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: ?Sized, P: Platform> fmt::Debug for Weak<T, P> {
    opaque_debug!(Weak);
}
