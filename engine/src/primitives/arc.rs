//! Shared ownership.
//!
//! The value lives in a `std::sync::Arc`, of which all the owners together hold one reference.
//! Their own count is a word, so whoever the engine picks to be last drops the value. Weak references
//! count in a second word, and each access to either has the ordering that it has in std.

mod traits;

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Deref;
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::ptr::NonNull;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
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

impl<P: Platform> Counts<P> {
    #[track_caller]
    fn new(owners: u64) -> sync::Arc<Self> {
        let tracked = if P::TIDIES_UP { Some(Tracked::new("Arc leaked. The one")) } else { None };
        let [strong, weak] = [owners, 1].map(Word::hidden);
        Self { strong, weak, is_listed: false.into(), tracked: tracked.into() }.into()
    }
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
        Ok(unsafe { ManuallyDrop::new(this).take_value() })
    }

    /// As in std.
    #[track_caller]
    pub fn into_inner(this: Self) -> Option<T> {
        let this = ManuallyDrop::new(this);
        // SAFETY: that was the last share.
        this.leave().then(|| unsafe { this.take_value() })
    }

    /// # Safety
    ///
    /// As for `take`.
    unsafe fn take_value(&self) -> T {
        // SAFETY: the caller's promise.
        sync::Arc::into_inner(unsafe { self.take() }).expect("the owners held the only reference")
    }

    /// As in std.
    #[track_caller]
    pub fn new_uninit() -> Arc<MaybeUninit<T>, P> {
        Arc::from_std(sync::Arc::new_uninit())
    }

    /// As in std.
    #[track_caller]
    pub fn new_zeroed() -> Arc<MaybeUninit<T>, P> {
        Arc::from_std(sync::Arc::new_zeroed())
    }

    /// As in std.
    #[track_caller]
    pub fn new_cyclic<F: FnOnce(&Weak<T, P>) -> T>(make: F) -> Self {
        let (memory, counts) = (sync::Arc::<T>::new_uninit(), Counts::<P>::new(0));
        let value = NonNull::new(sync::Arc::as_ptr(&memory).cast_mut());
        let value = value.expect("an `Arc` is not null").cast::<T>();
        let mut weak = Weak(Some((value, sync::Arc::clone(&counts))));
        let made = make(&weak);
        // Its share of the weak count becomes that of the owners.
        weak.0 = None;
        // SAFETY: nothing upgrades while there is no owner.
        unsafe { value.write(made) };
        let this = Self {
            value: into_pointer(memory).cast(),
            counts: into_pointer(counts),
            owns: PhantomData,
        };
        this.counts().strong.attempt(Release, |_| Reaction::Write(1));
        this
    }
}

impl<T: Clone, P: Platform> Arc<T, P> {
    /// As in std.
    #[track_caller]
    pub fn unwrap_or_clone(this: Self) -> T {
        Self::try_unwrap(this).unwrap_or_else(|shared| T::clone(&shared))
    }

    /// As in std.
    #[track_caller]
    pub fn make_mut(this: &mut Self) -> &mut T {
        // An update, as in `get_mut`, so that a count of 1 is never stale.
        let if_alone = |old| if old == 1 { Reaction::Write(1) } else { Reaction::Read };
        if !replace_if_one(&this.counts().strong, 0) {
            *this = Self::new(T::clone(this));
        } else if this.counts().weak.attempt(Relaxed, if_alone).1 {
            this.counts().strong.access(Access::Unlock(1), Location::caller());
        } else {
            // The weak references stay behind, with no owner.
            let moved = Self::new_uninit();
            // SAFETY: the last share has been given up, and the old `Arc` is not dropped.
            unsafe {
                moved.value.write(MaybeUninit::new(this.take_value()));
                std::ptr::write(this, moved.assume_init());
            }
        }
        // SAFETY: there is no other owner, and no weak reference that could become one.
        unsafe { this.value.as_mut() }
    }
}

impl<T, P: Platform> Arc<MaybeUninit<T>, P> {
    /// # Safety
    ///
    /// As in std.
    pub unsafe fn assume_init(self) -> Arc<T, P> {
        // SAFETY: the caller's promise.
        unsafe { self.cast() }
    }
}

impl<P: Platform> Arc<dyn Any + Send + Sync, P> {
    /// As in std.
    pub fn downcast<T: Any + Send + Sync>(self) -> Result<Arc<T, P>, Self> {
        // SAFETY: it is a `T`.
        if (*self).is::<T>() { Ok(unsafe { self.cast() }) } else { Err(self) }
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
        let counts = into_pointer(Counts::new(1));
        Self { value: into_pointer(value), counts, owns: PhantomData }
    }

    /// # Safety
    ///
    /// The value is a valid `U`, which has its size and alignment.
    unsafe fn cast<U>(self) -> Arc<U, P> {
        let this = ManuallyDrop::new(self);
        Arc { value: this.value.cast(), counts: this.counts, owns: PhantomData }
    }

    fn counts(&self) -> &Counts<P> {
        // SAFETY: the owners hold a reference.
        unsafe { self.counts.as_ref() }
    }

    fn share_counts(&self) -> sync::Arc<Counts<P>> {
        // SAFETY: the pointer is from `into_raw`, and the owners hold a reference.
        sync::Arc::clone(&ManuallyDrop::new(unsafe { sync::Arc::from_raw(self.counts.as_ptr()) }))
    }

    /// Gives up this owner's share, and says whether it was the last.
    #[track_caller]
    fn leave(&self) -> bool {
        // On real threads the last owner may be done before this access returns.
        let counts = self.share_counts();
        Access::is_last_share(counts.strong.access(Access::Leave, Location::caller()).0)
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
        if self.leave() {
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

    /// As in std, a `Relaxed` load.
    #[track_caller]
    pub fn strong_count(&self) -> usize {
        let Some((_, counts)) = &self.0 else { return 0 };
        counts.strong.attempt(Relaxed, |_| Reaction::Read).0 as usize
    }

    /// As in std, it acquires the weak count and not the strong one.
    #[track_caller]
    pub fn weak_count(&self) -> usize {
        let Some((_, counts)) = &self.0 else { return 0 };
        let weak = counts.weak.attempt(Acquire, |_| Reaction::Read).0 as usize;
        if self.strong_count() == 0 { 0 } else { weak - 1 }
    }

    /// As in std.
    pub fn ptr_eq(&self, other: &Self) -> bool {
        let counts = |weak: &Self| weak.0.as_ref().map(|(_, counts)| sync::Arc::as_ptr(counts));
        counts(self) == counts(other)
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
