//! State that belongs to the one real thread that is exploring.

use std::cell::{Cell, UnsafeCell};

/// A static that lends its value to one caller at a time.
pub struct Global<T> {
    value: UnsafeCell<Option<T>>,
    is_lent: Cell<bool>,
}

// SAFETY: a process explores one test, on one real thread at a time, and each of those threads is
// started after the work of the one before has been waited for.
unsafe impl<T> Sync for Global<T> {}

impl<T: Default> Global<T> {
    pub const fn new() -> Self {
        Self { value: UnsafeCell::new(None), is_lent: Cell::new(false) }
    }

    /// `action` must not let another modelled thread run.
    #[inline(always)]
    pub fn with<R>(&self, action: impl FnOnce(&mut T) -> R) -> R {
        assert!(!self.is_lent.replace(true), "a global is lent twice");
        // SAFETY: the flag shows that there is no other reference.
        let value = unsafe { &mut *self.value.get() };
        let result = action(match value {
            Some(value) => value,
            None => initialise(value),
        });
        self.is_lent.set(false);
        result
    }

    /// Ends a loan, and gives whether there was one.
    ///
    /// # Safety
    ///
    /// The borrower never runs again.
    pub unsafe fn reclaim(&self) -> bool {
        self.is_lent.replace(false)
    }
}

#[cold]
#[inline(never)]
fn initialise<T: Default>(value: &mut Option<T>) -> &mut T {
    value.insert(T::default())
}
