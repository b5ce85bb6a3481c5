//! Thread-locals and lazy statics, of which each execution has its own.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;

use super::once::{OnPoison, Slot};
use super::platform::{Platform, opaque_debug, require_exploration};
use crate::runtime::{self, Key, is_exploring};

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

const DESTROYED: &str = "cannot access a (mock) TLS value during or after it is destroyed";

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
        self.try_with(action).expect(DESTROYED)
    }

    /// As in std.
    pub fn try_with<F: FnOnce(&T) -> R, R>(&'static self, action: F) -> Result<R, AccessError> {
        local(self.key(), self.init).map(|value| action(&value))
    }

    fn key(&'static self) -> Key {
        // As in std, a value with no destructor is there for the destructors of the others.
        if std::mem::needs_drop::<T>() { Key::of(self) } else { Key::lasting(self) }
    }
}

macro_rules! cell_keys {
    ($([$($generics:tt)*] $cell:ty,)*) => {$(
        impl<T: 'static, $($generics)*> LocalKey<$cell> {
            /// As in std, it does not run the initialiser.
            #[track_caller]
            pub fn set(&'static self, value: T) {
                let mut value = Some(value);
                let first = || <$cell>::new(value.take().expect("an initialiser runs once"));
                let cell = local(self.key(), first).expect(DESTROYED);
                if let Some(value) = value {
                    drop(cell.replace(value));
                }
            }

            /// As in std.
            #[track_caller]
            pub fn take(&'static self) -> T where T: Default {
                self.replace(T::default())
            }

            /// As in std.
            #[track_caller]
            pub fn replace(&'static self, value: T) -> T {
                self.with(|cell| cell.replace(value))
            }
        }
    )*};
}

cell_keys!([] Cell<T>, [] RefCell<T>, [P: Platform] super::Cell<T, P>,);

impl<T: Copy + 'static> LocalKey<Cell<T>> {
    /// As in std.
    #[track_caller]
    pub fn get(&'static self) -> T {
        self.with(Cell::get)
    }
}

impl<T: Copy + 'static, P: Platform> LocalKey<super::Cell<T, P>> {
    /// As in std.
    #[track_caller]
    pub fn get(&'static self) -> T {
        self.with(super::Cell::get)
    }
}

impl<T: 'static> LocalKey<RefCell<T>> {
    /// As in std.
    #[track_caller]
    pub fn with_borrow<F: FnOnce(&T) -> R, R>(&'static self, action: F) -> R {
        self.with(|cell| action(&cell.borrow()))
    }

    /// As in std.
    #[track_caller]
    pub fn with_borrow_mut<F: FnOnce(&mut T) -> R, R>(&'static self, action: F) -> R {
        self.with(|cell| action(&mut cell.borrow_mut()))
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
            let slot = Rc::new(Slot::<T, P::Word>::new());
            if !P::TIDIES_UP {
                std::mem::forget(Rc::clone(&slot));
            }
            slot as Rc<dyn Any>
        };
        let key = if P::TIDIES_UP { Key::of(self) } else { Key::lasting(self) };
        let slot = runtime::shared_static(key, make)
            .expect("attempted to access lazy_static during shutdown");
        let slot: Rc<Slot<T, P::Word>> = slot.downcast().expect("a key has one type");
        let on_poison = OnPoison::Panic("a lazy static is poisoned: its initialiser panicked");
        let value = slot.get_or_init(on_poison, self.init);
        // SAFETY: the slot is leaked, or else the execution keeps it until all its threads have
        // ended. A platform that tidies up tells its users not to keep the reference.
        unsafe { &*std::ptr::from_ref(value) }
    }
}

impl<T, P> fmt::Debug for Lazy<T, P> {
    opaque_debug!(Lazy);
}
