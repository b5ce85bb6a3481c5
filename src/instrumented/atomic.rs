//! An atomic, which is an engine's or a real one according to where it was made.

use std::panic::Location as Caller;
use std::sync::atomic::Ordering;
use std::time::Instant;

use ghostlin_engine::primitives::{self, Word as _};
use ghostlin_engine::runtime::{self, Handle, is_exploring};
use ghostlin_engine::{Access, Patience, Role, Source, site};
use ghostlin_structures::__private::{Exchange, Primitives, RawAtomic, RawSpin, Update, Word};
use ghostlin_structures::Native;

use crate::record::threads::current::sleep_if_cancelled;
use crate::record::threads::location::RealLocation;

/// An atomic location, of any width.
#[derive(Debug)]
pub struct Location(LocationKind);

/// The layout is fixed so that zeroed memory is a real location, which can tell that it is zeroed.
#[derive(Debug)]
#[repr(u64)]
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
            false => {
                ghostlin_hooks::guest::require_host();
                LocationKind::Real(RealLocation::new(value))
            }
        })
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    #[inline(never)]
    fn load_bits(&self, order: Ordering, source: Source) -> u64 {
        match &self.0 {
            LocationKind::Real(location) if !is_exploring() => location.load(order, source),
            _ => self.load_as_any_access(order, source),
        }
    }

    #[inline(never)]
    fn load_as_any_access(&self, order: Ordering, source: Source) -> u64 {
        self.access(Access::Load(order), source).0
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

    #[inline(always)]
    fn access(&self, mut access: Access, source: Source) -> (u64, bool) {
        match &self.0 {
            LocationKind::Explored(handle) => {
                runtime::access(*handle, self.address(), access, source)
            }
            LocationKind::Hidden(handle) => runtime::access(*handle, 0, access, source),
            LocationKind::Real(location) => {
                refuse_if_exploring(location);
                match access {
                    Access::Guarded(.., patience) => {
                        wait_really(location, access, patience, source)
                    }
                    _ => location.access(&mut access, source),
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
                refuse_if_exploring(location);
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
            _ => self.load_bits(Ordering::Relaxed, Caller::caller()),
        }
    }

    fn lend(&mut self, tidy: fn(u64) -> u64) -> &mut u64 {
        let address = self.address();
        match &mut self.0 {
            LocationKind::Explored(handle) | LocationKind::Hidden(handle) => {
                // SAFETY: every access goes through `self`, which stays borrowed.
                unsafe { runtime::lend_value(*handle, address, tidy, Caller::caller()).as_mut() }
            }
            LocationKind::Real(location) => {
                refuse_if_exploring(location);
                location.value_mut()
            }
        }
    }

    fn handle(&self) -> Option<Handle> {
        match self.0 {
            LocationKind::Explored(handle) | LocationKind::Hidden(handle) => Some(handle),
            LocationKind::Real(_) => None,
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
        let done = location.access(&mut { access }, source);
        if !access.waits_on(done.0) || deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            return done;
        }
        sleep_if_cancelled();
        backoff.wait();
    }
}

/// A structure made outside an exploration has other constants, so it must not go on inside one.
#[inline]
fn refuse_if_exploring(location: &RealLocation) {
    if is_exploring() {
        runtime::refuse(match location.is_zeroed() {
            true => Handle::ZEROED,
            false => "an atomic that was made outside the exploration is used in it",
        });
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

    #[inline]
    fn load(&self, order: Ordering) -> V {
        site::validate(Role::Load, order);
        V::from_bits(self.load_bits(order, Caller::caller()))
    }

    fn store(&self, value: V, order: Ordering) {
        site::validate(Role::Store, order);
        self.access(Access::Store(value.to_bits(), order), Caller::caller());
    }

    fn update(&self, update: Update<V>, order: Ordering) -> V {
        let update = |old| update.apply(V::from_bits(old)).to_bits();
        V::from_bits(self.access(Access::Update(&update, order), Caller::caller()).0)
    }

    fn compare_exchange(&self, exchange: Exchange<V>) -> Result<V, V> {
        let Exchange { expected, new, success, failure, weak } = exchange;
        let (expected, new) = (expected.to_bits(), new.to_bits());
        let exchange = ghostlin_engine::Exchange { expected, new, success, failure, weak };
        site::validate(Role::FailedExchange, failure);
        let (old, wrote) = self.access(Access::Exchange(exchange), Caller::caller());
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
