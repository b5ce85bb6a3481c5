//! A value that is declared in a constant, and that each execution makes for itself.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::{Mutex, OnceLock};

use super::platform::opaque_debug;
use crate::gate;
use crate::host::lock;
use crate::ids::unique_id;
use crate::runtime::{self, is_exploring};

/// The `const` way to make an atomic, a lock, or a structure of them, in a `static` or in a
/// `const fn`: `PerExecution::new(|| AtomicUsize::new(0))`.
///
/// Each execution has a value of its own, and real threads share one more. Like a constant, the
/// value is there before any thread starts: unlike a lazy static it orders nothing, so it hides no
/// race. The value of an execution that has ended is never dropped or freed, since a reference to it
/// may be `'static`.
///
/// # Panics
///
/// Under exploration, if the initialiser uses an atomic or a cell, which no constant could.
pub struct PerExecution<T> {
    init: fn() -> T,
    real: OnceLock<T>,
    /// By worker: the last execution to use this, and its value, which is from a `Box`.
    explored: Mutex<BTreeMap<u64, (u64, NonNull<T>)>>,
}

// SAFETY: it owns its values.
unsafe impl<T: Send> Send for PerExecution<T> {}
// SAFETY: threads share a value, and one may drop what another has made.
unsafe impl<T: Send + Sync> Sync for PerExecution<T> {}
impl<T: UnwindSafe> UnwindSafe for PerExecution<T> {}
impl<T: RefUnwindSafe + UnwindSafe> RefUnwindSafe for PerExecution<T> {}

/// This real thread, and the execution that it is running.
fn worker_and_execution() -> (u64, u64) {
    thread_local!(static WORKER: u64 = unique_id());
    (WORKER.with(|id| *id), runtime::with_execution(|execution| execution.id))
}

impl<T> PerExecution<T> {
    /// `init` is called at each execution's first use.
    pub const fn new(init: fn() -> T) -> Self {
        Self { init, real: OnceLock::new(), explored: Mutex::new(BTreeMap::new()) }
    }

    fn find(&self) -> Option<NonNull<T>> {
        let (worker, execution) = worker_and_execution();
        lock(&self.explored).get(&worker).filter(|it| it.0 == execution).map(|it| it.1)
    }

    /// Runs behind the gate, since a waiting loop may come here in each round.
    fn find_or_make(&self) -> NonNull<T> {
        gate::enter(|_| {
            self.find().unwrap_or_else(|| {
                let value = NonNull::from(Box::leak(Box::new(runtime::make_constant(self.init))));
                let (worker, execution) = worker_and_execution();
                lock(&self.explored).insert(worker, (execution, value));
                value
            })
        })
    }
}

impl<T> Deref for PerExecution<T> {
    type Target = T;

    fn deref(&self) -> &T {
        match is_exploring() {
            // SAFETY: only the drop of `self` frees the value.
            true => unsafe { self.find_or_make().as_ref() },
            false => self.real.get_or_init(self.init),
        }
    }
}

impl<T> DerefMut for PerExecution<T> {
    fn deref_mut(&mut self) -> &mut T {
        if is_exploring() {
            // SAFETY: as in `deref`, and every reference to the value borrows `self`.
            return unsafe { self.find_or_make().as_mut() };
        }
        self.real.get_or_init(self.init);
        self.real.get_mut().expect("it has just been made")
    }
}

impl<T> Drop for PerExecution<T> {
    fn drop(&mut self) {
        if is_exploring()
            && let Some(value) = self.find()
        {
            // SAFETY: it is from a `Box`, and nothing borrows `self`.
            drop(unsafe { Box::from_raw(value.as_ptr()) });
        }
    }
}

impl<T: Default> Default for PerExecution<T> {
    fn default() -> Self {
        Self::new(T::default)
    }
}

impl<T> fmt::Debug for PerExecution<T> {
    opaque_debug!(PerExecution);
}
