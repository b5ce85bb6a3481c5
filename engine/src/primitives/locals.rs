//! Thread-locals and lazy statics, of which each execution has its own.

use std::any::Any;
use std::cell::RefCell;
use std::fmt;
use std::marker::PhantomData;
use std::panic::Location;
use std::rc::Rc;
use std::sync::atomic::Ordering::Acquire;

use super::platform::{Platform, Word, opaque_debug, require_exploration};
use crate::access::{Access, Patience, Reaction};
use crate::runtime::{self, Key, is_exploring};
use crate::site::Source;

/// A thread-local whose value has been dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AccessError;

impl fmt::Display for AccessError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("already destroyed")
    }
}

impl std::error::Error for AccessError {}

thread_local!(static REAL: RefCell<Vec<(Key, Rc<dyn Any>)>> = const { RefCell::new(Vec::new()) });

/// The running thread's value for `key`, modelled or real.
pub(super) fn local<T: 'static>(key: Key, init: impl FnOnce() -> T) -> Result<Rc<T>, AccessError> {
    let find = || match is_exploring() {
        true => runtime::local(key).map_or(Ok(None), |value| value.map(Some).ok_or(AccessError)),
        false => REAL
            .try_with(|all| all.borrow().iter().find(|it| it.0 == key).map(|it| Rc::clone(&it.1)))
            .map_err(|_| AccessError),
    };
    let value = match find()? {
        Some(value) => value,
        None => {
            let value: Rc<dyn Any> = Rc::new(init());
            match is_exploring() {
                true => runtime::set_local(key, Rc::clone(&value)),
                false => REAL.with_borrow_mut(|all| all.push((key, Rc::clone(&value)))),
            }
            value
        }
    };
    Ok(value.downcast().expect("a key has one type"))
}

/// As in std. Each modelled thread has its own value, which is dropped before it can be joined.
pub struct LocalKey<T> {
    init: fn() -> T,
}

impl<T: 'static> LocalKey<T> {
    #[doc(hidden)]
    pub const fn new(init: fn() -> T) -> Self {
        Self { init }
    }

    /// As in std.
    #[track_caller]
    pub fn with<F: FnOnce(&T) -> R, R>(&'static self, action: F) -> R {
        self.try_with(action)
            .expect("cannot access a (mock) TLS value during or after it is destroyed")
    }

    /// As in std.
    pub fn try_with<F: FnOnce(&T) -> R, R>(&'static self, action: F) -> Result<R, AccessError> {
        // As in std, a value with no destructor is there for the destructors of the others.
        let key = if std::mem::needs_drop::<T>() { Key::of(self) } else { Key::lasting(self) };
        local(key, self.init).map(|value| action(&value))
    }
}

impl<T> fmt::Debug for LocalKey<T> {
    opaque_debug!(LocalKey);
}

/// A static that is made on first use, anew in each execution. That happens before every use.
pub struct Lazy<T, P> {
    init: fn() -> T,
    platform: PhantomData<fn() -> P>,
}

const UNMADE: u64 = 0;
const BEING_MADE: u64 = 1;
const MADE: u64 = 2;
const POISONED: u64 = 3;

/// One execution's static.
struct Slot<T, W> {
    state: W,
    value: std::cell::OnceCell<T>,
}

/// Ends the making of a static, also when its initialiser panics.
struct Making<'a, T, W: Word>(&'a Slot<T, W>, Source);

impl<T, W: Word> Drop for Making<'_, T, W> {
    fn drop(&mut self) {
        let state = if self.0.value.get().is_some() { MADE } else { POISONED };
        self.0.state.access(Access::Unlock(state), self.1);
    }
}

impl<T: 'static, P: Platform> Lazy<T, P> {
    #[doc(hidden)]
    pub const fn new(init: fn() -> T) -> Self {
        Self { init, platform: PhantomData }
    }

    /// The value.
    ///
    /// # Panics
    ///
    /// Outside an exploration, or if the initialiser has panicked.
    #[track_caller]
    pub fn get(&'static self) -> &'static T {
        require_exploration();
        let make = || {
            Rc::new(Slot::<T, P::Word> { state: Word::hidden(UNMADE), value: Default::default() })
                as Rc<dyn Any>
        };
        let key = if P::TIDIES_UP { Key::of(self) } else { Key::lasting(self) };
        let slot = runtime::shared_static(key, make)
            .expect("attempted to access lazy_static during shutdown");
        let slot: Rc<Slot<T, P::Word>> = slot.downcast().expect("a key has one type");
        let react = |state| match state {
            UNMADE => Reaction::Write(BEING_MADE),
            BEING_MADE => Reaction::Wait,
            _ => Reaction::Read,
        };
        if slot.state.wait(Acquire, Patience::Endless, react).1 {
            if !P::TIDIES_UP {
                std::mem::forget(Rc::clone(&slot));
            }
            let _making = Making(&slot, Location::caller());
            slot.value.get_or_init(self.init);
        }
        let value = slot.value.get().expect("a lazy static is poisoned: its initialiser panicked");
        // SAFETY: the slot is leaked, or else the execution keeps it until all its threads have
        // ended. A platform that tidies up tells its users not to keep the reference.
        unsafe { &*std::ptr::from_ref(value) }
    }
}

impl<T, P> fmt::Debug for Lazy<T, P> {
    opaque_debug!(Lazy);
}
