//! An atomic, which is an engine's or a real one according to where it was made.

use std::panic::Location as Caller;
use std::sync::atomic::Ordering;
use std::time::Instant;

use ghostlin_engine::primitives::{self, Word as _};
use ghostlin_engine::runtime::{self, Handle, is_exploring};
use ghostlin_engine::{Access, Patience, Role, Source, site};
use ghostlin_structures::__private::{Exchange, Primitives, RawAtomic, RawSpin, Update, Word};
use ghostlin_structures::Native;

use crate::recorder::current::sleep_if_cancelled;
use crate::recorder::location::RealLocation;

/// An atomic location, of any width.
#[derive(Debug)]
pub struct Location(LocationKind);

#[derive(Debug)]
enum LocationKind {
    Real(RealLocation),
    Explored(Handle),
    /// A part of a primitive, whose end is not checked.
    Hidden(Handle),
}

impl Location {
    #[track_caller]
    fn with_bits(value: u64, holds_pointer: bool) -> Self {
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
    fn checked_access(&self, mut access: Access) -> (u64, bool) {
        access.for_each_ordering(|role, order| site::validate(role, *order));
        self.access(access, Caller::caller())
    }
}

// SAFETY: an exploration runs on one real thread, and a real location is behind a lock.
unsafe impl primitives::Word for Location {
    fn new(value: u64, holds_pointer: bool) -> Self {
        Self::with_bits(value, holds_pointer)
    }

    fn hidden(value: u64) -> Self {
        match is_exploring() {
            true => Self(LocationKind::Hidden(runtime::new_hidden_atomic(value))),
            false => Self::with_bits(value, false),
        }
    }

    #[inline]
    fn access(&self, access: Access, source: Source) -> (u64, bool) {
        match &self.0 {
            LocationKind::Explored(handle) => {
                runtime::access(*handle, self.address(), access, source)
            }
            LocationKind::Hidden(handle) => runtime::access(*handle, 0, access, source),
            LocationKind::Real(location) => {
                refuse_if_exploring();
                match access {
                    Access::Guarded(.., patience) => {
                        wait_really(location, access, patience, source)
                    }
                    _ => location.access(access, source),
                }
            }
        }
    }

    fn exclusive(&mut self, new: Option<u64>) -> u64 {
        let address = self.address();
        match &mut self.0 {
            LocationKind::Explored(handle) | LocationKind::Hidden(handle) => {
                runtime::exclusive(*handle, address, new, Caller::caller())
            }
            LocationKind::Real(location) => {
                refuse_if_exploring();
                let value = location.value_mut();
                std::mem::replace(value, new.unwrap_or(*value))
            }
        }
    }

    fn read_unsynchronised(&self) -> u64 {
        match self.0 {
            LocationKind::Explored(handle) => {
                runtime::read_unsynchronised(handle, self.address(), Caller::caller())
            }
            _ => self.checked_access(Access::Load(Ordering::Relaxed)).0,
        }
    }
}

/// Tries a guarded access on real threads until it goes through, or its time is up.
#[cold]
fn wait_really(
    location: &RealLocation,
    access: Access,
    patience: Patience,
    source: Source,
) -> (u64, bool) {
    let deadline = match patience {
        Patience::Timed(timeout) => Instant::now().checked_add(timeout),
        _ => None,
    };
    let mut backoff: <Native as Primitives>::Spin = RawSpin::new();
    loop {
        let done = location.access(access, source);
        if !access.waits_on(done.0) || deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            return done;
        }
        sleep_if_cancelled();
        backoff.wait();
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
            _ => self.checked_access(Access::Load(order)).0,
        })
    }

    fn store(&self, value: V, order: Ordering) {
        self.checked_access(Access::Store(value.to_bits(), order));
    }

    fn update(&self, update: Update<V>, order: Ordering) -> V {
        let update = |old| update.apply(V::from_bits(old)).to_bits();
        V::from_bits(self.checked_access(Access::Update(&update, order)).0)
    }

    fn compare_exchange(&self, exchange: Exchange<V>) -> Result<V, V> {
        let Exchange { expected, new, success, failure, weak } = exchange;
        let (expected, new) = (expected.to_bits(), new.to_bits());
        let exchange = ghostlin_engine::Exchange { expected, new, success, failure, weak };
        let (old, wrote) = self.checked_access(Access::Exchange(exchange));
        if wrote { Ok(V::from_bits(old)) } else { Err(V::from_bits(old)) }
    }

    fn read_mut(&mut self) -> V {
        V::from_bits(self.exclusive(None))
    }

    fn write_mut(&mut self, value: V) {
        self.exclusive(Some(value.to_bits()));
    }

    fn past_values(&self) -> Vec<V> {
        match self.0 {
            LocationKind::Explored(handle) | LocationKind::Hidden(handle) => {
                runtime::past_values(handle).into_iter().map(V::from_bits).collect()
            }
            LocationKind::Real(_) => Vec::new(),
        }
    }
}
