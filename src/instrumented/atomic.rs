//! An atomic, which is an engine's or a real one according to where it was made.

use std::panic::Location as Caller;
use std::sync::atomic::Ordering;

use ghostlin_engine::runtime::{self, Handle, is_exploring};
use ghostlin_engine::{Access, Role, site};
use ghostlin_structures::__private::{Exchange, RawAtomic, Update, Word};

use crate::recorder::location::RealLocation;

/// An atomic location, of any width.
#[derive(Debug)]
pub struct Location(LocationKind);

#[derive(Debug)]
enum LocationKind {
    Real(RealLocation),
    Explored(Handle),
}

impl Location {
    #[track_caller]
    pub(crate) fn with_bits(value: u64, holds_pointer: bool) -> Self {
        Self(match is_exploring() {
            true => {
                LocationKind::Explored(runtime::new_atomic(value, holds_pointer, Caller::caller()))
            }
            false => LocationKind::Real(RealLocation::new(value)),
        })
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Gives the value that the access found, and whether it wrote.
    #[inline]
    #[track_caller]
    pub(crate) fn access(&self, mut access: Access) -> (u64, bool) {
        access.for_each_ordering(|role, order| site::validate(role, *order));
        match &self.0 {
            LocationKind::Explored(handle) => {
                runtime::access(*handle, self.address(), access, Caller::caller())
            }
            LocationKind::Real(location) => {
                refuse_if_exploring();
                location.access(access, Caller::caller())
            }
        }
    }

    /// A compare-and-swap, on values that `encode` and `decode` turn into bits and back.
    #[track_caller]
    pub(crate) fn exchange<V>(
        &self,
        Exchange { expected, new, success, failure, weak }: Exchange<V>,
        encode: impl Fn(V) -> u64,
        decode: impl Fn(u64) -> V,
    ) -> Result<V, V> {
        let (expected, new) = (encode(expected), encode(new));
        let (old, wrote) = self.access(Access::Exchange(ghostlin_engine::Exchange {
            expected,
            new,
            success,
            failure,
            weak,
        }));
        if wrote { Ok(decode(old)) } else { Err(decode(old)) }
    }

    /// A non-atomic access. Gives the old value.
    #[track_caller]
    pub(crate) fn exclusive(&mut self, new: Option<u64>) -> u64 {
        let address = self.address();
        match &mut self.0 {
            LocationKind::Explored(handle) => {
                runtime::exclusive(*handle, address, new, Caller::caller())
            }
            LocationKind::Real(location) => {
                refuse_if_exploring();
                let value = location.value_mut();
                std::mem::replace(value, new.unwrap_or(*value))
            }
        }
    }
}

/// A structure made outside an exploration has other constants, so it must not go on inside one.
#[inline]
fn refuse_if_exploring() {
    if is_exploring() {
        runtime::refuse("an atomic that was made outside the exploration is used in it");
    }
}

impl Drop for Location {
    fn drop(&mut self) {
        if let LocationKind::Explored(handle) = self.0 {
            runtime::drop_atomic(handle, self.address(), Caller::caller());
        }
    }
}

impl<V: Word> RawAtomic<V> for Location {
    fn new(value: V) -> Self {
        Self::with_bits(value.to_bits(), V::IS_POINTER)
    }

    fn load(&self, order: Ordering) -> V {
        V::from_bits(match &self.0 {
            LocationKind::Real(location) if !is_exploring() => {
                site::validate(Role::Load, order);
                location.load(order, Caller::caller())
            }
            _ => self.access(Access::Load(order)).0,
        })
    }

    fn store(&self, value: V, order: Ordering) {
        self.access(Access::Store(value.to_bits(), order));
    }

    fn update(&self, update: Update<V>, order: Ordering) -> V {
        let update = |old| update.apply(V::from_bits(old)).to_bits();
        V::from_bits(self.access(Access::Update(&update, order)).0)
    }

    fn compare_exchange(&self, exchange: Exchange<V>) -> Result<V, V> {
        self.exchange(exchange, V::to_bits, V::from_bits)
    }

    fn read_mut(&mut self) -> V {
        V::from_bits(self.exclusive(None))
    }

    fn write_mut(&mut self, value: V) {
        self.exclusive(Some(value.to_bits()));
    }

    fn past_values(&self) -> Vec<V> {
        match self.0 {
            LocationKind::Explored(handle) => {
                runtime::past_values(handle).into_iter().map(V::from_bits).collect()
            }
            LocationKind::Real(_) => Vec::new(),
        }
    }
}
